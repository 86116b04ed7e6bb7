package series

import "math"

// weeklyFade is the share of a remembered departure that is left a week later.
const weeklyFade = 0.75

// A memory carries recent departures from the trend and season into the next
// days. Real load wanders: the last weeks say more about the next than a mean
// over months does. Where the residuals are plain noise, it is empty.
type memory struct {
	slots []float64 // a moving mean of each slot's residuals
	days  float64   // the same for whole days, of what slots leaves
	fade  float64   // the share of days that is left a day later
}

// recall returns the expected residual some days ahead, in units of the noise.
func (m memory) recall(p place, lead float64) float64 {
	residual := m.days * math.Pow(m.fade, max(lead, 0)+0.5)
	if m.slots != nil {
		residual += m.slots[p.slot] * math.Pow(weeklyFade, max(0, lead/week-1))
	}
	return residual
}

func fitMemory(samples []sample, fitted func(place) float64, n noise, perDay int) memory {
	residuals := make([]sample, 0, len(samples))
	for _, s := range samples {
		if f := fitted(s.place); n.active(f) {
			residuals = append(residuals, sample{s.place, (s.value - f) / n.scale(f)})
		}
	}
	var m memory
	left := residuals
	lowest := 0.98 * meanSize(residuals) // a smaller gain could be chance
	for _, gain := range []float64{0.1, 0.2, 0.35, 0.5, 0.7} {
		slots, errors := smoothSlots(residuals, gain, perDay)
		if size := meanSize(errors); size < lowest {
			m.slots, left, lowest = slots, errors, size
		}
	}
	m.days, m.fade = lastDays(left, perDay)
	return m
}

// smoothSlots runs exponential smoothing over each slot of the week. It returns
// the final means, and the errors that they made a week ahead.
func smoothSlots(residuals []sample, gain float64, perDay int) (slots []float64, errors []sample) {
	slots, errors = make([]float64, week*perDay), make([]sample, 0, len(residuals))
	for _, r := range residuals {
		miss := r.value - slots[r.slot]
		slots[r.slot] += gain * miss
		errors = append(errors, sample{r.place, miss})
	}
	return slots, errors
}

// lastDays returns the median residual of the last day's worth of steps, and the
// correlation of one day's with the next, if that is more than chance.
func lastDays(residuals []sample, perDay int) (latest, fade float64) {
	var medians []float64
	for end := len(residuals); end >= perDay; end -= perDay {
		var values []float64
		for _, r := range residuals[end-perDay : end] {
			values = append(values, r.value)
		}
		medians = append(medians, median(values))
	}
	var correlation ratio
	for i := 1; i < len(medians); i++ {
		correlation.add(medians[i]*medians[i-1], (square(medians[i])+square(medians[i-1]))/2)
	}
	if correlation.or(0)*math.Sqrt(float64(len(medians))) < 2 {
		return 0, 0
	}
	return medians[0], min(correlation.or(0), 0.95)
}

func meanSize(residuals []sample) float64 {
	var size ratio
	for _, r := range residuals {
		size.add(math.Abs(r.value), 1)
	}
	return size.or(0)
}
