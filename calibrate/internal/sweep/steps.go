package sweep

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom-capacity/headroom/operational"
)

const (
	// partsPerStep is how many runs a long step is cut into, to show its scatter.
	partsPerStep = 3
	// leastRequests keeps the counting noise of such a part near 2%.
	leastRequests = 2000
	// rampParts is the most runs that a ramp is cut into.
	rampParts = 30
)

// condense turns the clock periods of a load test, which may be a second long,
// into runs. Periods in which the load changes from one step to the next are dropped.
func condense(periods []operational.Period) []operational.Period {
	periods = slices.DeleteFunc(slices.Clone(periods), func(p operational.Period) bool { return !(readSystem(&p, nil).Population > 0) })
	populations := pluck(periods, func(p operational.Period) float64 { return readSystem(&p, nil).Population })
	if len(populations) != len(periods) || len(periods) == 0 {
		return periods
	}
	steps := findSteps(periods, populations)
	longest := len(slices.MaxFunc(steps, func(a, b []operational.Period) int { return cmp.Compare(len(a), len(b)) }))
	switch {
	case longest <= 2 && wereSet(populations): // each period is a run
		return periods
	case longest == 1 || plateauShare(populations) < 0.5:
		return condenseRamp(periods, populations)
	}
	var runs []operational.Period
	for _, step := range steps {
		if len(step) > 1 {
			runs = append(runs, cutStep(step)...)
		}
	}
	return runs
}

// findSteps groups the periods that follow one another at one setting.
func findSteps(periods []operational.Period, populations []float64) (steps [][]operational.Period) {
	for from, to := 0, 1; from < len(periods); from, to = to, to+1 {
		for to < len(periods) && same(populations[from], populations[to]) && !serversDiffer(periods[to-1:to+1]) {
			to++
		}
		steps = append(steps, periods[from:to])
	}
	return steps
}

// cutStep leaves out the first tenth of a step, in which queues are still settling.
func cutStep(step []operational.Period) []operational.Period {
	step = step[(len(step)+5)/10:]
	system, _ := operational.Merge(step).Total(operational.System)
	return cut(step, max(int(math.Min(system.Completions.Total/leastRequests, partsPerStep)), 1))
}

// condenseRamp merges periods of neighbouring populations, unless they are few and far apart.
func condenseRamp(periods []operational.Period, populations []float64) []operational.Period {
	if !serversDiffer(periods) && !wereSet(populations) {
		slices.SortStableFunc(periods, func(a, b operational.Period) int {
			return cmp.Compare(readSystem(&a, nil).Population, readSystem(&b, nil).Population)
		})
		return cut(periods, rampParts)
	}
	return periods
}

func cut(periods []operational.Period, parts int) []operational.Period {
	parts = min(parts, len(periods))
	runs := make([]operational.Period, parts)
	for i := range runs {
		runs[i] = operational.Merge(periods[i*len(periods)/parts : (i+1)*len(periods)/parts])
	}
	return runs
}
