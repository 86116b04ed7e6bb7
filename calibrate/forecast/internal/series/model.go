package series

import (
	"math"
	"slices"
	"time"
)

// A Model is a fitted series.
type Model struct {
	// Unusual lists, in order, the steps set aside as outages or spikes.
	Unusual []int

	grid   Grid
	last   place
	noise  noise
	season season
	trend  trend
	// swing, if not 0, is the fixed level that scales the season: load is added
	// to all hours alike, instead of in proportion.
	swing  float64
	memory memory
	stated *float64 // compound growth a day, in place of the trend

	residuals   []sample // in units of the noise's scale
	low, high   float64  // their 5% and 95% quantiles
	seasonError float64  // the margin of the profile, in the same units
}

// Fit models the series. It returns nil if nothing was measured.
func Fit(s Series) *Model {
	samples := s.samples()
	if len(samples) == 0 {
		return nil
	}
	m := &Model{grid: s.Grid, last: samples[len(samples)-1].place}
	samples = sinceLaunched(sinceRetired(samples))
	sketch := drawSketch(samples, s.PerDay())
	m.noise = fitNoise(samples, sketch.expected)
	all := samples
	samples, m.Unusual = s.clean(samples, sketch, m.noise)
	m.refit(samples, s.firstGuess(samples, sketch))
	m.refit(samples, m.level)
	if swing := m.trend.value(samples[len(samples)/2].at); m.addsEvenly(samples, swing) {
		m.swing = swing
		for range 3 {
			m.refit(m.inProportion(samples), m.level)
		}
	}
	m.noise = fitNoise(samples, m.fitted)
	m.measureScatter(samples)
	m.remember(all)
	return m
}

// sinceRetired keeps only the zeros, if a series ends in two weeks of them.
// That is no outage any more.
func sinceRetired(samples []sample) []sample {
	first := len(samples)
	for first > 0 && samples[first-1].value == 0 {
		first--
	}
	if first < len(samples) && samples[len(samples)-1].day-samples[first].day >= 2*week {
		return samples[first:]
	}
	return samples
}

// sinceLaunched drops a week or more of zeros at the start.
func sinceLaunched(samples []sample) []sample {
	first := slices.IndexFunc(samples, func(s sample) bool { return s.value > 0 })
	if first > 0 && samples[first].day-samples[0].day >= week {
		return samples[first:]
	}
	return samples
}

// firstGuess is the level against which the season is first measured.
func (s Series) firstGuess(samples []sample, k sketch) func(place) float64 {
	var mean ratio
	for _, p := range samples {
		mean.add(p.value, 1)
	}
	long := s.Days() >= trendDays
	return func(p place) float64 {
		if level := k.smooth[p.day]; level > 0 && long {
			return level
		}
		return mean.or(0)
	}
}

// refit fits the season given a level, then the trend given that season.
func (m *Model) refit(samples []sample, guess func(place) float64) {
	m.season = fitSeason(samples, guess, m.noise, m.grid.PerDay())
	relative := noise{1, m.noise.power}
	var levels []level
	for _, samples := range byDay(samples) {
		var value, at ratio
		for _, s := range samples {
			share := m.season.profile[s.slot]
			weight := share / square(relative.scale(share))
			value.add(weight*s.value, weight*share)
			at.add(weight*share*s.at, weight*share)
		}
		if value.below > 0 {
			levels = append(levels, level{at.or(0), value.or(0), value.below})
		}
	}
	if len(levels) == 0 {
		levels = []level{{m.last.at, 0, 1}}
	}
	m.trend = fitTrend(levels)
}

func (m *Model) level(p place) float64 { return m.trend.value(p.at) }

func (m *Model) fitted(p place) float64 { return m.shaped(m.level(p), p) }

// shaped applies the season to a level.
func (m *Model) shaped(level float64, p place) float64 {
	if m.swing != 0 {
		return max(0, level+m.swing*(m.season.profile[p.slot]-1))
	}
	return level * m.season.profile[p.slot]
}

// addsEvenly reports whether the season kept its size while the level moved.
func (m *Model) addsEvenly(samples []sample, swing float64) bool {
	var fit ratio
	residuals := make([]residual, 0, len(samples))
	for _, s := range samples {
		scale := m.noise.scale(m.fitted(s.place))
		r := residual{0, (s.value - m.fitted(s.place)) / scale, m.evenGap(s.place, swing) / scale}
		fit.add(r.exposure*r.value, square(r.exposure))
		residuals = append(residuals, r)
	}
	var squares, lagged, previous float64
	for _, r := range residuals {
		left := r.value - fit.or(0)*r.exposure
		squares, lagged, previous = squares+square(left), lagged+left*previous, left
	}
	correlation := clamp(ratio{lagged, squares}.or(0), 0, 0.95)
	variance := squares / float64(len(samples)) * (1 + correlation) / (1 - correlation)
	return fit.or(0) > 0.5 && fit.or(0)*fit.above > 16*variance
}

// evenGap is what a season of fixed size has over one that grows with the level.
func (m *Model) evenGap(p place, swing float64) float64 {
	return (m.season.profile[p.slot] - 1) * (swing - m.level(p))
}

// inProportion rewrites samples as they would be if the season grew with the level.
func (m *Model) inProportion(samples []sample) []sample {
	samples = slices.Clone(samples)
	for i, s := range samples {
		samples[i].value -= m.evenGap(s.place, m.swing)
	}
	return samples
}

func (m *Model) measureScatter(samples []sample) {
	values := make([]float64, 0, len(samples))
	m.residuals = make([]sample, 0, len(samples))
	// A fit follows some of the noise, so its residuals understate it.
	n, p := float64(len(samples)), float64(m.season.parameters)
	widen := math.Sqrt(n / max(n-p, n/4))
	for _, s := range samples {
		if fitted := m.fitted(s.place); m.noise.active(fitted) {
			value := widen * (s.value - fitted) / m.noise.scale(fitted)
			m.residuals, values = append(m.residuals, sample{s.place, value}), append(values, value)
		}
	}
	if len(values) > 0 {
		m.low, m.high = min(0, quantile(values, tail)), max(0, quantile(values, 1-tail))
		m.seasonError = (m.high - m.low) / 2 * math.Sqrt(p/n)
	}
}

// Grow replaces the trend by a stated rate: load multiplies by e^perDay each day.
func (m *Model) Grow(perDay float64) { m.stated = &perDay }

// An Estimate is a forecast of one step. Its margins reach to the ends of 90% intervals.
type Estimate struct {
	Mean float64
	// Below and Above bound the error of Mean itself.
	Below, Above float64
	// Under and Over bound the noise of a measurement around the true mean.
	Under, Over float64
}

// Predict forecasts a step after the last that was measured.
func (m *Model) Predict(index int) Estimate {
	p := m.grid.place(index)
	at, growth := p.at, 1.0
	if m.stated != nil {
		at, growth = m.last.at, math.Exp(min(*m.stated*(p.at-m.last.at), maxExponent))
	}
	level := m.trend.value(at)
	below, above := m.trend.bounds(at)
	usual := m.shaped(level, p)
	if usual == 0 && level > 0 {
		return Estimate{}
	}
	scale := m.noise.scale(growth * usual)
	unsure := m.seasonError * scale
	return Estimate{
		Mean:  max(0, growth*usual+scale*m.memory.recall(p, p.at-m.last.at)),
		Below: math.Hypot(unsure, growth*(usual-m.shaped(max(0, level-below), p))),
		Above: math.Hypot(unsure, growth*(m.shaped(level+above, p)-usual)),
		Under: -scale * m.low,
		Over:  scale * m.high,
	}
}

// Smoothing returns the noise of a mean over some steps, as a share of one step's.
func (m *Model) Smoothing(steps int) float64 {
	size := max(1, min(steps, len(m.residuals)/8))
	var single, pooled ratio
	for block := range slices.Chunk(m.residuals, size) {
		var mean ratio
		for _, r := range block {
			mean.add(r.value, 1)
			single.add(square(r.value), 1)
		}
		pooled.add(mean.below*square(mean.or(0)), mean.below)
	}
	return math.Sqrt(clamp(ratio{pooled.above, single.above}.or(1), 1/float64(max(steps, 1)), 1))
}

// A Description says what a model found.
type Description struct {
	Daily, Weekly bool
	Trending      bool
	Compound      bool    // compound growth fits better than steady growth
	Level         float64 // at the last measurement
	Growth        float64 // measured, as a share of Level a day
	// Change is when the level jumped by the factor Jump or, if Jump is 0, changed its slope.
	Change time.Time
	Jump   float64
}

// Describe says what the model found.
func (m *Model) Describe() Description {
	best := m.trend.curves[0]
	d := Description{Daily: m.season.daily, Weekly: m.season.weekly, Trending: best.sloped, Compound: best.compound}
	d.Level = m.trend.value(m.last.at)
	d.Growth = ratio{m.trend.value(m.last.at+0.5) - m.trend.value(m.last.at-0.5), d.Level}.or(0)
	if at := max(best.stepAt, best.bendAt); at != 0 {
		d.Change = time.Unix(int64(at*secondsIn), 0).UTC().Round(time.Hour)
	}
	if best.stepAt != 0 {
		d.Jump = ratio{m.trend.value(best.stepAt), m.trend.value(best.stepAt - 1e-6)}.or(math.Inf(1))
	}
	return d
}
