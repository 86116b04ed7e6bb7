package solve_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
)

// BenchmarkSolve is for profiling. bench/solvers compares with other programs.
func BenchmarkSolve(b *testing.B) {
	for name, c := range map[string]struct {
		classes, jobs, stations, servers int
		method                           solve.Method
	}{
		"mva":                {4, 60, 20, 1, solve.Exact},
		"line":               {1, 100_000, 5, 1024, solve.Exact},
		"lattice":            {3, 60, 5, 8, solve.Exact},
		"fit":                {1, 288, 2, 64, solve.Exact},
		"linearizer":         {50, 100, 1000, 1, solve.Linearizer},
		"linearizer-servers": {50, 100, 1000, 8, solve.Linearizer},
	} {
		b.Run(name, func(b *testing.B) {
			random, n := rand.New(rand.NewPCG(1, 1)), &solve.Network{}
			for k := range c.stations {
				n.Stations = append(n.Stations, solve.Station{Name: fmt.Sprint(k), Servers: c.servers, Demand: map[string]float64{}})
			}
			for class := range c.classes {
				n.Classes = append(n.Classes, solve.Class{Name: fmt.Sprint(class), Population: float64(c.jobs), ThinkTime: random.Float64()})
				for _, s := range n.Stations {
					s.Demand[fmt.Sprint(class)] = logUniform(random, 0.001, 0.03) * float64(c.servers)
				}
			}
			for b.Loop() {
				solved(b, n, solve.Options{Method: c.method})
			}
		})
	}
}
