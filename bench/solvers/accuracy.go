package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/headroom-capacity/headroom/solve"
)

// A family draws networks like those of solve/testdata/networks.jsonl: two to four
// queues and a delay, with demands of 2 to 30 ms a server, and think times up to 1 s.
type family struct {
	name                string
	classes, jobs       int // the most classes, and the most jobs in each
	servers             []int
	speedups, openClass bool
}

func (f family) draw(random *rand.Rand) *solve.Network {
	n := &solve.Network{}
	for c := range max(min(2, f.classes), 1+random.IntN(f.classes)) {
		n.Classes = append(n.Classes, solve.Class{
			Name: fmt.Sprint("c", c), Population: float64(1 + random.IntN(f.jobs)), ThinkTime: random.Float64() * float64(random.IntN(2)),
		})
	}
	if f.openClass {
		n.Classes = append(n.Classes, solve.Class{Name: "open", Open: true, ArrivalRate: 20 * random.Float64()})
	}
	for k := range 3 + random.IntN(3) {
		s := solve.Station{Name: fmt.Sprint("s", k), Servers: f.servers[random.IntN(len(f.servers))], Demand: map[string]float64{}}
		switch {
		case k == 0:
			s.Kind, s.Servers = solve.Delay, 0
		case f.speedups && k <= 2:
			contention, coherency := 0.1*random.Float64(), 0.003*random.Float64()
			for jobs := 1.0; jobs <= 40; jobs++ {
				s.Speedup = append(s.Speedup, jobs/(1+(contention+coherency*jobs)*(jobs-1)))
			}
			s.Servers = 0
		}
		for _, c := range n.Classes {
			s.Demand[c.Name] = 0.002 + 0.028*random.Float64()
			if s.Kind != solve.Delay {
				s.Demand[c.Name] *= s.Rate(1000)
			}
		}
		n.Stations = append(n.Stations, s)
	}
	return n
}

// errorsSeen collects relative errors.
type errorsSeen []float64

func (e *errorsSeen) add(got, want float64) { *e = append(*e, math.Abs(got/want-1)) }

func (e errorsSeen) String() string {
	sum := 0.0
	for _, v := range e {
		sum += v
	}
	return fmt.Sprintf("%.2f%% | %.1f%%", 100*sum/float64(len(e)), 100*slices.Max(e))
}

// A comparison collects the errors of the classes' figures.
type comparison struct{ throughput, responseTime errorsSeen }

func (c *comparison) add(n *solve.Network, got, want *solve.Solution) {
	for i, class := range n.Classes {
		if c.responseTime.add(got.Classes[i].ResponseTime, want.Classes[i].ResponseTime); !class.Open {
			c.throughput.add(got.Classes[i].Throughput, want.Classes[i].Throughput)
		}
	}
}

func (c *comparison) String() string {
	if len(c.throughput) == 0 {
		return fmt.Sprint("– | – | ", c.responseTime)
	}
	return fmt.Sprint(c.throughput, " | ", c.responseTime)
}

const errorColumns = "throughput, mean | worst | response time, mean | worst |"

func accuracy(ctx context.Context) error {
	const networks = 1000
	one, few, many := []int{1}, []int{1, 2, 3, 4, 8}, []int{1, 4, 8, 16, 32, 128}
	fmt.Println("| networks | method |", errorColumns, "\n|---|---|--:|--:|--:|--:|")
	for _, f := range []family{
		{name: "one class, single servers", classes: 1, jobs: 300, servers: one},
		{name: "2–3 classes, single servers", classes: 3, jobs: 18, servers: one},
		{name: "one class, up to 128 servers", classes: 1, jobs: 300, servers: many},
		{name: "2–3 classes, up to 8 servers", classes: 3, jobs: 18, servers: few},
		{name: "2–6 classes of one job, up to 8 servers", classes: 6, jobs: 1, servers: few},
		{name: "one class, speedups", classes: 1, jobs: 300, servers: one, speedups: true},
		{name: "mixed, up to 8 servers", classes: 2, jobs: 18, servers: few, openClass: true},
	} {
		for _, method := range []solve.Method{solve.Linearizer, solve.Schweitzer} {
			var c comparison
			random := rand.New(rand.NewPCG(7, 7))
			for range networks {
				n := f.draw(random)
				exact, err := solve.Solve(ctx, n, solve.Options{Method: solve.Exact})
				if err != nil {
					return err
				}
				approximate, err := solve.Solve(ctx, n, solve.Options{Method: method})
				if err != nil {
					return err
				}
				c.add(n, approximate, exact)
			}
			fmt.Printf("| %s | %s | %s |\n", f.name, method, &c)
		}
	}
	return nil
}
