package series

import (
	"math"
	"slices"
)

const (
	trendAlpha   = 0.01 // the accepted chance of finding a trend in noise
	trendDays    = 12   // with fewer, a weekly season can pass for a trend
	stepDays     = 5    // a new level has to last this long
	stepShare    = 0.08
	bendDays     = 14
	tail         = 0.05 // on each side of a 90% interval
	lightestSway = 0.2  // of the mean: how small a level may count for its weight
)

// A trend is the course of the level.
//
// Ten weeks seldom tell steady growth from compound growth, yet the two part
// ways within a few months. So both are kept, weighted by their likelihood.
type trend struct {
	curves  []*curve
	weights []float64
	// doubt is the sloped curve that was too weak to keep. It still bounds the future.
	doubt *curve
	reach []float64 // standard errors from each curve, then doubt, to its 5% tail
}

func fitTrend(levels []level) trend {
	levels = weighRelatively(levels)
	t := trend{curves: []*curve{fitCurve(levels, form{})}, weights: []float64{1}}
	if len(levels) >= trendDays {
		t = sloped(levels, findChange(levels))
	}
	for i, c := range t.curves {
		t.reach = append(t.reach, c.student().Quantile(1-min(0.5, tail/t.weights[i])))
	}
	if t.doubt != nil {
		t.reach = append(t.reach, t.doubt.student().Quantile(1-tail))
	}
	return t
}

// weighRelatively makes an error count as a share of the level.
func weighRelatively(levels []level) []level {
	mean, line := meanOf(levels), fitCurve(levels, form{sloped: true})
	if mean <= 0 {
		return levels
	}
	levels = slices.Clone(levels)
	for i, l := range levels {
		size := mean
		if line != nil && len(levels) >= trendDays {
			size = max(line.value(l.at), lightestSway*mean)
		}
		levels[i].weight /= square(size)
	}
	return levels
}

// sloped fits a slope beside the change, and keeps it if it is more than chance.
func sloped(levels []level, change form) trend {
	change.sloped = true
	steady := fitCurve(levels, change)
	change.compound = true
	compound := fitCurve(levels, change)
	best := better(steady, compound)
	if best == nil || best.slopeChance() > trendAlpha {
		flat := fitCurve(levels, form{stepAt: change.stepAt, bendAt: change.bendAt})
		return trend{curves: []*curve{flat}, weights: []float64{1}, doubt: steady}
	}
	if steady == nil || compound == nil {
		return trend{curves: []*curve{best}, weights: []float64{1}}
	}
	other := steady
	if best == steady {
		other = compound
	}
	weight := 1 / (1 + math.Exp(-best.evidenceOver(other)/2))
	if weight > 0.99 {
		return trend{curves: []*curve{best}, weights: []float64{1}}
	}
	return trend{curves: []*curve{best, other}, weights: []float64{weight, 1 - weight}}
}

func better(a, b *curve) *curve {
	if a == nil || (b != nil && b.squares < a.squares) {
		return b
	}
	return a
}

// findChange looks for one jump of the level, such as a new customer, or one
// change of slope. Either would mislead a line drawn through all the days.
func findChange(levels []level) form {
	plain := better(fitCurve(levels, form{sloped: true}), fitCurve(levels, form{sloped: true, compound: true}))
	var step, bend *curve
	for i := stepDays; i <= len(levels)-stepDays; i++ {
		at := (levels[i-1].at + levels[i].at) / 2
		step = better(step, fitCurve(levels, form{sloped: true, stepAt: at}))
		if i >= bendDays && i <= len(levels)-bendDays {
			bend = better(bend, fitCurve(levels, form{sloped: true, bendAt: at}))
		}
	}
	if step != nil && math.Abs(step.coefficients[2]) < stepShare*step.value(step.stepAt) {
		step = nil
	}
	best := better(step, bend)
	// The best of many places is bound to fit well, so ask for more than BIC does.
	if best == nil || plain == nil || best.evidenceOver(plain) < 3*math.Log(float64(len(levels)))+8 {
		return form{}
	}
	return form{stepAt: best.stepAt, bendAt: best.bendAt}
}

func (t trend) value(at float64) float64 {
	sum := 0.0
	for i, c := range t.curves {
		sum += t.weights[i] * max(0, c.value(at))
	}
	return sum
}

// bounds returns how far below and above its value the level may lie.
func (t trend) bounds(at float64) (below, above float64) {
	value := t.value(at)
	for i, c := range t.curves {
		if t.weights[i] > tail {
			margin := t.reach[i] * c.standardError(at)
			below, above = max(below, value-c.value(at)+margin), max(above, c.value(at)+margin-value)
		}
	}
	if t.doubt != nil {
		margin := t.reach[len(t.curves)] * t.doubt.standardError(at)
		lean := t.doubt.value(at) - value
		below, above = max(below, margin-lean), max(above, margin+lean)
	}
	return below, above
}
