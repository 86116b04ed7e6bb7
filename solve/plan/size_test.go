package plan_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func minimize(t *testing.T, network *solve.Network, path string, texts ...string) *plan.Sizing {
	return must(plan.Size(t.Context(), network, plan.SizeOptions{Minimize: path, Goals: goals(texts...)}))
}

func maximize(t *testing.T, network *solve.Network, path string, texts ...string) *plan.Sizing {
	return must(plan.Size(t.Context(), network, plan.SizeOptions{Maximize: path, Goals: goals(texts...)}))
}

func TestFewestServersAgreeWithErlangC(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		load := math.Exp(8*random.Float64() - 1)
		network := oneStation("arrival_rate: %v", "discipline: fcfs, servers: %d, demand: 1", load, 1+random.IntN(50))
		for goal, holds := range map[string]func(m int) bool{
			"stations.s.wait_probability<=20%": func(m int) bool { return erlangC(m, load) <= 0.2 },
			"classes.a.response_time<=1.05s":   func(m int) bool { return erlangC(m, load)/(float64(m)-load) <= 0.05 },
			"classes.a.p95<=3.1s":              func(m int) bool { return responseTail(m, load, 3.1) <= 0.05 },
			"stations.s.utilization<=70%":      func(m int) bool { return load/float64(m) <= 0.7 },
		} {
			want := int(load) + 1
			for !holds(want) {
				want++
			}
			got := minimize(t, network, "stations.s.servers", goal)
			if got.Value != float64(want) || (want > 1 && got.LimitedBy != goal) || len(got.Findings) > 0 {
				t.Errorf("at load %v, %s: got %v limited by %s with %v, want %d", load, goal, got.Value, got.LimitedBy, got.Findings, want)
			}
		}
	}
}

func TestHighestRate(t *testing.T) {
	for _, start := range []float64{0, 1e-3, 50, 1e6} {
		network := oneStation("arrival_rate: %v", "discipline: fcfs, demand: 10ms", start)
		for limit, c := range map[string]struct {
			goals []string
			want  float64
		}{
			"classes.a.response_time<=200ms": {[]string{"response_time<=200ms"}, 95},
			"stations.s.utilization<=70%":    {[]string{"response_time<=200ms", "utilization<=0.7", "throughput>=69"}, 70},
			"classes.a.p99<=1s":              {[]string{"p99<=1"}, 100 - math.Log(100)},
			"saturation of s":                {nil, 100},
		} {
			got := maximize(t, network, "classes.a.arrival_rate", c.goals...)
			near(t, fmt.Sprint(c.goals, " from ", start), got.Value, c.want, 1e-7)
			if got.LimitedBy != limit || slices.ContainsFunc(got.Goals, func(o plan.Outcome) bool { return o.Margin < 0 }) {
				t.Errorf("%v from %v: limited by %s with %+v", c.goals, start, got.LimitedBy, got.Goals)
			}
		}
	}
	// A limit that is met exactly is met.
	near(t, "servers", minimize(t, oneStation("arrival_rate: 70", "demand: 0.1"), "stations.s.servers", "utilization<=70%").Value, 10, 0)
	near(t, "demand", maximize(t, oneStation("arrival_rate: 1", "demand: 5"), "stations.s.demand", "response_time<=1").Value, 0.5, 1e-9)
	near(t, "think time", minimize(t, oneStation("population: 1, think_time: 9", "demand: 1"), "classes.a.think_time", "utilization<=25%").Value, 3, 1e-9)
}

const retrograde = "speedup: [1, 1.9, 2.6, 3, 3.1, 3, 2.8, 2.5, 2.2, 2, 1.8, 1.7], demand: 1"

func TestSearchesAgreeWithTryingEveryValue(t *testing.T) {
	for _, c := range []struct {
		network    *solve.Network
		path, goal string
	}{
		{textbook("population: 3, think_time: 15"), "classes.a.population", "response_time<=20s"},
		{oneStation("population: 1, think_time: 2", retrograde), "classes.a.population", "throughput>=2.6"},
		{oneStation("population: 60, think_time: 2", retrograde), "classes.a.population", "throughput>=2.5"},
		{oneStation("population: 40, think_time: 2", "servers: 12, "+retrograde), "stations.s.servers", "throughput>=3.05"},
		{oneStation("arrival_rate: 2.3", "servers: 30, "+retrograde), "stations.s.servers", "response_time<=4"},
	} {
		var good []float64
		for value := 1.0; value <= 60; value++ {
			network := c.network.Clone()
			if err := network.SetValue(c.path, value); err != nil {
				t.Fatal(err)
			}
			if check(t, network, c.goal)[0].Met {
				good = append(good, value)
			}
		}
		if len(good) == 0 {
			t.Fatalf("no value meets %s", c.goal)
		}
		near(t, "the lowest for "+c.goal, minimize(t, c.network, c.path, c.goal).Value, slices.Min(good), 0)
		near(t, "the highest for "+c.goal, maximize(t, c.network, c.path, c.goal).Value, slices.Max(good), 0)
	}
	past := maximize(t, oneStation("population: 1, think_time: 2", retrograde), "classes.a.population", "response_time<=10")
	wantFinding(t, past.Findings, "past-peak", "Throughput peaks")
}

func TestSaysWhyNoValueMeetsAGoal(t *testing.T) {
	users := textbook("population: 30, think_time: 15")
	for words, got := range map[string]*plan.Sizing{
		"Service alone takes 4.05 s": maximize(t, textbook("arrival_rate: 0.3"), "classes.a.arrival_rate", "response_time<=3s"),
		"spent at disk1":             minimize(t, users, "stations.cpu.servers", "response_time<=10s"),
		"The bottleneck is disk1":    maximize(t, users, "classes.a.population", "throughput>=0.5"),
		"disk1 is asked for":         minimize(t, textbook("arrival_rate: 0.6"), "stations.cpu.servers", "response_time<=1h"),
		"each can be met alone":      maximize(t, users, "classes.a.population", "throughput>=0.45", "response_time<=5s"),
		"Throughput peaks":           maximize(t, oneStation("population: 1, think_time: 2", retrograde), "classes.a.population", "throughput>=3"),
		"what they share":            maximize(t, oneStation("population: 1, think_time: 2", "servers: 4, speedup: [1, 2], demand: 1"), "classes.a.population", "throughput>=3"),
		"Only 0.3/s arrive":          minimize(t, textbook("arrival_rate: 0.3"), "stations.cpu.servers", "throughput>=0.4"),
	} {
		wantFinding(t, got.Findings, "infeasible", words)
		if !math.IsNaN(got.Value) || got.Solution != nil || got.LimitedBy == "" {
			t.Errorf("%s: %+v", words, got)
		}
	}
	unlimited := maximize(t, users, "classes.a.population", "throughput>=0.1")
	wantFinding(t, unlimited.Findings, "no-limit", "set no limit")
	near(t, "value", unlimited.Value, math.Inf(1), 0)
}

func TestSizeBySimulation(t *testing.T) {
	// The longer of two exponential branches has no formula here, but each branch is M/M/m.
	network := model(`classes: [{name: a, arrival_rate: 3}]
stations: [{name: x, discipline: fcfs, demand: 1}, {name: y, kind: delay, demand: 1}]
forks: [{name: f, branches: [[x], [y]]}]`)
	got := minimize(t, network, "stations.x.servers", "stations.x.wait_probability<=15%")
	if got.Value != 6 || erlangC(5, 3) < 0.15 || erlangC(6, 3) > 0.15 || got.Solution.Method != "simulation" {
		t.Errorf("%+v", got)
	}
}

func TestCheapestAgreesWithTryingEveryMix(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for i := range 12 {
		class, texts := "arrival_rate: 1", []string(nil)
		if i%2 == 1 {
			class, texts = "population: 14, think_time: 8", []string{"stations.s1.utilization<=60%"}
		}
		network := model("classes: [{name: a, " + class + "}]\nstations: [{name: s0, demand: 1}, {name: s1, demand: 1}, {name: s2, demand: 1}]")
		var service float64
		for k := range network.Stations {
			s := &network.Stations[k]
			s.Cost, s.Demand["a"] = float64(1+random.IntN(9)), 0.5+3*random.Float64()
			service += s.Demand["a"]
		}
		texts = append(texts, fmt.Sprint("response_time<=", service*(1.03+0.3*random.Float64())))
		got := minimize(t, network, plan.TotalCost, texts...)
		near(t, fmt.Sprint("the cost for ", texts), got.Value, cheapestByTrying(t, network, texts), 0)
		if len(got.Findings) > 0 || len(got.Servers) != 3 {
			t.Errorf("%+v", got)
		}
	}
}

func cheapestByTrying(t *testing.T, network *solve.Network, texts []string) float64 {
	const most = 9
	cheapest := math.Inf(1)
	for code := range most * most * most {
		mix, cost := network.Clone(), 0.0
		for k := range mix.Stations {
			mix.Stations[k].Servers, code = 1+code%most, code/most
			cost += float64(mix.Stations[k].Servers) * mix.Stations[k].Cost
		}
		if cost < cheapest && !slices.ContainsFunc(check(t, mix, texts...), func(o plan.Outcome) bool { return !o.Met }) {
			cheapest = cost
		}
	}
	return cheapest
}

func TestCheapestSaysWhatItCannotBuy(t *testing.T) {
	network := textbook("arrival_rate: 0.6")
	_, err := plan.Size(t.Context(), network, plan.SizeOptions{Minimize: plan.TotalCost})
	wantError(t, err, "has a cost")
	network.Station("cpu").Cost = 1
	wantFinding(t, minimize(t, network, plan.TotalCost, "response_time<=1h").Findings, "infeasible", "disk1 is asked for")
	network.Station("disk1").Cost = 1
	wantFinding(t, minimize(t, network, plan.TotalCost, "response_time<=4s").Findings, "infeasible", "Service alone")
}

func TestCautiousEnd(t *testing.T) {
	network := uncertain(oneStation("arrival_rate: 400", "servers: 20, cost: 1, demand: 100ms"))
	// A 5% error puts the bad end of the 90% interval 8.6% higher.
	worse := math.Exp(1.645 * 0.05)
	got := maximize(t, network, "classes.a.arrival_rate", "utilization<=70%")
	near(t, "rate", got.Value, 140, 1e-9)
	near(t, "cautious rate", got.Cautious.Value, 140/worse, 0.01)
	for _, path := range []string{"stations.s.servers", plan.TotalCost} {
		got = minimize(t, network, path, "wait_probability<=10%")
		want := int(40 * worse)
		for want++; erlangC(want, 40*worse) > 0.1; {
			want++
		}
		near(t, "servers", got.Value, 50, 0)
		near(t, "cautious servers", got.Cautious.Value, float64(want), 0.02)
	}
	got = minimize(t, network, "stations.s.servers", "response_time<=105ms")
	wantFinding(t, got.Findings, "no-cautious-value", "bad end")
	if minimize(t, textbook("arrival_rate: 0.3"), "stations.cpu.servers", "response_time<=1h").Cautious != nil {
		t.Error("a model without a calibration has a cautious end")
	}
}
