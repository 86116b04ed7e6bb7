package series

import (
	"math"
	"slices"
)

const (
	outlierSigmas  = 5    // noise alone does not reach this far
	outlierShare   = 0.1  // a smaller departure does no harm, however quiet the series
	outageShare    = 0.05 // of the expected value
	oddDaySigmas   = 4
	oddDayShare    = 0.05
	quartileSigmas = 1.1503 // the upper quartile of |z| for normal noise
	// A running median follows a new level once it has lasted over half of
	// narrowWindow, and ignores an episode shorter than half of wideWindow.
	narrowWindow = 9
	wideWindow   = 15
)

// A sketch is a rough fit made of medians, which no outlier can pull.
type sketch struct {
	profile  []float64       // by slot
	measured map[int]float64 // each day's own level
	smooth   map[int]float64 // the level of the days around it
}

func (k sketch) expected(p place) float64 { return k.smooth[p.day] * k.profile[p.slot] }

func drawSketch(samples []sample, perDay int) sketch {
	days := byDay(samples)
	k := sketch{profile: slices.Repeat([]float64{1}, week*perDay)}
	// Means come first, as the median of a job that runs an hour a day is zero.
	k.measured = dailyLevels(days, k.profile, meanLevel)
	for range 2 {
		k.smooth = runningMedian(days, k.measured)
		k.profile = medianProfile(samples, k.smooth, perDay)
		k.measured = dailyLevels(days, k.profile, medianLevel)
	}
	k.smooth = runningMedian(days, k.measured)
	return k
}

func dailyLevels(days [][]sample, profile []float64, level func([]sample, []float64) float64) map[int]float64 {
	levels := map[int]float64{}
	for _, samples := range days {
		if v := level(samples, profile); !math.IsNaN(v) {
			levels[samples[0].day] = v
		}
	}
	return levels
}

func meanLevel(samples []sample, profile []float64) float64 {
	var level ratio
	for _, s := range samples {
		level.add(s.value, profile[s.slot])
	}
	return level.or(math.NaN())
}

func medianLevel(samples []sample, profile []float64) float64 {
	var levels []float64
	for _, s := range samples {
		if profile[s.slot] > 0 {
			levels = append(levels, s.value/profile[s.slot])
		}
	}
	return median(levels)
}

// runningMedian smooths the levels. It takes out the typical growth first, so
// that the one-sided windows at the ends do not lag.
func runningMedian(days [][]sample, levels map[int]float64) map[int]float64 {
	var active []int
	var growths []float64
	for _, samples := range days {
		d := samples[0].day
		if levels[d] <= 0 {
			continue
		}
		active = append(active, d)
		if earlier := levels[d-week]; earlier > 0 {
			growths = append(growths, math.Log(levels[d]/earlier)/week)
		}
	}
	growth := 0.0
	if len(growths) >= week-2 {
		growth = median(growths)
	}
	smooth := map[int]float64{}
	if len(active) == 0 {
		return smooth
	}
	for _, samples := range days {
		d := samples[0].day
		i, _ := slices.BinarySearch(active, d)
		reach := max(narrowWindow/2, min(wideWindow/2, i, len(active)-1-i))
		first := max(0, min(i-reach, len(active)-2*reach-1))
		var near []float64
		for _, other := range active[first:min(len(active), first+2*reach+1)] {
			near = append(near, levels[other]*math.Exp(growth*clamp(float64(d-other), -wideWindow, wideWindow)))
		}
		smooth[d] = median(near)
	}
	return smooth
}

// medianProfile takes each slot's median. A slot seen under three times cannot
// outvote an outlier, so the same hour on like days, and on all days, vote too.
func medianProfile(samples []sample, levels map[int]float64, perDay int) []float64 {
	bySlot, byKind, byHour := make([][]float64, week*perDay), make([][]float64, 2*perDay), make([][]float64, perDay)
	for _, s := range samples {
		if level := levels[s.day]; level > 0 {
			kind := weekend(s.weekday)*perDay + s.hour
			bySlot[s.slot] = append(bySlot[s.slot], s.value/level)
			byKind[kind] = append(byKind[kind], s.value/level)
			byHour[s.hour] = append(byHour[s.hour], s.value/level)
		}
	}
	profile := make([]float64, week*perDay)
	for slot := range profile {
		hour := slot % perDay
		votes := byHour[hour]
		for _, finer := range [][]float64{byKind[weekend(slot/perDay)*perDay+hour], bySlot[slot]} {
			if len(finer) < 3 && len(votes) > 0 {
				finer = append(slices.Clone(finer), median(votes))
			}
			if len(finer) >= 3 {
				votes = finer
			}
		}
		if len(votes) > 0 {
			profile[slot] = median(votes)
		}
	}
	return profile
}

// clean splits the samples into the usual ones and the steps of outages and spikes.
func (s Series) clean(samples []sample, k sketch, noise noise) (usual []sample, unusual []int) {
	if s.Days() < 3 {
		return samples, nil
	}
	sigma := noise.robustSigma(samples, k.expected, s.Days())
	oddDays := k.oddDays()
	usual = make([]sample, 0, len(samples))
	for _, p := range samples {
		expected := k.expected(p.place)
		spread := sigma * noise.scale(expected)
		if s.Counted {
			spread = max(spread, math.Sqrt(max(expected*s.Step.Seconds(), 1))/s.Step.Seconds())
		}
		off := math.Abs(p.value - expected)
		outage := p.value < outageShare*expected && off > 2.5*spread
		if oddDays[p.day] || outage || off > max(outlierSigmas*spread, outlierShare*max(expected, noise.mean)) {
			unusual = append(unusual, p.index)
		} else {
			usual = append(usual, p)
		}
	}
	if len(unusual) > len(usual) {
		return samples, nil // there is no usual pattern to depart from
	}
	return usual, unusual
}

// oddDays finds days that are off as a whole, though no single step stands out.
func (k sketch) oddDays() map[int]bool {
	offs := map[int]float64{}
	var sizes []float64
	for d, level := range k.measured {
		if k.smooth[d] > 0 {
			offs[d] = math.Abs(level/k.smooth[d] - 1)
			sizes = append(sizes, offs[d])
		}
	}
	odd := map[int]bool{}
	if len(sizes) < 2*week {
		return odd
	}
	limit := max(oddDayShare, oddDaySigmas*quantile(sizes, 0.75)/quartileSigmas*medianShortfall(float64(len(sizes))))
	for d, off := range offs {
		odd[d] = off > limit
	}
	return odd
}

// medianShortfall makes up for residuals from the median of a few weeks being
// smaller than the noise: one of them is often the median itself.
func medianShortfall(days float64) float64 { return 1 + week/max(days, week) }
