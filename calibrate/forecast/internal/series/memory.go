package series

import "math"

const (
	weeklyGain = 0.4  // the share of a week's departure that is remembered
	weeklyFade = 0.75 // the share of that which is left a week later
	// An unusual value may be the start of a change, so it is remembered too, but
	// only up to this multiple of the 90% interval.
	rememberedReach = 1.5
)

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

// remember fills the memory from all samples, if the usual ones show that the series wanders.
func (m *Model) remember(all []sample) {
	perDay := m.grid.PerDay()
	_, fade := lastDays(m.residuals, perDay)
	// A gain under 2% could be chance.
	if _, errors := smoothSlots(m.residuals, perDay); fade == 0 && !(meanSize(errors) < 0.98*meanSize(m.residuals)) {
		return
	}
	residuals := make([]sample, 0, len(all))
	for _, s := range all {
		if fitted := m.fitted(s.place); m.noise.active(fitted) && s.value >= outageShare*fitted {
			residual := (s.value - fitted) / m.noise.scale(fitted)
			residuals = append(residuals, sample{s.place, clamp(residual, rememberedReach*m.low, rememberedReach*m.high)})
		}
	}
	m.memory.slots, residuals = smoothSlots(residuals, perDay)
	m.memory.days, m.memory.fade = lastDays(residuals, perDay)
}

// smoothSlots runs exponential smoothing over each slot of the week. It returns
// the final means, and the errors that they made a week ahead.
func smoothSlots(residuals []sample, perDay int) (slots []float64, errors []sample) {
	slots, errors = make([]float64, week*perDay), make([]sample, 0, len(residuals))
	for _, r := range residuals {
		miss := r.value - slots[r.slot]
		slots[r.slot] += weeklyGain * miss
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
	if correlation.or(0)*math.Sqrt(float64(len(medians))) < 2 || correlation.below < 1e-12 {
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
