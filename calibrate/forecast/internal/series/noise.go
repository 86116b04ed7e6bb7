package series

import "math"

// quietShare, of the mean, is where a series counts as idle.
const quietShare = 0.02

// A noise model says how the scatter grows with the expected value: in
// proportion (power 1), as counts do (1/2), or not at all (0).
type noise struct {
	mean, power float64
}

// scale is proportional to the standard deviation around an expected value.
func (n noise) scale(expected float64) float64 {
	if n.mean <= 0 {
		return 1
	}
	switch relative := max(expected/n.mean, 0) + quietShare; n.power {
	case 1:
		return n.mean * relative
	case 0.5:
		return n.mean * math.Sqrt(relative)
	}
	return n.mean
}

func (n noise) active(expected float64) bool { return expected > quietShare*n.mean }

// fitNoise picks the power under which the typical residual is likeliest.
func fitNoise(samples []sample, expected func(place) float64) noise {
	var mean ratio
	known := make([]float64, samples[len(samples)-1].index-samples[0].index+1)
	for _, s := range samples {
		known[s.index-samples[0].index] = expected(s.place)
		mean.add(known[s.index-samples[0].index], 1)
	}
	expected = func(p place) float64 { return known[p.index-samples[0].index] }
	best, lowest := noise{mean.or(0), 1}, math.Inf(1)
	for _, power := range []float64{1, 0.5, 0} {
		n := noise{best.mean, power}
		sizes := n.sizes(samples, expected)
		limit := outlierSigmas * quantile(sizes, 0.75)
		var size, logScale ratio
		for _, v := range sizes {
			size.add(min(v, limit), 1)
		}
		for _, s := range samples {
			if e := expected(s.place); n.active(e) {
				logScale.add(math.Log(n.scale(e)), 1)
			}
		}
		// The margin keeps the first power where the data cannot tell them apart.
		if cost := logScale.or(0) + math.Log(size.or(0)); cost < lowest-0.002 {
			best, lowest = n, cost
		}
	}
	return best
}

// sizes returns the absolute residuals of the active steps, in units of scale.
func (n noise) sizes(samples []sample, expected func(place) float64) []float64 {
	sizes := make([]float64, 0, len(samples))
	for _, s := range samples {
		if e := expected(s.place); n.active(e) {
			sizes = append(sizes, math.Abs(s.value-e)/n.scale(e))
		}
	}
	return sizes
}

// robustSigma estimates the standard deviation, in units of scale, around a fit of medians.
func (n noise) robustSigma(samples []sample, expected func(place) float64, days float64) float64 {
	sizes := n.sizes(samples, expected)
	if len(sizes) == 0 {
		return math.Inf(1)
	}
	return medianShortfall(days) * quantile(sizes, 0.75) / quartileSigmas
}
