package ingest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/operational"
)

func TestVisitsAreSharedAtEdges(t *testing.T) {
	log := rollUp(t, Options{Period: time.Minute}, "device,arrival_time,start_time,completion_time cpu,40,50,190 cpu,0,0,10 cpu,200,200,240")
	for i, want := range [][5]float64{{2, 1, 20, 30, 10}, {0, 0, 60, 60, 0}, {0, 0, 60, 60, 0}, {1, 2, 50, 50, 190}} {
		o := observed(t, log, i, "cpu", "all")
		wantFigures(t, o.Arrivals.Total, want[0], o.Completions.Total, want[1], o.Busy.Total, want[2], o.Queue.Total, want[3], o.Response.Total, want[4], o.Duration, 60)
	}
	wantFigures(t, float64(len(log.Periods)), 4)
}

func TestBusyTimeGoesToTheClassInService(t *testing.T) {
	const header = "device,class,arrival_time,completion_time "
	inTurn := rollUp(t, Options{}, header+"cpu,long,0,9 cpu,short,1,10")
	wantFigures(t, observed(t, inTurn, 0, "cpu", "long").Busy.Total, 9, observed(t, inTurn, 0, "cpu", "short").Busy.Total, 1)
	shared := rollUp(t, Options{}, header+"cpu,long,0,10 cpu,short,1,3")
	wantFigures(t, observed(t, shared, 0, "cpu", "long").Busy.Total, 9, observed(t, shared, 0, "cpu", "short").Busy.Total, 1)
}

func TestJobsGiveRoutesAndTheSystem(t *testing.T) {
	const text = "job,device,arrival_time,completion_time b,cpu,5,6 a,cpu,3,4 a,disk,1,3 a,cpu,0,1"
	log := rollUp(t, Options{}, text)
	system := observed(t, log, 0, "system", "all")
	wantFigures(t, system.Completions.Total, 2, system.Response.Mean(), 2.5, system.Queue.Mean(), 5.0/6, system.Busy.Weight, 0)
	want := []operational.Transition{
		{Class: "all", From: "cpu", To: "disk", Count: 1}, {Class: "all", From: "cpu", To: "system", Count: 2},
		{Class: "all", From: "disk", To: "cpu", Count: 1}, {Class: "all", From: "system", To: "cpu", Count: 2},
	}
	if !slices.Equal(log.Periods[0].Transitions, want) {
		t.Errorf("the transitions are %v, want %v", log.Periods[0].Transitions, want)
	}
	own := rollUp(t, Options{}, text, "start,end,device,completions 0,6,system,7")
	wantFigures(t, observed(t, own, 0, "system", "all").Completions.Total, 7)
	twice := rollUp(t, Options{}, text, text)
	if difference := differenceOf(log, twice); difference != "" || !slices.Equal(twice.Periods[0].Transitions, want) {
		t.Errorf("a copy of the file changes the log: %s", difference)
	}
	wantWarnings(t, twice, "duplicate-rows")
}

func TestRoutesAmongManyDevices(t *testing.T) {
	text := "job,device,arrival_time,completion_time"
	for i := range 1500 {
		text += fmt.Sprintf(" 1,d%d,%d,%d", i, i, i+1)
	}
	transitions := rollUp(t, Options{}, text).Periods[0].Transitions
	if step := (operational.Transition{Class: "all", From: "d1498", To: "d1499", Count: 1}); len(transitions) != 1501 || !slices.Contains(transitions, step) {
		t.Errorf("there are %d transitions, want 1501 with %v among them", len(transitions), step)
	}
}

func TestVisitsWithoutAClassCountTowardsAll(t *testing.T) {
	log := rollUp(t, Options{}, "device,class,arrival_time,completion_time cpu,a,0,1 cpu,,2,4")
	total, _ := log.Periods[0].Total("cpu")
	wantFigures(t, total.Completions.Total, 2, total.Busy.Total, 3, observed(t, log, 0, "cpu", "a").Busy.Total, 1)
}

func TestACopyWithoutJobsIsDoubted(t *testing.T) {
	const text = "device,arrival_time,completion_time cpu,0,1 cpu,2,3.5 cpu,4,5"
	wantWarnings(t, rollUp(t, Options{}, text, text), "duplicate-rows")
}

func TestLongSilenceIsNotIdle(t *testing.T) {
	text := "device,arrival_time,completion_time"
	for i := range 200 {
		start := float64(i%100)/10 + float64(i/100)*7200
		text += fmt.Sprintf(" cpu,%.2f,%.2f", start, start+0.1)
	}
	log := rollUp(t, Options{}, text)
	wantFigures(t, observed(t, log, 0, "cpu", "all").Busy.Mean(), 1)
	wantWarnings(t, log, "gap")

	sparse := rollUp(t, Options{}, "device,arrival_time,completion_time cpu,0,360 cpu,3240,3600")
	wantFigures(t, observed(t, sparse, 0, "cpu", "all").Busy.Mean(), 0.2)
	wantWarnings(t, sparse)

	stray := rollUp(t, Options{Period: time.Second}, "device,arrival_time,completion_time cpu,1970-01-01T00:00:00Z,1970-01-01T00:00:01Z cpu,2026-01-01T00:00:00Z,2026-01-01T00:00:01Z")
	wantFigures(t, float64(len(stray.Periods)), 2)
}

// TestVisitsAgainstCounting compares the sweep with a count of the jobs present in each second.
func TestVisitsAgainstCounting(t *testing.T) {
	const seconds, period, visits = 600, 50, 3000
	for _, servers := range []int{1, 3, 40} {
		random := rand.New(rand.NewPCG(uint64(servers), 1))
		lines := []string{"job,device,class,arrival_time,completion_time", fmt.Sprintf("0,other,c0,0,%d", seconds)}
		var present [2][seconds]float64
		var completions [2][seconds / period]float64
		for job := range visits {
			class, arrival := random.IntN(2), random.IntN(seconds)
			completion := min(seconds, arrival+1+random.IntN(oneOf(random, 2, 2, 2, 2, 2, 2, 130)))
			lines = append(lines, fmt.Sprintf("%d,cpu,c%d,%d,%d", job+1, class, arrival, completion))
			completions[class][(completion-1)/period]++
			for at := arrival; at < completion; at++ {
				present[class][at]++
			}
		}
		opts := Options{Period: period * time.Second, Devices: []Device{{Name: "cpu", Servers: servers}}}
		got := outcomeOf(folderOf(t, "log.csv", strings.Join(lines, "\n")), opts, false, 4096)
		for class := range present {
			for p := range seconds / period {
				var queue, busy float64
				for at := p * period; at < (p+1)*period; at++ {
					all := present[0][at] + present[1][at]
					queue, busy = queue+present[class][at], busy+present[class][at]*min(1, float64(servers)/max(all, 1))
				}
				o := observed(t, got.log, p, "cpu", fmt.Sprint("c", class))
				wantFigures(t, o.Queue.Total, queue, o.Busy.Total, busy, o.Completions.Total, completions[class][p], o.ServerCount(), float64(servers))
			}
		}
	}
}

func TestServersOfVisitsMayChange(t *testing.T) {
	log := rollUp(t, Options{}, "device,servers,arrival_time,completion_time cpu,1,0,10 cpu,1,0,9 cpu,2,10,20 cpu,2,10,19")
	o := observed(t, log, 0, "cpu", "all")
	wantFigures(t, o.Busy.Total, 10+19, o.ServerCount(), 1.5)
}

func TestJobsInBothKindsOfLogCountOnceAndAreFlagged(t *testing.T) {
	const events = "device,arrival_time,completion_time cpu,0,1 cpu,4,5 cpu,9,10.1"
	log := rollUp(t, Options{}, events, "start,end,device,completions 0,10,cpu,3")
	wantFigures(t, observed(t, log, 0, "cpu", "all").Completions.Total, 3)
	wantWarnings(t, log, "duplicate-rows")
	wantWarnings(t, rollUp(t, Options{}, events, "start,end,device,busy_time 0,10,cpu,3"))
	wantWarnings(t, rollUp(t, Options{}, events, "start,end,device,completions 10,20,cpu,3"))
}
