// Package series forecasts one quantity that was measured on a regular grid.
//
// The quantity is a level times a weekly profile, plus noise. Fit
//
//  1. sets aside outages and spikes, judged against medians;
//  2. builds the profile in layers, keeping only those that pass an F-test;
//  3. fits a trend to the daily levels, if there is one; and
//  4. learns from the residuals how far the next days will follow the last.
package series

import (
	"math"
	"slices"
	"time"
)

const (
	day       = 24 * time.Hour
	week      = 7 // days
	secondsIn = 86400.0
)

// A Grid numbers the steps of time from the Unix epoch.
type Grid struct {
	Step time.Duration  // divides a day
	Zone *time.Location // whose clock the seasons follow
}

// Start returns the instant at which a step starts.
func (g Grid) Start(index int) time.Time {
	return time.Unix(int64(index)*int64(g.Step/time.Second), 0).UTC()
}

// Index returns the step that holds an instant.
func (g Grid) Index(t time.Time) int {
	return int(math.Floor(float64(t.Unix()) / g.Step.Seconds()))
}

// PerDay returns the number of steps in a day.
func (g Grid) PerDay() int { return int(day / g.Step) }

// Day returns the local calendar day of a step, counted from the Unix epoch.
func (g Grid) Day(index int) int { return g.place(index).day }

// Slot returns a step's position in the local week.
func (g Grid) Slot(index int) int { return g.place(index).slot }

// A place is a step's position on the local calendar.
type place struct {
	index   int
	at      float64 // the middle of the step, in days since the Unix epoch
	day     int
	weekday int // 0 is Sunday
	hour    int // the step of the day
	slot    int // the step of the week
}

func (g Grid) place(index int) place {
	middle := g.Start(index).Add(g.Step / 2).In(g.Zone)
	_, offset := middle.Zone()
	local := float64(middle.Unix() + int64(offset))
	p := place{index: index, at: float64(middle.Unix()) / secondsIn, weekday: int(middle.Weekday())}
	p.day = int(math.Floor(local / secondsIn))
	p.hour = int((local - float64(p.day)*secondsIn) / g.Step.Seconds())
	p.slot = p.weekday*g.PerDay() + p.hour
	return p
}

// weekend is 1 on Saturday and Sunday, else 0.
func weekend(weekday int) int {
	if weekday == int(time.Saturday) || weekday == int(time.Sunday) {
		return 1
	}
	return 0
}

// A Series holds consecutive steps of a grid.
type Series struct {
	Grid
	First  int       // the step of Values[0]
	Values []float64 // not negative; NaN where nothing was measured
	// Counted marks a rate of events per second, which cannot be steadier than chance allows.
	Counted bool
}

// End returns the step after the last.
func (s Series) End() int { return s.First + len(s.Values) }

// At returns the value of a step, or NaN.
func (s Series) At(index int) float64 {
	if index < s.First || index >= s.End() {
		return math.NaN()
	}
	return s.Values[index-s.First]
}

// Before returns the part of the series that precedes a step.
func (s Series) Before(index int) Series {
	s.Values = s.Values[:max(0, min(len(s.Values), index-s.First))]
	return s
}

// Days returns how much time was measured.
func (s Series) Days() float64 {
	measured := 0
	for _, v := range s.Values {
		if !math.IsNaN(v) {
			measured++
		}
	}
	return float64(measured) / float64(s.PerDay())
}

type sample struct {
	place
	value float64
}

func (s Series) samples() []sample {
	samples := make([]sample, 0, len(s.Values))
	for i, v := range s.Values {
		if !math.IsNaN(v) {
			samples = append(samples, sample{s.place(s.First + i), v})
		}
	}
	return samples
}

// byDay cuts samples into calendar days, without copying them.
func byDay(samples []sample) [][]sample {
	var days [][]sample
	start := 0
	for i := range samples {
		if i+1 == len(samples) || samples[i+1].day != samples[i].day {
			days = append(days, samples[start:i+1])
			start = i + 1
		}
	}
	return days
}

// quantile interpolates between the order statistics. It is NaN for no values.
func quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	whole, part := math.Modf(p * float64(len(sorted)-1))
	low := int(whole)
	return sorted[low] + part*(sorted[min(low+1, len(sorted)-1)]-sorted[low])
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// A ratio is a quotient of two sums.
type ratio struct{ above, below float64 }

func (r *ratio) add(above, below float64) {
	r.above += above
	r.below += below
}

// or returns the quotient, or the fallback if nothing was added below.
func (r ratio) or(fallback float64) float64 {
	if r.below <= 0 {
		return fallback
	}
	return r.above / r.below
}

func clamp(v, low, high float64) float64 { return max(low, min(high, v)) }

func square(v float64) float64 { return v * v }
