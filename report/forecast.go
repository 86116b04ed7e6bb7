package report

import (
	"slices"
	"time"

	"github.com/headroom-capacity/headroom/calibrate/forecast"
	"github.com/headroom-capacity/headroom/internal/csvout"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
)

const (
	dateLayout       = "Mon 2 Jan 2006"
	hourLayout       = "Mon 2 Jan 15:04 MST"
	forecastRowsKept = 15
)

// Forecast presents future load and the dates at which devices and goals give out.
func Forecast(f *forecast.Result) *Document {
	return &Document{
		value: f,
		body: func(p *page.Page) {
			p.Say("%s", forecastAnswer(f))
			addDates(p, f)
			addLoadForecast(p, f)
		},
		csv: func() []byte { return forecastCSV(f.Points) },
	}
}

// forecastAnswer says in a sentence or two what gives out first.
func forecastAnswer(f *forecast.Result) page.Text {
	switch {
	case len(f.Devices) == 0:
		return page.Textf("The load is forecast to %s. No device has a date, as the log gives no model.", f.End.Format(dateLayout))
	case !f.Dated:
		return page.Textf("**No dates:** the history is too short to tell growth from the weekly pattern.")
	}
	first := f.Devices[0]
	answer := page.Textf("**No device saturates by %s.** The fullest, %s, reaches %s in its busiest hour.",
		f.End.Format(dateLayout), first.Name, units.Percent(first.Final))
	if first.Saturation != nil {
		answer = page.Textf("**%s saturates on %s** (90%% range: %s).", first.Name, first.Saturation.Format(dateLayout), dateRange(first.Range, f.End))
	} else if first.Range[0] != nil {
		answer = page.Textf("%s At the cautious end of the range, it saturates on %s.", answer, first.Range[0].Format(dateLayout))
	}
	missed := slices.DeleteFunc(slices.Clone(f.Goals), func(g forecast.Goal) bool { return g.Missed == nil })
	if len(missed) > 0 {
		goal := slices.MinFunc(missed, func(a, b forecast.Goal) int { return a.Missed.Compare(*b.Missed) })
		return page.Textf("%s The first goal to be missed, on %s, is: %s.", answer, goal.Missed.Format(dateLayout), goal.Goal.Describe())
	}
	return answer
}

// addDates adds when each device and goal gives out. f may be nil.
func addDates(p *page.Page, f *forecast.Result) {
	if f != nil && len(f.Devices) > 0 {
		p.Heading(2, "What gives out when")
		p.Say("Each hour of the forecast goes through the model, so the peaks set the dates. " +
			"The utilizations here are those expected of a whole hour, without batch work, which takes only what is left. " +
			"A range allows for the error of the trend and of the demands, but not for changes that the log does not show yet.")
		p.Chart("forecast-utilization", "Forecast utilization of the fullest devices in each week's busiest hour", utilizationForecastChart(f))
		p.Table(deviceDates(f))
		p.Table(goalDates(f))
	}
}

// addLoadForecast adds each class's trend and seasons, and the back-test. f may be nil.
func addLoadForecast(p *page.Page, f *forecast.Result) {
	if f == nil || len(f.Classes) == 0 {
		return
	}
	p.Heading(2, "Load forecast")
	p.Table(classTrends(f))
	for _, class := range chartedClasses(f) {
		p.Chart("forecast-"+class.Name, "Measured and forecast daily peaks of "+class.Name, loadForecastChart(class))
	}
	if tests := backtests(f); len(tests.Rows) > 0 {
		p.Say("The method was tried on the end of the log, forecasting each stretch from the time before it. Outages and spikes are not scored.")
		p.Table(tests)
	} else {
		p.Say("The log is too short to try the method on.")
	}
}

func forecastDate(f *forecast.Result, date *time.Time) page.Cell {
	switch {
	case date != nil:
		return page.Instant(*date, dateLayout)
	case f.Dated:
		return page.Words("after " + f.End.Format("2 Jan 2006"))
	}
	return page.Instant(time.Time{}, dateLayout)
}

func dateRange(r forecast.Range, end time.Time) string {
	const layout = "2 Jan 2006"
	switch {
	case r[0] == nil:
		return ""
	case r[1] == nil:
		return r[0].Format(layout) + " to after " + end.Format(layout)
	case r[0].Format(layout) == r[1].Format(layout):
		return "that day"
	case r[0].Year() == r[1].Year():
		return r[0].Format("2 Jan") + " to " + r[1].Format(layout)
	}
	return r[0].Format(layout) + " to " + r[1].Format(layout)
}

func titled(titles ...string) *page.Table {
	t := &page.Table{Limit: forecastRowsKept}
	for _, title := range titles {
		t.Columns = append(t.Columns, page.Column{Title: title})
	}
	return t
}

func deviceDates(f *forecast.Result) *page.Table {
	t := titled("Device", "Peak, first week", "Peak, last week", "Saturates", "90% range")
	for _, d := range f.Devices {
		t.Add(page.Words(d.Name), page.Percent(d.Utilization), page.Percent(d.Final), forecastDate(f, d.Saturation), page.Words(dateRange(d.Range, f.End)))
	}
	return t
}

func goalDates(f *forecast.Result) *page.Table {
	t := titled("Goal", "First missed", "90% range")
	for _, g := range f.Goals {
		t.Add(page.Words(g.Goal.Describe()), forecastDate(f, g.Missed), page.Words(dateRange(g.Range, f.End)))
	}
	return t
}

func classTrends(f *forecast.Result) *page.Table {
	t := titled("Class", "History", "Mean load now", "Trend", "Growth a week", "Seasons")
	for _, c := range f.Classes {
		seasons := "none"
		switch {
		case c.Daily && c.Weekly:
			seasons = "daily and weekly"
		case c.Daily:
			seasons = "daily"
		case c.Weekly:
			seasons = "weekly"
		}
		t.Add(page.Words(c.Name), page.Seconds(c.Days*86400), page.Rate(c.Level), page.Words(string(c.Trend)), page.Percent(c.Growth), page.Words(seasons))
	}
	return t
}

func backtests(f *forecast.Result) *page.Table {
	t := titled("Class", "Tried on", "Error", "Error at peaks", "Within the 90% interval", "Naive forecast", "Its error")
	for _, c := range f.Classes {
		if b := c.Backtest; b != nil {
			t.Add(page.Words(c.Name), page.Seconds(b.Days*86400), page.Percent(b.Error), page.Percent(b.PeakError),
				page.Percent(b.Coverage), page.Words(b.Naive), page.Percent(b.NaiveError))
		}
	}
	return t
}

func forecastCSV(points []forecast.Point) []byte {
	var out csvout.Buffer
	for _, p := range points {
		out.Text(p.Time.Format(time.RFC3339))
		out.Text(p.Class)
		out.Number(p.ArrivalRate)
		out.Number(p.Interval[0])
		out.Number(p.Interval[1])
		out.EndRow()
	}
	return append([]byte("time,class,arrival_rate,interval_low,interval_high\n"), out.Bytes()...)
}
