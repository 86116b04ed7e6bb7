package plan_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

func TestParseGoal(t *testing.T) {
	for text, want := range map[string]plan.Goal{
		"classes.api.response_time<=200ms":        {Class: "api", Measure: plan.ResponseTime, Limit: 0.2},
		" classes.GET /a.b.response_time < 1.25 ": {Class: "GET /a.b", Measure: plan.ResponseTime, Limit: 1.25},
		"classes.a->b.response_time<=1.2345":      {Class: "a->b", Measure: plan.ResponseTime, Limit: 1.2345},
		"classes.api.p99.9<=1s":                   {Class: "api", Measure: plan.ResponseTime, Percentile: 99.9, Limit: 1},
		"classes.api.response_time_p95<=1s":       {Class: "api", Measure: plan.ResponseTime, Percentile: 95, Limit: 1},
		"classes.api.response_time.p95<=1s":       {Class: "api", Measure: plan.ResponseTime, Percentile: 95, Limit: 1},
		"classes.p1.p50<=1s":                      {Class: "p1", Measure: plan.ResponseTime, Percentile: 50, Limit: 1},
		"p95<=2m":                                 {Class: plan.Every, Measure: plan.ResponseTime, Percentile: 95, Limit: 120},
		"classes.api.throughput>=7200/h":          {Class: "api", Measure: plan.Throughput, AtLeast: true, Limit: 2},
		"stations.web-01.eu.utilization≤70%":      {Station: "web-01.eu", Measure: plan.Utilization, Limit: 0.7},
		"utilization<=0.8":                        {Station: plan.Every, Measure: plan.Utilization, Limit: 0.8},
		"stations.*.wait_probability<=20%":        {Station: plan.Every, Measure: plan.WaitProbability, Limit: 0.2},
		"stations.db.queue_length<=12000":         {Station: "db", Measure: plan.QueueLength, Limit: 12000},
	} {
		got, err := plan.ParseGoal(text)
		if err != nil || got != want {
			t.Errorf("%q gives %#v, %v", text, got, err)
		}
		if again, err := plan.ParseGoal(want.String()); err != nil || again != want {
			t.Errorf("%q does not read back: %#v, %v", want, again, err)
		}
	}
	for text, want := range map[string]string{
		"classes.api.response_time=1":    "<= or >=",
		"classes.api.respnse_time<=1":    `did you mean "response_time"`,
		"classes.api.response_time<=":    "not a time",
		"classes.api.response_time<=-1s": "negative",
		"stations.cpu.utilization<=70":   "above 100%",
		"stations.cpu.p95<=1":            "of a class",
		"classes.api.p100<=1":            "not a percentile",
		"cpu.utilization<=1":             "not a figure",
	} {
		_, err := plan.ParseGoal(text)
		wantError(t, err, want)
	}
}

func check(t *testing.T, network *solve.Network, texts ...string) []plan.Outcome {
	return must(plan.Check(t.Context(), network, solved(t, network), goals(texts...)))
}

func TestCheckSaysByHowMuch(t *testing.T) {
	network := textbook("arrival_rate: 0.3")
	got := check(t, network, "classes.a.response_time<=5s", "utilization<=63%", "throughput>=0.2", "stations.cpu.response_time<=1")
	near(t, "response margin", got[0].Margin, 1-8.68374/5, 1e-5)
	near(t, "throughput margin", got[2].Margin, 0.5, 1e-9)
	near(t, "time at the cpu", got[3].Value, 0.605/(1-0.1815), 1e-9)
	if got[0].Met || !got[1].Met || got[1].Goal.Station != "disk1" || !got[2].Met {
		t.Errorf("%+v", got)
	}
	_, err := plan.Check(t.Context(), network, solved(t, network), goals("stations.dsk1.utilization<=1"))
	wantError(t, err, `did you mean "disk1"`)
	for _, o := range check(t, textbook("arrival_rate: 1"), "response_time<=1h", "p95<=1h", "throughput>=0.1", "utilization<=1") {
		if o.Met {
			t.Errorf("a saturated network meets %v", o.Goal)
		}
	}
}

func TestExactPercentiles(t *testing.T) {
	const line = `classes: [{name: a, arrival_rate: 0.5}]
stations: [{name: x, discipline: fcfs, demand: 1}, {name: y, discipline: fcfs, demand: 0.5}]`
	for name, c := range map[string]struct {
		network *solve.Network
		tail    func(t float64) float64
	}{
		"M/M/1": {oneStation("arrival_rate: 0.9", "discipline: fcfs, demand: 1"), func(t float64) float64 { return math.Exp(-0.1 * t) }},
		"M/M/8": {
			oneStation("arrival_rate: 7.4", "discipline: fcfs, servers: 8, demand: 1"),
			func(t float64) float64 { return responseTail(8, 7.4, t) },
		},
		"delay":         {oneStation("arrival_rate: 3", "kind: delay, demand: 2"), func(t float64) float64 { return math.Exp(-t / 2) }},
		"two in a line": {model(line), func(t float64) float64 { return 1.5*math.Exp(-0.5*t) - 0.5*math.Exp(-1.5*t) }},
		// An admitted job finds 0 or 1 others with equal odds.
		"M/M/1/2": {
			oneStation("arrival_rate: 1", "discipline: fcfs, capacity: 2, demand: 1"),
			func(t float64) float64 { return math.Exp(-t) * (1 + t/2) },
		},
		// With no think time each job finds the two others: Erlang-3.
		"closed": {oneStation("population: 3", "discipline: fcfs, demand: 1"), func(t float64) float64 { return math.Exp(-t) * (1 + t + t*t/2) }},
		// Each of three sharers gets a third of the server throughout.
		"closed and shared": {oneStation("population: 3", "demand: 1"), func(t float64) float64 { return math.Exp(-t / 3) }},
	} {
		for _, percent := range []float64{10, 50, 95, 99.9} {
			outcome := check(t, c.network, fmt.Sprintf("p%v<=1", percent))[0]
			near(t, fmt.Sprintf("%s: the share above p%v", name, percent), c.tail(outcome.Value), 1-percent/100, 1e-5)
			if outcome.Approximation != "" {
				t.Errorf("%s is not marked exact", name)
			}
		}
	}
}

func TestPercentilesAgreeWithSimulation(t *testing.T) {
	for name, c := range map[string]struct {
		network *solve.Network
		exact   bool
	}{
		"M/M/1-PS":      {oneStation("arrival_rate: 0.6", "demand: 1"), true},
		"M/M/3-PS":      {oneStation("arrival_rate: 2.2", "servers: 3, demand: 1"), true},
		"speedup":       {oneStation("arrival_rate: 1.4", "speedup: [1, 1.7, 2.2], demand: 1"), true},
		"M/M/1-LCFS-PR": {oneStation("arrival_rate: 0.5", "discipline: lcfs-pr, demand: 1"), true},
		"M/D/1":         {oneStation("arrival_rate: 0.6", "discipline: fcfs, demand: 1, service_cv: 0"), true},
		"M/H2/1": {
			oneStation("arrival_rate: 0.4", "discipline: fcfs, demand: 1, service_distribution: hyperexponential, service_cv: 2"), true,
		},
		"repairman":  {oneStation("population: 12, think_time: 5", "servers: 2, demand: 1"), true},
		"open chain": {textbook("arrival_rate: 0.3"), false},
		"terminals":  {textbook("population: 12, think_time: 15"), false},
		"visits": {model(`classes: [{name: a, arrival_rate: 10}]
stations: [{name: cpu, servers: 2, demand: 100ms}, {name: disk, discipline: fcfs, service_time: 8ms, visits: 7.5}, {name: slow, service_time: 0.3, visits: 0.1}]`), false},
		"pooled": {model(`classes: [{name: a, arrival_rate: 0.7}]
stations: [{name: x, demand: 0.5}, {name: y, demand: 0.7}]
pools: [{name: p, size: 2, stations: [x, y]}]`), false},
	} {
		within := 0.1
		if c.exact {
			within = 0.035
		}
		simulated := must(simulate.Run(t.Context(), c.network, simulate.Options{Seed: 5, Precision: 0.015, Percentiles: []float64{90, 99}}))
		for _, p := range simulated.Classes[0].Percentiles {
			outcome := check(t, c.network, fmt.Sprintf("p%v<=1", p.Percent))[0]
			near(t, fmt.Sprintf("%s: p%v", name, p.Percent), outcome.Value, p.ResponseTime, within)
			if (outcome.Approximation == "") != c.exact {
				t.Errorf("%s has the approximation %q", name, outcome.Approximation)
			}
		}
	}
}
