package solve

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// A mixture is whole populations, by chain, and the share of time spent at each.
type mixture struct {
	populations [][]int
	shares      []float64
}

type jobCount struct {
	jobs  int
	share float64
}

// populationCounts returns the distribution of a chain's population, and the
// fraction of a job that comes on top.
func (f *flows) populationCounts(ch *chain) (counts []jobCount, fraction float64) {
	fixed, distribution := 0.0, []float64{1}
	for _, c := range ch.classes {
		given := f.classes[c].PopulationDistribution
		if len(given) == 0 {
			fixed += f.classes[c].Population
			continue
		}
		combined, sum := make([]float64, len(distribution)+len(given)-1), total(given)
		for i, p := range distribution {
			for j, q := range given {
				combined[i+j] += p * q / sum
			}
		}
		distribution = combined
	}
	whole, fraction := math.Modf(fixed)
	for jobs, share := range distribution {
		if share > 0 {
			counts = append(counts, jobCount{int(whole) + jobs, share})
		}
	}
	return counts, fraction
}

// mixture spreads fractional and random populations over whole ones. The chains vary independently.
func (f *flows) mixture() (mixture, error) {
	const mostPopulations = 200_000
	// Past this many, the 2^n combinations of fractions give way to n+1 with the same means.
	const mostIndependentFractions = 6
	m := mixture{[][]int{make([]int, len(f.chains))}, []float64{1}}
	fractions := make([]float64, len(f.chains))
	var fractional []int
	for i := range f.chains {
		var counts []jobCount
		if counts, fractions[i] = f.populationCounts(&f.chains[i]); fractions[i] > 0 {
			fractional = append(fractional, i)
		}
		if len(m.shares)*len(counts) > mostPopulations {
			return m, errors.New("the population distributions have more than 200,000 combinations: shorten them, or give mean populations")
		}
		m = m.with(counts, func(population []int, jobs int) { population[i] += jobs })
	}
	if len(fractional) <= mostIndependentFractions {
		for _, i := range fractional {
			m = m.with([]jobCount{{0, 1 - fractions[i]}, {1, fractions[i]}}, func(population []int, jobs int) { population[i] += jobs })
		}
		return m, nil
	}
	slices.SortStableFunc(fractional, func(a, b int) int { return cmp.Compare(fractions[b], fractions[a]) })
	var roundedUp []jobCount // how many of the largest fractions are
	above := 1.0
	for count, i := range fractional {
		roundedUp, above = append(roundedUp, jobCount{count, above - fractions[i]}), fractions[i]
	}
	return m.with(append(roundedUp, jobCount{len(fractional), above}), func(population []int, count int) {
		for _, i := range fractional[:count] {
			population[i]++
		}
	}), nil
}

// with combines every population with every count.
func (m mixture) with(counts []jobCount, add func(population []int, jobs int)) (combined mixture) {
	for i, population := range m.populations {
		for _, count := range counts {
			if count.share == 0 {
				continue
			}
			next := slices.Clone(population)
			add(next, count.jobs)
			combined.populations, combined.shares = append(combined.populations, next), append(combined.shares, m.shares[i]*count.share)
		}
	}
	return combined
}
