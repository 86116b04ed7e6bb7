package chart

import (
	"math"
	"strconv"
	"time"

	"gonum.org/v1/plot"

	"github.com/headroom-capacity/headroom/internal/units"
)

// A Unit says what an axis's values are.
type Unit int

// The units.
const (
	Plain   Unit = iota
	Seconds      // the axis picks a readable unit and adds it to its label
	Share        // 0 to 1, shown in percent
	Instant      // Unix seconds, shown in UTC
)

// An Axis starts at zero and ends past the data, unless told otherwise.
type Axis struct {
	Label string
	Unit  Unit
	Log   bool    // logarithmic; values of 0 or less are left out
	Tight bool    // start near the data, not at zero
	Max   float64 // if set, the end; what lies beyond is cut off
}

func (a Axis) shows(v float64) bool { return finite(v) && (!a.Log || v > 0) }

// apply sets the range and the ticks that suit the values.
func (a Axis) apply(axis *plot.Axis, values []float64) {
	low, high := a.span(values)
	axis.Min, axis.Max = low, high
	axis.Label.Text = shorten(a.Label, 70)
	length, suffix := 1.0, ""
	switch a.Unit {
	case Instant:
		axis.Tick.Marker = calendarTicks(low, high)
		return
	case Share:
		length, suffix = 0.01, "%"
	case Seconds:
		var name string
		name, length = units.TimeUnit(high / 2)
		axis.Label.Text += " (" + name + ")"
	}
	positions := roundSteps(low/length, high/length)
	if a.Log {
		axis.Scale = plot.LogScale{}
		if steps := decadeSteps(low/length, high/length); len(steps) >= 3 {
			positions = steps
		}
	}
	var ticks plot.ConstantTicks
	for _, v := range positions {
		label := strconv.FormatFloat(v, 'g', 6, 64)
		if math.Abs(v) >= 1000 && math.Abs(v) < 1e12 && v == math.Trunc(v) {
			label = units.Count(v)
		}
		ticks = append(ticks, plot.Tick{Value: min(max(v*length, low), high), Label: label + suffix})
	}
	axis.Tick.Marker = ticks
}

func (a Axis) span(values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if a.shows(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		low, high = 1, 1
	}
	switch pad := (high - low) / 25; {
	case a.Log:
		low, high = low/1.15, high*1.15
	case a.Unit == Instant:
	case a.Tight:
		low, high = low-pad, high+pad
	default:
		low, high = min(0, low*1.04), max(0, high*1.04)
	}
	if a.Max > low && finite(a.Max) && a.Max != 0 {
		high = a.Max
	}
	if high-low <= math.Abs(low)*1e-12 {
		high = low + max(1, math.Abs(low)*1e-6)
	}
	return low, high
}

// roundSteps returns four to eight multiples of 1, 2 or 5 times a power of ten.
func roundSteps(low, high float64) []float64 {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/8)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= 8 {
			step *= factor
			break
		}
	}
	var steps []float64
	for i := math.Ceil(low/step - 1e-9); i*step <= high+step*1e-9 && len(steps) < 12; i++ {
		steps = append(steps, i*step+0) // adding 0 turns -0 into 0
	}
	return steps
}

func decadeSteps(low, high float64) []float64 {
	factors := []float64{1, 2, 5}
	if high/low > 2000 {
		factors = factors[:1]
	}
	var steps []float64
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
		for _, factor := range factors {
			if v := factor * math.Pow(10, power); v >= low && v <= high {
				steps = append(steps, v)
			}
		}
	}
	return steps
}

// calendarTicks falls on whole minutes, hours, days, Mondays or months.
func calendarTicks(low, high float64) (ticks plot.ConstantTicks) {
	const day = 24 * time.Hour
	first, last := time.Unix(int64(low), 0).UTC(), time.Unix(int64(high), 0).UTC()
	add := func(t time.Time, layout string) {
		if v := float64(t.Unix()); v >= low && v <= high {
			ticks = append(ticks, plot.Tick{Value: v, Label: t.Format(layout)})
		}
	}
	for _, step := range []time.Duration{
		time.Second, 5 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute,
		time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day, 2 * day, 7 * day, 14 * day,
	} {
		if (high-low)/step.Seconds() > 8 {
			continue
		}
		for t := first.Truncate(step); !t.After(last); t = t.Add(step) {
			switch {
			case step < time.Minute:
				add(t, "15:04:05")
			case step >= day || (step >= time.Hour && t.Hour() == 0):
				add(t, "2 Jan")
			default:
				add(t, "15:04")
			}
		}
		return ticks
	}
	months := int((high-low)/(8*30*day).Seconds()) + 1
	for t := time.Date(first.Year(), first.Month(), 1, 0, 0, 0, 0, time.UTC); !t.After(last); t = t.AddDate(0, months, 0) {
		add(t, "Jan 2006")
	}
	return ticks
}
