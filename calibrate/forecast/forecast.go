// Package forecast predicts each class's load, and the date at which each
// device saturates and each goal is first missed.
//
// Run works in five steps:
//
//  1. It takes each class's rate by the hour. Unmeasured time stays unknown.
//  2. It sets outages and spikes aside, then fits a trend and daily and weekly
//     seasons, each only if the data show it beyond chance.
//  3. It forecasts the log's own last weeks from the time before them, and widens
//     the intervals if they proved too narrow.
//  4. It feeds every hour of the forecast through the model, so that the peaks
//     set the dates.
//  5. It does so again at both ends of the intervals of the trend and the demands,
//     which gives each date its range.
package forecast

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/calibrate/forecast/internal/series"
	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/internal/suggest"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

// The measured days that dates need: two weekly cycles, or one if the growth is
// stated, less a little for gaps.
const (
	daysForTrend  = 13
	daysForStated = 6.5
)

// Run forecasts the log, whose periods should be no longer than an hour.
//
// The model must be calibrated on the same log. If it is nil, goals get no
// dates, and each device's own utilization is extrapolated where it was measured.
func Run(ctx context.Context, log *operational.Log, model *calibrate.Result, goals []plan.Goal, options Options) (*Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &forecaster{options: options.withDefaults(), result: &Result{Points: []Point{}, Classes: []Class{}, Devices: []Device{}, Goals: []Goal{}}}
	var err error
	if f.past, err = readPast(log, model, f.options); err != nil {
		return nil, err
	}
	f.placeHorizon()
	f.batches = batchClasses(model)
	if err := f.forecastClasses(ctx); err != nil {
		return nil, err
	}
	if model != nil && model.Network != nil && len(f.loads) > 0 {
		err = f.feedModel(ctx, model, goals)
	} else {
		err = f.extrapolateDevices(ctx, goals)
	}
	if err != nil {
		return nil, err
	}
	f.rankDevices()
	f.result.Findings = finding.Fold(f.result.Findings)
	return f.result, nil
}

type forecaster struct {
	options Options
	past    *past
	// The steps that are predicted: those of the horizon, and a week at least.
	first, steps int
	// horizon counts those that lie within the horizon.
	horizon int
	loads   map[string][]series.Estimate // by class
	batches map[string]bool
	result  *Result
}

func (f *forecaster) placeHorizon() {
	period, grid := f.options.Period, f.past.grid
	start := f.periodOf(f.past.end)
	if start.Before(f.past.end) {
		start = start.Add(period)
	}
	f.result.Start, f.result.End = start, start.Add((f.options.Horizon+period-1)/period*period)
	f.first = grid.Index(start)
	f.horizon = grid.Index(f.result.End.Add(-time.Second)) + 1 - f.first
	f.steps = max(f.horizon, f.week())
}

func (f *forecaster) week() int { return 7 * f.past.grid.PerDay() }

// periodOf returns the start of the clock-aligned period that holds an instant.
func (f *forecaster) periodOf(t time.Time) time.Time {
	grid := series.Grid{Step: f.options.Period}
	return grid.Start(grid.Index(t))
}

// date turns a predicted step into the start of its period, or nil if it lies outside the horizon.
func (f *forecaster) date(step int) *time.Time {
	if step < 0 || step >= f.horizon || !f.result.Dated {
		return nil
	}
	t := f.periodOf(f.timeOf(step))
	if t.Before(f.result.Start) {
		t = f.result.Start
	}
	return &t
}

func (f *forecaster) timeOf(step int) time.Time { return f.past.grid.Start(f.first + step) }

func (f *forecaster) forecastClasses(ctx context.Context) error {
	names := sortedKeys(f.past.rates)
	for _, g := range f.options.Growth {
		if g.Class != "" && !slices.Contains(names, g.Class) {
			return fmt.Errorf("growth is stated for the class %q, which the log does not count: %s", g.Class, suggest.Hint(g.Class, names))
		}
	}
	f.loads = map[string][]series.Estimate{}
	for _, name := range names {
		if err := ctx.Err(); err != nil {
			return err
		}
		if since, ended := f.past.ended[name]; ended {
			f.endClass(name, since)
		} else {
			f.forecastClass(name, f.past.rates[name])
		}
	}
	slices.SortStableFunc(f.result.Points, func(a, b Point) int { return a.Time.Compare(b.Time) })
	return nil
}

func (f *forecaster) forecastClass(name string, rates series.Series) {
	model, estimates, stated := f.predict(name, rates)
	test, widen := backtest(rates, model.Unusual)
	f.loads[name] = estimates

	found := model.Describe()
	class := Class{
		Name: name, Batch: f.batches[name], Days: rates.Days(), Level: found.Level, Trend: trendOf(found), Growth: 7 * found.Growth,
		Daily: found.Daily, Weekly: found.Weekly, Backtest: test,
		Hours: measurements(rates, model.Unusual),
	}
	if !math.IsNaN(stated) {
		class.Trend, class.Growth = Stated, math.Expm1(7*stated)
	} else if class.Batch {
		class.Trend, class.Growth = Flat, 0
	}
	class.Past = f.pastPeaks(class.Hours)
	class.Peaks = f.futurePeaks(name, estimates, widen)
	f.result.Classes = append(f.result.Classes, class)
	f.result.Points = append(f.result.Points, f.points(name, model, estimates, widen)...)
	f.result.Findings = append(f.result.Findings, classFindings(class, found, f.past.end)...)
}

// predict fits a series and predicts every step. It also returns the stated
// growth a day, or NaN.
func (f *forecaster) predict(class string, s series.Series) (*series.Model, []series.Estimate, float64) {
	model, stated, needed := series.Fit(s), math.NaN(), float64(daysForTrend)
	if growth, found := f.options.growthOf(class); f.batches[class] && growth.Class == "" {
		model.Grow(0) // what a batch class completes is an effect of the other loads, and no load that grows
	} else if found {
		stated, _ = growth.perDay() // Validate has checked it
		model.Grow(stated)
		needed = daysForStated
	}
	f.result.Dated = f.result.Dated || s.Days() >= needed
	estimates := make([]series.Estimate, f.steps)
	for i := range estimates {
		estimates[i] = model.Predict(f.first + i)
	}
	return model, estimates, stated
}

func trendOf(found series.Description) Trend {
	switch {
	case !found.Trending:
		return Flat
	case found.Compound:
		return Compound
	}
	return Linear
}

// points averages the predicted steps over each period.
func (f *forecaster) points(class string, model *series.Model, estimates []series.Estimate, widen float64) []Point {
	period, grid := f.options.Period, f.past.grid
	smoothing := model.Smoothing(int(period / grid.Step))
	var points []Point
	for start := f.result.Start; start.Before(f.result.End); start = start.Add(period) {
		var mean series.Estimate
		for index, share := range overlaps(grid, start, start.Add(period)) {
			e := estimates[index-f.first]
			mean.Mean += share * e.Mean
			mean.Below += share * e.Below
			mean.Above += share * e.Above
			mean.Under += share * e.Under * smoothing
			mean.Over += share * e.Over * smoothing
		}
		points = append(points, Point{start, class, mean.Mean, interval(mean, widen)})
	}
	return points
}

func interval(e series.Estimate, widen float64) solve.Interval {
	return solve.Interval{max(0, e.Mean-widen*math.Hypot(e.Below, e.Under)), e.Mean + widen*math.Hypot(e.Above, e.Over)}
}

func measurements(s series.Series, unusual []int) []Measurement {
	var measured []Measurement
	for i, rate := range s.Values {
		if !math.IsNaN(rate) {
			_, found := slices.BinarySearch(unusual, s.First+i)
			measured = append(measured, Measurement{s.Start(s.First + i), rate, found})
		}
	}
	return measured
}

func (f *forecaster) pastPeaks(measured []Measurement) []Measurement {
	return dailyPeaks(f.past.grid, measured, func(m Measurement) (time.Time, float64) { return m.Time, m.Rate })
}

func (f *forecaster) futurePeaks(class string, estimates []series.Estimate, widen float64) []Point {
	points := make([]Point, f.horizon)
	for i := range points {
		points[i] = Point{f.timeOf(i), class, estimates[i].Mean, interval(estimates[i], widen)}
	}
	return dailyPeaks(f.past.grid, points, func(p Point) (time.Time, float64) { return p.Time, p.ArrivalRate })
}

// dailyPeaks returns the highest step of each day. It skips a day that lacks
// over a quarter of its steps, as the peak may be among them.
func dailyPeaks[T any](grid series.Grid, steps []T, read func(T) (time.Time, float64)) []T {
	var peaks []T
	var peak T
	today, count, highest := 0, 0, 0.0
	finish := func() {
		if 4*count >= 3*grid.PerDay() {
			peaks = append(peaks, peak)
		}
	}
	for _, step := range steps {
		start, rate := read(step)
		if d := grid.Day(grid.Index(start)); d != today {
			finish()
			today, count = d, 0
		}
		if count++; count == 1 || rate > highest {
			peak, highest = step, rate
		}
	}
	finish()
	return peaks
}
