package analytic

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAssemblyGivesTheBitsOfGo(t *testing.T) {
	for seed := range uint64(200) {
		var results [2][]float64
		for i, kernel := range []func(out, ones []float64, terms []term){advance, advanceGo} {
			random := rand.New(rand.NewPCG(seed, 1))
			floats := func(n int) []float64 {
				values := make([]float64, n)
				for k := range values {
					values[k] = 1 + random.ExpFloat64()
				}
				return values
			}
			width, points := lanes*(1+random.IntN(8)), 1+random.IntN(9)
			row := floats(width * (points + 1))
			var terms []term
			// In place, from elsewhere, and from the point before.
			for step, before := range [][]float64{row[width:], floats(width * points), row} {
				terms = append(terms, term{before, floats(width), floats(points), random.Float64(), 3, float64(step / 2)})
			}
			kernel(row[width:], slices.Repeat([]float64{1}, width), terms)
			results[i] = slices.Concat(row, terms[0].throughput, terms[1].throughput, terms[2].throughput)
		}
		if !slices.Equal(results[0], results[1]) {
			t.Fatalf("seed %d: got %v, want %v", seed, results[0], results[1])
		}
	}
}
