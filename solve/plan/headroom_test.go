package plan_test

import (
	"math"
	"slices"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func headroom(t *testing.T, network *solve.Network, texts ...string) *plan.Headroom {
	return must(plan.FindHeadroom(t.Context(), network, plan.HeadroomOptions{Goals: goals(texts...), Points: 20}))
}

func TestHeadroomOfAnOpenLoad(t *testing.T) {
	h := headroom(t, textbook("arrival_rate: 0.3"), "response_time<=1h", "stations.disk2.utilization<=54%")
	near(t, "utilization", h.Utilization, 0.63, 1e-12)
	near(t, "saturation", h.Saturation.Load, 1/2.1, 1e-12)
	near(t, "first miss", h.FirstMiss.Factor, 0.4/0.3, 1e-6)
	if h.Bottleneck != "disk1" || h.FirstMiss.Goal.Station != "disk2" || h.FirstMiss.Cautious != h.FirstMiss.Factor {
		t.Errorf("%+v, first miss %+v", h, h.FirstMiss)
	}
	if never := headroom(t, textbook("arrival_rate: 0.3"), "stations.cpu.utilization<=90%").FirstMiss; never.Goal != nil || never.Load != h.Saturation.Load {
		t.Errorf("a goal that outlasts saturation gives %+v", never)
	}
	over := headroom(t, textbook("arrival_rate: 1"), "utilization<=70%")
	near(t, "factor when overloaded", over.Saturation.Factor, 1/2.1, 1e-12)
	near(t, "first miss when overloaded", over.FirstMiss.Factor, 1/3.0, 1e-6)
	if hopeless := headroom(t, textbook("arrival_rate: 0.3"), "response_time<=1s").FirstMiss; hopeless.Factor != 0 || hopeless.Goal == nil {
		t.Errorf("a goal that no load meets gives %+v", hopeless)
	}
}

func TestHeadroomOfAClosedLoad(t *testing.T) {
	h := headroom(t, textbook("population: 3, think_time: 15"), "response_time<=4.81s")
	near(t, "knee", h.Saturation.Load, (15+4.055)/2.1, 1e-12)
	near(t, "highest throughput", h.MaxThroughput, 1/2.1, 1e-12)
	near(t, "first miss", h.FirstMiss.Load, 3, 0) // R(3) is 4.80 s
	near(t, "no miss", headroom(t, textbook("population: 3, think_time: 15"), "throughput>=0.1").FirstMiss.Factor, math.Inf(1), 0)

	// With no think time, N jobs get the table's Nth rate.
	peaked := headroom(t, oneStation("population: 2", retrograde))
	near(t, "peak", peaked.Peak, 2.5, 0)
	near(t, "throughput at the peak", peaked.MaxThroughput, 3.1, 1e-9)
}

func TestWhatGivesOutFirst(t *testing.T) {
	const pool = "\npools: [{name: p, size: 4, stations: [s]}]"
	const pooled = "stations: [{name: s, kind: delay, demand: 2}, {name: cpu, demand: 0.1}]" + pool
	background := oneStation("arrival_rate: 1", "servers: 2, demand: 0.5")
	background.Calibration = &solve.Calibration{Stations: []solve.StationFit{{Name: "s", Background: 0.5}}}
	for name, c := range map[string]struct {
		network    *solve.Network
		bottleneck string
		throughput float64
	}{
		"open pool":       {model("classes: [{name: a, arrival_rate: 1}]\n" + pooled), "p", 2},
		"closed pool":     {model("classes: [{name: a, population: 2, think_time: 5}]\n" + pooled), "p", 2},
		"background":      {background, "s", 3},
		"open retrograde": {oneStation("arrival_rate: 1", retrograde), "s", 1.7},
		"only delays":     {oneStation("arrival_rate: 1", "kind: delay, demand: 1"), "", math.Inf(1)},
		"a batch yields": {model(`classes: [{name: batch, population: 5}, {name: a, arrival_rate: 1}]
stations: [{name: cpu, demand: {batch: 1, a: 0.1}}, {name: db, demand: {a: 0.25}}]`), "db", 4},
		"feedback": {model(`classes: [{name: a, arrival_rate: 1}]
stations: [{name: s, service_time: 0.1}]
routing: [{to: s}, {from: s, to: s, probability: 0.75}]`), "s", 2.5},
	} {
		h := headroom(t, c.network)
		near(t, name, h.MaxThroughput, c.throughput, 1e-4)
		if h.Bottleneck != c.bottleneck {
			t.Errorf("%s: the bottleneck is %q", name, h.Bottleneck)
		}
	}
	wantFinding(t, headroom(t, textbook("arrival_rate: 0"), "response_time<=1").Findings, "no-load", "no load")
}

func TestCurvesLieWithinTheirBounds(t *testing.T) {
	const stations = `
stations: [{name: x, servers: 2, demand: {a: 0.3, b: 0.1}}, {name: y, demand: {a: 0.05, b: 0.2}}, {name: z, kind: delay, demand: {a: 1}}]`
	for _, network := range []*solve.Network{
		textbook("arrival_rate: 0.3"), textbook("population: 4.5, think_time: 15"),
		model("classes: [{name: a, arrival_rate: 1}, {name: b, arrival_rate: 2}]" + stations),
		model("classes: [{name: a, population: 3}, {name: b, population: 5, think_time: 2}]" + stations),
		model("classes: [{name: a, population: 3}, {name: b, arrival_rate: 2}]" + stations),
	} {
		h := headroom(t, network)
		if len(h.Curve) < 10 || len(h.Curve) > 20 || !slices.ContainsFunc(h.Curve, func(p plan.Point) bool { return p.Factor == 1 }) {
			t.Errorf("the curve has %d points, or lacks the present load", len(h.Curve))
		}
		within := func(v float64, bounds solve.Interval) bool { return bounds[0]*(1-1e-9) <= v && v <= bounds[1]*(1+1e-9) }
		for _, p := range h.Curve {
			for _, b := range []*plan.Bounds{p.Asymptotic, p.Balanced} {
				if b != nil && !(within(p.Throughput, b.Throughput) && within(p.ResponseTime, b.ResponseTime)) {
					t.Errorf("at %v, %v and %v lie outside %v", p.Load, p.Throughput, p.ResponseTime, b)
				}
			}
			if p.Asymptotic == nil || p.Throughput > h.MaxThroughput*(1+1e-9) {
				t.Errorf("at %v: %+v, with at most %v", p.Load, p, h.MaxThroughput)
			}
		}
	}
}

func TestCautiousHeadroom(t *testing.T) {
	h := headroom(t, uncertain(oneStation("arrival_rate: 5", "demand: 0.1")), "utilization<=80%", "response_time<=10s")
	worse := math.Exp(1.645 * 0.05)
	near(t, "cautious saturation", h.Saturation.Cautious, 2/worse, 0.003)
	near(t, "cautious first miss", h.FirstMiss.Cautious, 1.6/worse, 0.01)
	if h.Curve[5].ResponseTimeInterval == nil {
		t.Error("the curve has no intervals")
	}
	if risky := check(t, uncertain(oneStation("arrival_rate: 7.9", "demand: 0.1")), "utilization<=80%")[0]; !risky.Met || !risky.AtRisk {
		t.Errorf("%+v", risky)
	}
}

func TestRank(t *testing.T) {
	for _, class := range []string{"arrival_rate: 0.3", "population: 10, think_time: 15"} {
		gains := must(plan.Rank(t.Context(), textbook(class), plan.RankOptions{}))
		near(t, "capacity", gains[0].Capacity, 2.1/1.35-1, 1e-9)
		if len(gains) != 3 || gains[0].Device != "disk1" || gains[0].NextBottleneck != "disk2" || gains[1].Device != "disk2" ||
			gains[1].Capacity != 0 || gains[2].NextBottleneck != "disk1" || gains[2].ResponseTime >= 0 {
			t.Errorf("%+v", gains)
		}
	}
	gains := must(plan.Rank(t.Context(), textbook("arrival_rate: 0.3"), plan.RankOptions{Top: 1}))
	near(t, "response time", gains[0].ResponseTime, (1.05/(1-0.315)-2.1/0.37)/8.68374, 1e-5)
	if overloaded := must(plan.Rank(t.Context(), textbook("arrival_rate: 0.6"), plan.RankOptions{})); len(gains) != 1 || overloaded[0].Device != "disk1" {
		t.Errorf("%+v, and when overloaded %+v", gains, overloaded)
	}
}
