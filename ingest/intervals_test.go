package ingest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/ingest/internal/rollup"
)

func TestAnyTwoGiveTheThird(t *testing.T) {
	for _, text := range []string{
		"start,end,device,servers,throughput,utilization 0,60,cpu,4,50,0.25",
		"start,end,device,servers,throughput,service_time 0,60,cpu,4,50,0.02",
		"start,end,device,servers,utilization,service_time 0,60,cpu,4,0.25,0.02",
		"time,duration,device,servers,completions,busy_time 60,60,cpu,4,3000,60",
	} {
		o := observed(t, rollUp(t, Options{}, text), 0, "cpu", "all")
		wantFigures(t, o.Duration, 60, o.Completions.Total, 3000, o.Busy.Total, 60, o.ServerCount(), 4)
	}
}

func TestMeansAreWeighted(t *testing.T) {
	o := observed(t, rollUp(t, Options{}, `start,end,device,completions,response_time,queue_length
		0,10,db,90,1,2  10,40,db,10,11,6  40,50,db,0,99,0`), 0, "db", "all")
	wantFigures(t, o.Response.Mean(), (90*1+10*11)/100.0, o.Queue.Mean(), (2*10+6*30)/50.0)
}

func TestIdleRowsNeedNoServiceTime(t *testing.T) {
	o := observed(t, rollUp(t, Options{}, "start,end,device,throughput,service_time 0,10,db,5,0.1 10,20,db,0,"), 0, "db", "all")
	wantFigures(t, o.Busy.Mean(), 0.25)
}

func TestMeasuresJoinAcrossFiles(t *testing.T) {
	log := rollUp(t, Options{},
		"time,device,completions 10,db,90 20,db,10 30,db,0 40,db,100",
		"time,device,response_time 10,db,1 20,db,11 40,db,4 30,db,",
		"start,end,device,service_time 0,20,db,0.1 20,40,db,0.05")
	o := observed(t, log, 0, "db", "all")
	wantFigures(t, o.Duration, 40, o.Response.Mean(), (90+110+400)/200.0, o.Busy.Total, 100*0.1+100*0.05)
	wantWarnings(t, log)
}

func TestRowsAreSharedAtEdges(t *testing.T) {
	log := rollUp(t, Options{Period: time.Minute}, "start,end,device,completions,busy_time 45,135,cpu,180,9")
	for i, seconds := range []float64{15, 60, 15} {
		o := observed(t, log, i, "cpu", "all")
		wantFigures(t, o.Duration, seconds, o.Completions.Total, 2*seconds, o.Busy.Total, seconds/10, float64(log.Periods[i].Start.Unix()), float64(60*i))
	}
}

func TestFromAndToCutRows(t *testing.T) {
	log := rollUp(t, Options{From: time.Unix(15, 0), To: time.Unix(30, 0)}, "start,end,device,completions 0,20,cpu,20 20,40,cpu,200 90,100,cpu,1")
	wantFigures(t, observed(t, log, 0, "cpu", "all").Completions.Total, 5+100)
	wantWarnings(t, log)
}

func samplesAt(instants ...float64) string {
	text := "time,device,completions"
	for _, at := range instants {
		text += fmt.Sprintf(" %.3f,cpu,10", at)
	}
	return text
}

func TestSamplesGetTheirStep(t *testing.T) {
	for name, c := range map[string]struct {
		instants []float64
		seconds  float64
		warnings []string
	}{
		"regular":        {[]float64{10, 20, 30}, 30, nil},
		"unsorted":       {[]float64{30, 10, 40, 20}, 40, nil},
		"a hole":         {[]float64{10, 20, 30, 500, 510}, 50, []string{"gap"}},
		"one missing":    {[]float64{10, 20, 40, 50}, 40, []string{"gap"}},
		"a hole first":   {[]float64{10, 500, 510, 520}, 40, []string{"gap"}},
		"a hole last":    {[]float64{10, 20, 500}, 30, []string{"gap"}},
		"a late sample":  {[]float64{10, 20, 30, 47, 50, 60, 70}, 70, nil},
		"a slower rate":  {[]float64{10, 20, 30, 40, 50, 60, 70, 80, 140, 200, 260, 320, 380}, 380, nil},
		"a sample twice": {[]float64{10, 20, 20, 30}, 30, []string{"duplicate-rows"}},
	} {
		t.Run(name, func(t *testing.T) {
			log := rollUp(t, Options{}, samplesAt(c.instants...))
			wantFigures(t, observed(t, log, 0, "cpu", "all").Duration, c.seconds)
			wantWarnings(t, log, c.warnings...)
		})
	}
}

func TestJitterIsNoGap(t *testing.T) {
	for _, jitter := range []float64{0.01, 0.1, 0.2} {
		random := rand.New(rand.NewPCG(1, 1))
		var instants []float64
		for i := range 3000 {
			instants = append(instants, 10*(float64(i+1)+jitter*(2*random.Float64()-1)))
		}
		log := rollUp(t, Options{}, samplesAt(instants...))
		wantWarnings(t, log)
		if rate := observed(t, log, 0, "cpu", "all").Completions.Mean(); rate < 0.999 || rate > 1.001 {
			t.Errorf("with a jitter of %v the throughput is %v, want 1", jitter, rate)
		}
	}
}

func TestALoneSampleBorrowsAStep(t *testing.T) {
	log := rollUp(t, Options{}, "time,device,completions 10,cpu,1 20,cpu,1 20,disk,5")
	wantFigures(t, observed(t, log, 0, "disk", "all").Duration, 10)
	if _, err := tryFiles(t, Options{}, samplesAt(10)); !errors.Is(err, ErrNoRows) {
		t.Errorf("the error is %v, want ErrNoRows", err)
	}
}

func TestTimeCountsOnce(t *testing.T) {
	const header = "start,end,device,completions "
	for text, want := range map[string]float64{
		"0,10,cpu,1 10,20,cpu,2 0,10,cpu,1": 3,
		"0,10,cpu,1 0,10,cpu,7":             1,
		"0,10,cpu,10 5,15,cpu,20":           20,
		"0,10,cpu,1 10,20,cpu,2 0,20,cpu,3": 3,
	} {
		log := rollUp(t, Options{}, header+text)
		wantFigures(t, observed(t, log, 0, "cpu", "all").Completions.Total, want)
		wantWarnings(t, log, "duplicate-rows")
	}
	wantWarnings(t, rollUp(t, Options{}, header+"0,59,cpu,1 60,119,cpu,1"))
	wantWarnings(t, rollUp(t, Options{}, "period,duration,device,completions a,10,cpu,5 a,10,cpu,5"), "duplicate-rows")
}

func TestBusyTimeIsCheckedByRowAndNotClamped(t *testing.T) {
	log := rollUp(t, Options{}, "start,end,device,servers,busy_time 0,10,cpu,2,21 10,20,cpu,2,1")
	wantFigures(t, observed(t, log, 0, "cpu", "all").Busy.Total, 22)
	wantWarnings(t, log, "busy-exceeds-interval")
}

func TestClassesShareTheirDevicesServers(t *testing.T) {
	log := rollUp(t, Options{}, "start,end,device,class,servers,busy_time,utilization 0,10,cpu,,4,30, 0,10,cpu,a,,20, 0,10,cpu,b,,,0.25")
	wantFigures(t, observed(t, log, 0, "cpu", "a").ServerCount(), 4, observed(t, log, 0, "cpu", "b").Busy.Total, 10)
	wantWarnings(t, log)
}

func TestClassesAtDifferentTimesDoNotAddTheirRates(t *testing.T) {
	log := rollUp(t, Options{}, "start,end,device,class,busy_time 0,30,cpu,a,24 30,60,cpu,b,24")
	total, _ := log.Periods[0].Total("cpu")
	wantFigures(t, total.Busy.Mean(), 0.8)
}

func TestLabelledPeriods(t *testing.T) {
	const text = "period,duration,device,completions z,10,cpu,5 a,20,cpu,7 z,30,cpu,15"
	log := rollUp(t, Options{Finest: true}, text)
	if log.Periods[0].Label != "z" || log.Periods[1].Label != "a" || log.Step != 0 || !log.Periods[0].Start.IsZero() {
		t.Errorf("the periods are %+v, want z and a without instants", log.Periods)
	}
	wantFigures(t, observed(t, log, 0, "cpu", "all").Completions.Mean(), 0.5)
	_, err := tryFiles(t, Options{Period: time.Hour}, text)
	wantFailure(t, err, "log1.csv:2", "--period")
	wantWarnings(t, rollUp(t, Options{}, "period,start,end,device,completions day,0,10,cpu,1 night,10,20,cpu,1 day,20,30,cpu,1 night,30,40,cpu,1"))
	wantWarnings(t, rollUp(t, Options{}, "period,start,end,device,completions a,0,10,cpu,1 a,20,30,cpu,1 b,0,10,cpu,1 b,20,30,cpu,1"), "gap")
}

func TestInstances(t *testing.T) {
	read := func(text string) (throughput, response, servers, seconds float64) {
		path := folderOf(t, "log.csv", "host,start,end,device,completions,busy_time,response_time\n"+text)
		log, err := Read(t.Context(), []Source{{Path: path, Columns: map[string]Column{"instance": {Name: "host"}}}}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		o := observed(t, log, 0, "web", "all")
		return o.Completions.Mean(), o.Response.Mean(), o.ServerCount(), o.Duration
	}
	throughput, response, servers, seconds := read("a,0,10,web,30,5,1\nb,0,10,web,10,5,5\n")
	wantFigures(t, throughput, 4, response, 2, servers, 2, seconds, 10)
	throughput, response, servers, seconds = read("a,0,10,web,30,5,1\nb,50,60,web,10,5,5\n")
	wantFigures(t, throughput, 2, response, 2, servers, 1, seconds, 20)
}

func regularRows(series, rows int, offset, step time.Duration) []string {
	var lines []string
	for i := range series * rows {
		start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(offset + time.Duration(i/series)*step)
		lines = append(lines, fmt.Sprintf("%d,%d,d%d,%d,%g\n", start.UnixMilli(), start.Add(step).UnixMilli(), i%series, i%17, step.Seconds()*float64(i%7)/10))
	}
	return lines
}

const regularHeader = "start,end,device,completions,busy_time\n"

func TestFinestFollowsSamplingAndBudget(t *testing.T) {
	for _, c := range []struct {
		offset, sampling time.Duration
		budget           int
		want             time.Duration
	}{
		{0, 2 * time.Minute, 0, 2 * time.Minute},
		{0, 100 * time.Millisecond, 0, 100 * time.Millisecond},
		{17 * time.Second, time.Minute, 0, 5 * time.Second},
		{0, time.Minute, 200, 10 * time.Minute},
	} {
		folder := folderOf(t, "log.csv", regularHeader+strings.Join(regularRows(3, 600, c.offset, c.sampling), ""))
		r := newReading(Options{Finest: true}, rollup.Config{Budget: c.budget})
		finest, err := r.read(t.Context(), []Source{{Path: folder}})
		if err != nil || finest.Step != c.want || finest.Sampling[0].Interval != c.sampling {
			t.Fatalf("%+v gives a step of %v and %+v, %v", c, finest.Step, finest.Sampling[0], err)
		}
		stated, _ := Read(t.Context(), []Source{{Path: folder}}, Options{Period: c.want})
		if difference := differenceOf(finest, stated); difference != "" {
			t.Errorf("%+v: %s", c, difference)
		}
	}
}

func TestOrderDoesNotMatter(t *testing.T) {
	lines := regularRows(5, 2000, 0, 10*time.Second)
	opts := Options{Period: 7 * time.Minute}
	want := outcomeOf(folderOf(t, "log.csv", regularHeader+strings.Join(lines, "")), opts, false, 4096)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	shuffled := regularHeader + strings.Join(lines, "")
	opts.Stdin = strings.NewReader(shuffled)
	for _, path := range []string{folderOf(t, "log.csv", shuffled), "-"} {
		got := outcomeOf(path, opts, false, 4096)
		if got.log == nil || fmt.Sprint(got.log.Periods, got.log.Findings) != fmt.Sprint(want.log.Periods, want.log.Findings) {
			t.Errorf("shuffled in %s: %v\nsorted: %v", path, got, want)
		}
	}
}

func TestStrayTimesCostNothing(t *testing.T) {
	const header = "start,end,device,completions "
	for _, opts := range []Options{{Period: time.Second}, {Finest: true}} {
		log := rollUp(t, opts, header+"1970-01-01T00:00:00Z,1970-01-01T00:00:01Z,cpu,1 2026-01-01T00:00:00Z,2026-01-01T00:00:01Z,cpu,1")
		wantFigures(t, float64(len(log.Periods)), 2)
		wantWarnings(t, log, "gap")
	}
	_, err := tryFiles(t, Options{}, header+"1970-01-01T00:00:00Z,2026-01-01T00:00:00Z,cpu,1")
	wantFailure(t, err, "log1.csv:2", "stray")
	_, err = tryFiles(t, Options{Period: time.Millisecond}, header+"0,86400,cpu,1")
	wantFailure(t, err, "1,000,000 periods", "--period")
}

func TestTooManySeries(t *testing.T) {
	_, err := Read(t.Context(), []Source{{Path: folderOf(t, "log.csv", regularHeader+strings.Join(regularRows(rollup.MaxSeries+1, 1, 0, time.Second), ""))}}, Options{})
	wantFailure(t, err, "log.csv:100002", "100,000 series")
}
