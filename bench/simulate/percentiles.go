package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

var percents = []float64{90, 95, 99}

// percentiles compares the analytic percentiles with simulated ones on random product-form networks.
func percentiles(runs int) {
	ctx := context.Background()
	for _, kind := range []string{"open", "closed", "mixed"} {
		for _, repeated := range []bool{false, true} {
			errors := make([][]float64, len(percents))
			for seed := range uint64(runs) {
				network := randomNetwork(rand.New(rand.NewPCG(seed, 7)), kind, repeated)
				solution := must(solve.Solve(ctx, network, solve.Options{}))
				simulated := must(simulate.Run(ctx, network, simulate.Options{Precision: 0.02, MaxEvents: 4e6, Percentiles: percents}))
				for _, class := range simulated.Classes {
					for i, p := range class.Percentiles {
						goal := plan.Goal{Class: class.Name, Measure: plan.ResponseTime, Percentile: p.Percent}
						errors[i] = append(errors[i], must(plan.Check(ctx, network, solution, []plan.Goal{goal}))[0].Value/p.ResponseTime-1)
					}
				}
			}
			fmt.Printf("%s, repeated visits %v:", kind, repeated)
			for i, e := range errors {
				sizes := make([]float64, len(e))
				for j := range e {
					sizes[j] = math.Abs(e[j])
				}
				fmt.Printf("  p%v mean %.1f%% (%+.0f%% to %+.0f%%)", percents[i], 100*stat.Mean(sizes, nil), 100*slices.Min(e), 100*slices.Max(e))
			}
			fmt.Println()
		}
	}
}

// randomNetwork has 1 to 3 classes and 2 to 5 stations. Open load fills 30% to 85%
// of the busiest, and closed load lies between 0.3 and 2 times its knee.
func randomNetwork(r *rand.Rand, kind string, repeated bool) *solve.Network {
	network := &solve.Network{}
	classes := 1 + r.IntN(2)
	if kind == "mixed" {
		classes++
	}
	for c := range classes {
		network.Classes = append(network.Classes, solve.Class{Name: fmt.Sprint("c", c), Open: kind == "open" || (kind == "mixed" && c == 0)})
	}
	for k := range 2 + r.IntN(4) {
		network.Stations = append(network.Stations, randomStation(r, k, network.Classes, repeated))
	}
	share, knees := (0.3+0.55*r.Float64())/float64(classes), (0.3+1.7*r.Float64())/float64(classes)
	for c := range network.Classes {
		class := &network.Classes[c]
		var total, longest float64
		for _, s := range network.Stations {
			total, longest = total+s.Demand[class.Name], max(longest, s.Demand[class.Name]/s.PeakRate())
		}
		if class.Open {
			class.ArrivalRate = share / longest
			continue
		}
		class.ThinkTime = total * []float64{0, 1, 5}[r.IntN(3)]
		class.Population = math.Ceil(knees * (class.ThinkTime + total) / longest)
	}
	return network
}

func randomStation(r *rand.Rand, k int, classes []solve.Class, repeated bool) solve.Station {
	s := solve.Station{Name: fmt.Sprint("s", k), Demand: map[string]float64{}, Visits: map[string]float64{}}
	switch draw := r.Float64(); {
	case draw < 0.15 && k > 0:
		s.Kind = solve.Delay
	case draw < 0.55:
		s.Discipline = solve.FCFS
	}
	if s.Kind != solve.Delay {
		s.Servers = []int{1, 1, 2, 8}[r.IntN(4)]
	}
	service, visits := math.Exp(2*r.Float64())*math.Sqrt(float64(max(s.Servers, 1))), 1.0
	if repeated {
		visits = []float64{0.3, 1, 2.5, 10}[r.IntN(4)]
	}
	for _, c := range classes {
		s.Demand[c.Name], s.Visits[c.Name] = service, visits
		if s.Discipline != solve.FCFS {
			s.Demand[c.Name] *= 0.3 + 1.4*r.Float64()
		}
	}
	return s
}
