package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

// A change takes a network beyond product form.
type change func(*solve.Network, *rand.Rand)

func eachQueue(apply func(*solve.Station, *rand.Rand)) change {
	return func(n *solve.Network, random *rand.Rand) {
		for k := 1; k < len(n.Stations); k++ {
			apply(&n.Stations[k], random)
		}
	}
}

func discipline(d solve.Discipline) change {
	return func(n *solve.Network, random *rand.Rand) {
		for c := range n.Classes {
			n.Classes[c].Priority = c
		}
		eachQueue(func(s *solve.Station, _ *rand.Rand) { s.Discipline = d })(n, random)
	}
}

func addPool(n *solve.Network, random *rand.Rand) {
	n.Pools = []solve.Pool{{Name: "pool", Size: 2 + random.IntN(8), Stations: []string{"s0", "s1", "s2"}}}
}

func burstyArrivals(n *solve.Network, random *rand.Rand) {
	discipline(solve.FCFS)(n, random)
	n.Classes[0].Arrivals.CV = 0.3 + 1.7*random.Float64()
}

// open turns the classes into open ones, at 50% to 80% of the load that saturates.
func open(ctx context.Context, n *solve.Network, random *rand.Rand) error {
	for c, class := range n.Classes {
		class.Open, class.ArrivalRate, class.Population, class.ThinkTime = true, 1e4*class.Population, 0, 0
		n.Classes[c] = class
	}
	saturated, err := solve.Solve(ctx, n, solve.Options{})
	if err != nil {
		return err
	}
	share := 0.5 + 0.3*random.Float64()
	for c, class := range saturated.Classes {
		n.Classes[c].ArrivalRate = share * *class.StableRate
	}
	return nil
}

func beyond(ctx context.Context) error {
	variable := eachQueue(func(s *solve.Station, random *rand.Rand) {
		s.Discipline, s.Service.CV = solve.FCFS, 0.1+1.9*random.Float64()
	})
	fmt.Println("| feature | load | refused |", errorColumns, "\n|---|---|--:|--:|--:|--:|--:|")
	for _, c := range []struct {
		name    string
		classes int
		change  change
		loads   []string
	}{
		{"pool, one class", 1, addPool, []string{"closed", "open"}},
		{"pool, 2–3 classes", 3, addPool, []string{"closed", "open"}},
		{"FCFS, unequal classes", 3, discipline(solve.FCFS), []string{"closed", "open"}},
		{"FCFS, service CV 0.1 to 2", 1, variable, []string{"closed", "open"}},
		{"priority", 3, discipline(solve.Priority), []string{"closed", "open"}},
		{"preemptive priority", 3, discipline(solve.PriorityPreemptive), []string{"closed", "open"}},
		{"arrival CV 0.3 to 2", 1, burstyArrivals, []string{"open"}},
	} {
		for _, load := range c.loads {
			f := family{classes: c.classes, jobs: 36 / c.classes, servers: []int{1, 1, 2, 4}}
			seen, refused, err := againstSimulation(ctx, f, c.change, load == "open")
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			fmt.Printf("| %s | %s | %d | %s |\n", c.name, load, refused, seen)
		}
	}
	return nil
}

func againstSimulation(ctx context.Context, f family, apply change, opened bool) (_ *comparison, refused int, err error) {
	const networks = 25
	c, random := &comparison{}, rand.New(rand.NewPCG(3, 3))
	for range networks {
		n := f.draw(random)
		if apply(n, random); opened {
			if err := open(ctx, n, random); err != nil {
				return nil, 0, err
			}
		}
		solved, err := solve.Solve(ctx, n, solve.Options{})
		if errors.Is(err, solve.ErrNeedsSimulation) {
			refused++
			continue
		} else if err != nil {
			return nil, 0, err
		}
		simulated, err := simulate.Run(ctx, n, simulate.Options{Seed: 1, Precision: 0.02, MaxEvents: 2e6})
		if err != nil {
			return nil, 0, err
		}
		c.add(n, solved, &simulated.Solution)
	}
	return c, refused, nil
}
