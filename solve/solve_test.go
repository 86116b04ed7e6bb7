package solve_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/solve"
)

func hasFinding(s *solve.Solution, code, text string) bool {
	for _, f := range s.Findings {
		if f.Code == code && strings.Contains(f.Message, text) {
			return true
		}
	}
	return false
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestSaturation(t *testing.T) {
	s := solved(t, parsed(t, `
classes: [{name: a, arrival_rate: 30}, {name: b, arrival_rate: 10}, {name: batch, population: 2}]
stations:
  - {name: cpu, servers: 2, demand: {a: 50ms, b: 100ms}}
  - {name: disk, demand: {a: 10ms, batch: 1s}}
  - {name: net, demand: {b: 10ms}}`), solve.Options{})
	if !hasFinding(s, "saturated", "32/s in all") || s.Bottleneck != "cpu" || s.Findings[0].Device != "cpu" {
		t.Errorf("bottleneck %q with findings %v", s.Bottleneck, s.Findings)
	}
	near(t, "stable rate", *s.Classes[0].StableRate, 24, 1e-14)
	near(t, "load asked of the CPU", s.Stations[0].Utilization, 1.25, 1e-14)
	near(t, "utilization of a station shared with closed jobs", s.Stations[1].Utilization, math.NaN(), 0)
	near(t, "utilization of a station with open jobs only", s.Stations[2].Utilization, 0.1, 1e-14)
	if !math.IsInf(s.Classes[0].ResponseTime, 1) || !math.IsNaN(s.Classes[2].ResponseTime) {
		t.Errorf("response times: %v", s.Classes)
	}
	for name, station := range map[string]string{
		"exactly full":    "demand: 0.1",
		"past its peak":   "speedup: [1, 3, 1.5], demand: 0.2",
		"a law that ends": "scaling: {laws: [{weight: 1, coherency: 0.001}]}, demand: 0.2",
	} {
		s := solved(t, parsed(t, "{classes: [{name: a, arrival_rate: 10}], stations: [{name: s, "+station+"}]}"), solve.Options{})
		if !hasFinding(s, "saturated", "") {
			t.Errorf("%s: findings %v", name, s.Findings)
		}
	}
}

// With contention alone, the law's queue is negative binomial.
func TestOpenClassAtAScalingLaw(t *testing.T) {
	s := solved(t, parsed(t, `{classes: [{name: a, arrival_rate: 8}], stations: [{name: s, scaling: {laws: [{weight: 1, contention: 0.1}]}, demand: 1}]}`), solve.Options{})
	near(t, "queue length", s.Stations[0].QueueLength, 8/(1-0.8), 1e-11)
	near(t, "share of time not empty", s.Stations[0].Utilization, 1-math.Pow(0.2, 10), 1e-11)
}

func TestClassesWithoutLoad(t *testing.T) {
	for _, method := range []solve.Method{solve.Exact, solve.Linearizer} {
		s := solved(t, parsed(t, `
classes: [{name: busy, population: 1, think_time: 1}, {name: none, population: 0}, {name: probe, arrival_rate: 0}]
stations: [{name: cpu, demand: 1}, {name: idle, servers: 3}]`), solve.Options{Method: method})
		near(t, "throughput", s.Class("busy").Throughput, 0.5, 1e-14)
		near(t, "throughput without jobs", s.Class("none").Throughput, 0, 0)
		near(t, "response time without jobs", s.Class("none").ResponseTime, math.NaN(), 0)
		near(t, "response time that a first arrival would meet", s.Class("probe").ResponseTime, 1.5, 1e-9)
	}
}

func TestBottleneckOfSpeedups(t *testing.T) {
	// The pool is almost never empty, yet has room to spare.
	s := solved(t, parsed(t, `
classes: [{name: a, arrival_rate: 9}]
stations: [{name: pool, speedup: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], demand: 0.6}, {name: disk, demand: 0.08}]`), solve.Options{})
	if near(t, "load", s.Stations[0].Load, 0.54, 1e-14); s.Bottleneck != "disk" || s.Stations[0].Utilization < 0.99 {
		t.Errorf("bottleneck %q, with the pool not empty for %v of the time", s.Bottleneck, s.Stations[0].Utilization)
	}
}

func manyClasses(count int, population float64) *solve.Network {
	n := &solve.Network{Stations: []solve.Station{{Name: "a", Servers: 2, Demand: map[string]float64{}}, {Name: "b", Demand: map[string]float64{}}}}
	for c := range count {
		name := fmt.Sprint("c", c)
		n.Classes = append(n.Classes, solve.Class{Name: name, Population: population + float64(c)/16, ThinkTime: 1})
		n.Stations[0].Demand[name], n.Stations[1].Demand[name] = 0.01*float64(c+1), 0.02
	}
	return n
}

func TestTooLargeForExact(t *testing.T) {
	n := manyClasses(12, 100)
	_, err := solve.Solve(t.Context(), n, solve.Options{Method: solve.Exact})
	wantError(t, err, "population states")
	s := solved(t, n, solve.Options{Distributions: true})
	if checkLaws(t, n, s); s.Exact || s.Method != "linearizer" || !hasFinding(s, "approximate", "") || !hasFinding(s, "no-distributions", "") {
		t.Errorf("method %s, exact %v, findings %v", s.Method, s.Exact, s.Findings)
	}
	if s := solved(t, manyClasses(2, 100), solve.Options{ExactWithin: time.Microsecond}); s.Exact {
		t.Error("solved exactly within a microsecond")
	}
}

func TestFractionalPopulationsAddUp(t *testing.T) {
	for _, classes := range []int{2, 4, 9} { // independent fractions, and chained ones
		n := manyClasses(classes, 0.25)
		checkLaws(t, n, solved(t, n, solve.Options{}))
	}
}

func TestCancellation(t *testing.T) {
	for _, servers := range []int{1, 2} {
		n := manyClasses(4, 0)
		n.Stations[0].Servers = servers
		for c, jobs := range [][]float64{{30_000, 30, 30, 30}, {30, 30, 30, 30}}[servers-1] {
			n.Classes[c].Population = jobs
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
		_, err := solve.Solve(ctx, n, solve.Options{Method: solve.Exact})
		if cancel(); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}

func TestSweepEqualsSolvingEach(t *testing.T) {
	values := []float64{3, 0, 1, 2.5, 30, 17}
	balanced.each(t, 40, func(t *testing.T, n *solve.Network) {
		for _, path := range []string{"classes.closed0.population", "classes.closed0.think_time"} {
			all, err := solve.Sweep(t.Context(), n, path, values, solve.Options{})
			if err != nil {
				t.Fatal(err)
			}
			for i, value := range values {
				one := n.Clone()
				if err := one.SetValue(path, value); err != nil {
					t.Fatal(err)
				}
				sameMeans(t, all[i], solved(t, one, solve.Options{}), 1e-11)
			}
		}
	})
}

func TestWaitProbabilityFollowsTheArrivalTheorem(t *testing.T) {
	smallMixed.each(t, 100, func(t *testing.T, n *solve.Network) {
		got := solved(t, n, solve.Options{})
		n.Classes[0].Population--
		for k, s := range solved(t, n, solve.Options{Distributions: true}).Stations {
			if station := n.Stations[k]; station.Servers > 0 && station.Demand["closed0"] > 0 {
				free := 0.0
				for _, p := range s.Distribution[:min(station.Servers, len(s.Distribution))] {
					free += p
				}
				near(t, "one plus the probability of waiting", 1+got.Stations[k].Classes[0].WaitProbability, 2-free, 1e-11)
			}
		}
	})
}

func TestStateProbability(t *testing.T) {
	probability := func(n *solve.Network, state ...solve.Presence) float64 {
		p, err := solve.StateProbability(t.Context(), n, state)
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	open := parsed(t, `{classes: [{name: a, arrival_rate: 1}], stations: [{name: x, demand: 0.5}, {name: y, demand: 0.25}]}`)
	near(t, "Jackson's product", probability(open, solve.Presence{Station: "x", Jobs: 2}, solve.Presence{Station: "y", Jobs: 1}), 0.5*0.25*0.75*0.25, 1e-13)

	mixed := parsed(t, `
classes: [{name: a, population: 2, think_time: 1}, {name: b, arrival_rate: 1}]
stations: [{name: x, servers: 2, demand: {a: 0.7, b: 0.6}}, {name: y, kind: delay, demand: {a: 0.2}}]`)
	var sum, atX float64
	for state := range 4 * 4 * 40 {
		closed, away, opened := state%4, state/4%4, state/16
		p := probability(mixed, solve.Presence{Station: "x", Class: "a", Jobs: closed},
			solve.Presence{Station: "y", Class: "a", Jobs: away}, solve.Presence{Station: "x", Class: "b", Jobs: opened})
		sum, atX = sum+p, atX+p*float64(closed+opened)
	}
	near(t, "total probability", sum, 1, 1e-12)
	near(t, "mean queue", atX, byEnumeration(mixed).Stations[0].QueueLength, 1e-12)
	_, err := solve.StateProbability(t.Context(), mixed, []solve.Presence{{Station: "x", Jobs: 1}})
	wantError(t, err, "several classes")
}

func TestSetAndValue(t *testing.T) {
	original := parsed(t, `
classes: [{name: GET /a.b, population: 4}, {name: b, arrival_rate: 1}]
stations:
  - {name: web, service_time: 10ms, visits: {b: 3}}
  - {name: web.eu, speedup: [1, 2, 3], demand: {b: 1ms}}
  - {name: wire, kind: delay}
pools: [{name: p, size: 2, stations: [web]}]`)
	for _, c := range []struct {
		path, text, read string
		want             float64
	}{
		{"classes.GET /a.b.population", "4.5", "", 4.5},
		{"classes.GET /a.b.think_time", "1m30s", "", 90},
		{"classes.b.arrival_rate", "120/min", "", 2},
		{"stations.web.eu.servers", "2", "", 2},
		{"stations.web.eu.demand.GET /a.b", "5ms", "", 0.005},
		{"stations.web.visits.b", "6", "stations.web.demand.b", 0.06},
		{"stations.web.service_time.b", "1s", "stations.web.demand.b", 3},
		{"stations.web.service_cv", "0", "", 0},
		{"pools.p.size", "9", "", 9},
	} {
		n, before := original.Clone(), original.Clone()
		if err := errors.Join(n.Set(c.path, c.text), n.Validate()); err != nil {
			t.Fatal(err)
		}
		got, err := n.Value(cmp.Or(c.read, c.path))
		if near(t, c.path, got, c.want, 1e-15); err != nil || !reflect.DeepEqual(original, before) {
			t.Errorf("%s: error %v, or the change reached the original", c.path, err)
		}
	}
	for _, c := range [][3]string{
		{"station.web.servers", "2", `did you mean "stations"`},
		{"stations.wbe.servers", "2", `did you mean "web"`},
		{"stations.web.server", "2", `did you mean "servers"`},
		{"stations.web.demand.c", "2", `did you mean "demand.b"`},
		{"stations.web.servers", "1.5", "not a whole number"},
		{"stations.web.servers", "0", "1 or more"},
		{"stations.wire.servers", "2", "delay station"},
		{"classes.b.population", "2", "is open"},
		{"classes.b.arrival_rate", "-1", "0 or more"},
		{"classes.GET /a.b.population", "NaN", "out of range"},
		{"classes.GET /a.b.population", "5m", "not a number"},
		{"classes", "1", "no class"},
	} {
		wantError(t, original.Clone().Set(c[0], c[1]), c[2])
	}
}
