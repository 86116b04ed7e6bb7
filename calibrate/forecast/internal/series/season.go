package series

import "slices"

// The accepted chances of finding a season in noise. A weekday layer has few
// measurements, so it must settle for less certainty.
const (
	hourAlpha    = 0.001
	weekdayAlpha = 0.003
)

// A season is a weekly profile with a mean of 1.
type season struct {
	profile       []float64 // by slot
	daily, weekly bool
	parameters    int
}

// A seasonFit builds a season from measurements divided by their level.
type seasonFit struct {
	season
	perDay   int
	days     [][]sample
	noise    noise
	weekdays [week]float64
	shape    []float64 // by slot; the profile without the weekday's factor
}

func fitSeason(samples []sample, level func(place) float64, n noise, perDay int) season {
	relative := make([]sample, 0, len(samples))
	for _, s := range samples {
		if l := level(s.place); l > 0 {
			relative = append(relative, sample{s.place, s.value / l})
		}
	}
	f := seasonFit{perDay: perDay, days: byDay(relative), noise: noise{1, n.power}}
	f.shape = slices.Repeat([]float64{1}, week*perDay)
	f.weekdays = [week]float64{1, 1, 1, 1, 1, 1, 1}

	rough := f.roughShape()
	f.fitWeekdays(rough)
	if perDay > 1 {
		f.fitHours(rough)
	}
	var mean ratio
	for slot, shape := range f.shape {
		f.profile = append(f.profile, max(0, shape*f.weekdays[slot/perDay]))
		mean.add(f.profile[slot], 1)
	}
	if mean.above > 0 {
		for slot := range f.profile {
			f.profile[slot] /= mean.or(1)
		}
	}
	return f.season
}

// roughShape is the plain mean by hour. It lets days with gaps be compared with whole ones.
func (f *seasonFit) roughShape() []float64 {
	shape := slices.Clone(f.shape)
	for range 3 {
		hours := make([]ratio, f.perDay)
		for _, samples := range f.days {
			level := meanLevel(samples, shape)
			for _, s := range samples {
				if level > 0 {
					hours[s.hour].add(s.value, level)
				}
			}
		}
		for slot := range shape {
			shape[slot] = hours[slot%f.perDay].or(1)
		}
	}
	return shape
}

// fitWeekdays tries a weekend first, as one contrast is easier to see than six.
func (f *seasonFit) fitWeekdays(shape []float64) {
	spent := 1
	for _, grouping := range []struct {
		groups int
		of     func(weekday int) int
	}{{2, weekend}, {week, func(weekday int) int { return weekday }}} {
		var residuals []residual
		var mean ratio
		for _, samples := range f.days {
			weekday := samples[0].weekday
			if level := meanLevel(samples, shape); level >= 0 && 2*len(samples) >= f.perDay {
				residuals = append(residuals, residual{grouping.of(weekday), level - f.weekdays[weekday], 1})
				mean.add(level-f.weekdays[weekday], 1)
			}
		}
		for i := range residuals {
			residuals[i].value -= mean.or(0)
		}
		effects := layer{grouping.groups, spent, 1, weekdayAlpha}.effects(residuals)
		if effects == nil {
			continue
		}
		for weekday := range f.weekdays {
			f.weekdays[weekday] = max(0, f.weekdays[weekday]+mean.or(0)+effects[grouping.of(weekday)])
		}
		f.weekly, spent = true, grouping.groups
	}
	f.parameters += spent - 1
}

// fitHours gives all days one shape, then weekends their own, then each weekday.
func (f *seasonFit) fitHours(rough []float64) {
	spent, guide := 0, rough
	for _, grouping := range []struct {
		days int
		of   func(weekday int) int
	}{{1, func(int) int { return 0 }}, {2, weekend}, {week, func(weekday int) int { return weekday }}} {
		group := func(slot int) int { return grouping.of(slot/f.perDay)*f.perDay + slot%f.perDay }
		free := 1 - 1/float64(f.perDay)
		effects := layer{grouping.days * f.perDay, spent, free, hourAlpha}.effects(f.hourResiduals(guide, group))
		guide = f.shape
		if effects == nil {
			continue
		}
		for slot := range f.shape {
			f.shape[slot] = max(0, f.shape[slot]+effects[group(slot)])
		}
		f.daily, f.weekly = true, f.weekly || grouping.days > 1
		spent = grouping.days * f.perDay
	}
	f.parameters += spent
}

// hourResiduals takes each day's own level out, so that a busy day is not taken for busy hours.
func (f *seasonFit) hourResiduals(guide []float64, group func(slot int) int) []residual {
	residuals := make([]residual, 0, len(f.days)*f.perDay)
	for _, samples := range f.days {
		level := meanLevel(samples, guide)
		if !(level > 0) {
			continue
		}
		for _, s := range samples {
			scale := f.noise.scale(f.weekdays[s.weekday] * guide[s.slot])
			residuals = append(residuals, residual{group(s.slot), (s.value - level*f.shape[s.slot]) / scale, level / scale})
		}
	}
	return residuals
}
