package forecast

import (
	"math"
	"slices"

	"github.com/headroom-capacity/headroom/calibrate/forecast/internal/series"
	"github.com/headroom-capacity/headroom/operational"
)

const (
	folds = 4
	// Intervals are widened only where the back-test asks for more than chance
	// would, and never by more than mostWidening.
	leastWidening = 1.15
	mostWidening  = 3
)

// A tally adds up the errors of a back-test.
type tally struct {
	errors, naive, peaks operational.Sum
	misses               []float64 // each error as a multiple of the interval's reach
}

// backtest forecasts each of the last weeks, or days if the series is short,
// from the time before it. It also returns the factor by which the intervals
// would have had to be wider to cover 90% of the measurements.
func backtest(s series.Series, unusual []int) (*Backtest, float64) {
	usual := s
	usual.Values = slices.Clone(s.Values)
	for _, index := range unusual {
		usual.Values[index-s.First] = math.NaN()
	}
	lead, naive := 7*s.PerDay(), "repeating the week before"
	if s.Before(s.End()-lead).Days() < daysForStated {
		lead, naive = s.PerDay(), "repeating the day before"
	}
	var t tally
	for fold := 1; fold <= folds; fold++ {
		origin := s.End() - fold*lead
		// After the first, a fold needs two cycles, as the real forecast would have more still.
		if known := s.Before(origin); known.Days()*float64(s.PerDay()) >= 0.9*float64(min(fold, 2)*lead) {
			t.compare(series.Fit(known), usual, origin, lead)
		}
	}
	if !t.errors.Known() {
		return nil, 1
	}
	slices.Sort(t.misses)
	covered, _ := slices.BinarySearch(t.misses, 1+1e-9)
	test := &Backtest{
		Days: float64(len(t.misses)) / float64(s.PerDay()), Error: t.errors.Mean(), Naive: naive, NaiveError: t.naive.Mean(),
		PeakError: t.peaks.Mean(), Coverage: float64(covered) / float64(len(t.misses)),
	}
	if widen := t.misses[len(t.misses)*9/10]; widen > leastWidening && s.Days() >= 3*7 {
		return test, min(widen, mostWidening)
	}
	return test, 1
}

// compare scores both forecasts on the same steps. The naive one is spared last
// week's outages and spikes too, so that it is not beaten on those alone.
func (t *tally) compare(model *series.Model, usual series.Series, origin, lead int) {
	for start := origin; start < origin+lead; start += usual.PerDay() {
		var peak operational.Sum
		highest := -1.0
		for index := start; index < start+usual.PerDay(); index++ {
			measured, before := usual.At(index), usual.At(index-lead)
			if math.IsNaN(measured) || math.IsNaN(before) {
				continue
			}
			e := model.Predict(index)
			miss := operational.Sum{Total: math.Abs(e.Mean - measured), Weight: measured}
			t.errors = t.errors.Plus(miss)
			t.naive = t.naive.Plus(operational.Sum{Total: math.Abs(before - measured), Weight: measured})
			t.misses = append(t.misses, reaches(e, measured))
			if e.Mean > highest {
				peak, highest = miss, e.Mean
			}
		}
		t.peaks = t.peaks.Plus(peak)
	}
}

// reaches returns a measurement's distance from the estimate: 1 at the end of the interval.
func reaches(e series.Estimate, measured float64) float64 {
	distance, reach := measured-e.Mean, math.Hypot(e.Above, e.Over)
	if distance < 0 {
		distance, reach = -distance, math.Hypot(e.Below, e.Under)
	}
	if distance <= 1e-9*measured {
		return 0
	}
	return distance / reach
}
