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

// randomNetwork is open, closed or mixed, at any load, with servers, speedups, visits and delays.
func randomNetwork(r *rand.Rand) *solve.Network {
	network := &solve.Network{}
	for c := range 1 + r.IntN(3) {
		class := solve.Class{Name: fmt.Sprint("c", c), Open: true, ArrivalRate: math.Exp(4*r.Float64() - 3)}
		if r.IntN(2) == 0 {
			class = solve.Class{Name: class.Name, Population: float64(2+r.IntN(20)) / 2, ThinkTime: float64(r.IntN(3))}
		}
		network.Classes = append(network.Classes, class)
	}
	for k := range 1 + r.IntN(4) {
		s := solve.Station{Name: fmt.Sprint("s", k), Demand: map[string]float64{}, Visits: map[string]float64{}}
		switch r.IntN(5) {
		case 0:
			s.Kind = solve.Delay
		case 1:
			s.Servers = 2 + r.IntN(6)
		case 2:
			s.Speedup = []float64{1, 1.7, 2.1}
		}
		for _, c := range network.Classes {
			if k == 0 || r.IntN(4) > 0 {
				s.Demand[c.Name], s.Visits[c.Name] = 0.02+r.Float64()/2, []float64{0.4, 1, 1, 3.5}[r.IntN(4)]
			}
		}
		network.Stations = append(network.Stations, s)
	}
	return network
}

func meets(t *testing.T, network *solve.Network, texts ...string) bool {
	saturated := slices.ContainsFunc(solved(t, network).Stations, func(s solve.StationResult) bool { return math.IsInf(s.QueueLength, 1) })
	return !saturated && !slices.ContainsFunc(check(t, network, texts...), func(o plan.Outcome) bool { return !o.Met })
}

func TestSizesLieOnTheEdgeOfTheirGoals(t *testing.T) {
	found := 0
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 3))
		network := randomNetwork(r)
		texts := []string{"classes.c0.response_time<=4", []string{"p95<=12", "utilization<=85%", "stations.s0.queue_length<=6"}[seed%3]}
		path, next := "classes.c0.population", func(v float64) float64 { return v + 1 }
		if network.Classes[0].Open {
			path, next = "classes.c0.arrival_rate", func(v float64) float64 { return v * 1.0001 }
		}
		at := func(value float64) *solve.Network {
			changed := network.Clone()
			if err := changed.SetValue(path, value); err != nil {
				t.Fatal(err)
			}
			return changed
		}
		switch got := maximize(t, network, path, texts...); {
		case math.IsNaN(got.Value):
			if meets(t, at(1), texts...) || meets(t, at(3), texts...) || got.Findings[0].Code != "infeasible" {
				t.Errorf("seed %d: no value, with %v", seed, got.Findings)
			}
		case !math.IsInf(got.Value, 1):
			if found++; !meets(t, at(got.Value), texts...) || meets(t, at(next(got.Value)), texts...) {
				t.Errorf("seed %d: %v is not the edge of %v: %+v", seed, got.Value, texts, got.Goals)
			}
		}
	}
	if found < 20 {
		t.Errorf("only %d networks had an answer", found)
	}
}

func TestOpenLoadsSaturateWhereTheSolverSays(t *testing.T) {
	for seed := range uint64(60) {
		network := randomNetwork(rand.New(rand.NewPCG(seed, 4)))
		h := headroom(t, network, "response_time<=5")
		must(plan.Rank(t.Context(), network, plan.RankOptions{}))
		if !h.Open || math.IsInf(h.Saturation.Factor, 1) {
			continue
		}
		for share, stable := range map[float64]bool{0.999: true, 1.001: false} {
			scaled := network.Clone()
			for c := range scaled.Classes {
				scaled.Classes[c].ArrivalRate *= share * h.Saturation.Factor
			}
			if meets(t, scaled) != stable || h.FirstMiss.Factor > h.Saturation.Factor {
				t.Errorf("seed %d: at %v of %+v, stable is %v", seed, share, h.Saturation, !stable)
			}
		}
	}
}

func TestIntervalsOfAWideModelAreInterpolatedClosely(t *testing.T) {
	network := oneStation("arrival_rate: 5", "demand: 0.1")
	narrow := headroom(t, uncertain(network.Clone()))
	for k := range 1000 {
		network.Stations = append(network.Stations, solve.Station{Name: fmt.Sprint("idle", k)})
	}
	for i, p := range headroom(t, uncertain(network)).Curve {
		want := narrow.Curve[i].ResponseTimeInterval
		near(t, fmt.Sprint("the low end at ", p.Load), p.ResponseTimeInterval[0], want[0], 0.15)
		if p.Utilization < 0.8 {
			near(t, fmt.Sprint("the high end at ", p.Load), p.ResponseTimeInterval[1], want[1], 0.15)
		}
	}
}
