package series

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// standsOut is the t-value past which one group's effect is kept in full, even
// if the others have none: a job that runs once a week.
const standsOut = 6

// A residual is what the layers so far leave of one measurement.
type residual struct {
	group    int
	value    float64 // in units of the noise
	exposure float64 // what an effect of 1 would add to value
}

// A layer asks whether residuals differ by group, such as by hour of the day.
type layer struct {
	groups int
	spent  int     // parameters of earlier layers that these groups contain
	free   float64 // the share of degrees of freedom that the daily levels leave
	alpha  float64 // the accepted chance of finding an effect in noise
}

// effects returns each group's effect, or nil if they could be chance. Effects
// are shrunk by 1-1/F (James and Stein), because the highest of many noisy
// effects would otherwise overstate the peak.
func (l layer) effects(residuals []residual) []float64 {
	sums, counts := make([]ratio, l.groups), make([]int, l.groups)
	for _, r := range residuals {
		if r.exposure > 0 {
			sums[r.group].add(r.exposure*r.value, square(r.exposure))
			counts[r.group]++
		}
	}
	seen, total := 0, 0
	for _, n := range counts {
		seen, total = seen+min(n, 1), total+n
	}
	freeWithin := float64(total-seen) * l.free
	if freeWithin < 3 || seen <= l.spent {
		return nil
	}
	within, correlation := scatter(residuals, sums)
	variance := max(within/freeWithin, 1e-18)

	effects, found := make([]float64, l.groups), false
	var between float64
	var ordinary []int
	for g, sum := range sums {
		explained := sum.or(0) * sum.above / variance
		if counts[g] >= 3 && freeWithin > 30 && explained > square(standsOut) {
			effects[g], found = sum.or(0), true
		} else if counts[g] > 0 {
			between, ordinary = between+explained, append(ordinary, g)
		}
	}
	freeBetween := float64(len(ordinary)) * float64(seen-l.spent) / float64(seen) * l.free
	f := between / freeBetween
	// Neighbouring residuals that move together are fewer independent ones (Satterthwaite).
	independent := (1 - square(correlation)) / (1 + square(correlation))
	chance := distuv.F{D1: max(1, freeBetween*independent), D2: max(2, freeWithin*independent)}
	if f > 1 && (found || chance.Survival(f) < l.alpha) {
		for _, g := range ordinary {
			effects[g] = (1 - 1/f) * sums[g].or(0)
		}
		found = true
	}
	if !found {
		return nil
	}
	return effects
}

// scatter returns the sum of squares within groups and its lag-one correlation.
func scatter(residuals []residual, sums []ratio) (within, correlation float64) {
	var previous, lagged float64
	for _, r := range residuals {
		if r.exposure > 0 {
			left := r.value - sums[r.group].or(0)*r.exposure
			within += square(left)
			lagged += left * previous
			previous = left
		}
	}
	return within, math.Max(0, ratio{lagged, within}.or(0))
}
