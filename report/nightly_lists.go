package report

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/headroom-capacity/headroom/internal/chart"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
)

// An Entry is one report in a list of reports: a system's, or a past night's.
type Entry struct {
	Name string `json:"name"`
	// Path leads from the list to the report, with slashes. It is empty if there is no report.
	Path  string `json:"path"`
	Error string `json:"error,omitempty"` // why the run failed
	// Night is nil if the run failed.
	Night *Night `json:"nightly"`
}

// Summary presents the systems of a study in the order given, the most urgent first.
func Summary(title string, systems []Entry) *Document {
	brief := func(p *page.Page) {
		p.Say("%s", summaryAnswer(systems))
		p.Table(entryTable("System", systems))
		var failures []page.Text
		for _, s := range systems {
			if s.Night == nil {
				failures = append(failures, page.Textf("**%s failed:** %s", s.Name, s.Error))
			}
		}
		p.List(failures...)
	}
	return &Document{
		title: cmp.Or(title, "Capacity summary"),
		value: struct {
			Version int     `json:"version"`
			Systems []Entry `json:"systems"`
		}{resultVersion, systems},
		brief: brief,
		body: func(p *page.Page) {
			brief(p)
			addSystemChanges(p, systems)
		},
		csv: func() []byte { return entryTable("System", systems).CSV() },
	}
}

func summaryAnswer(systems []Entry) page.Text {
	counts := map[Verdict]int{}
	for _, s := range systems {
		if s.Night == nil {
			counts[""]++
		} else {
			counts[s.Night.Verdict]++
		}
	}
	var parts []string
	for _, kind := range []struct {
		verdict Verdict
		words   string
	}{{Act, "%d to act on now"}, {Plan, "%d to plan for"}, {Unknown, "%d without a verdict"}, {OK, "%d OK"}, {"", "%d failed"}} {
		if counts[kind.verdict] > 0 {
			parts = append(parts, fmt.Sprintf(kind.words, counts[kind.verdict]))
		}
	}
	return page.Textf("**%s:** %s.", units.Plural(len(systems), "system"), units.List(parts, len(parts)))
}

func addSystemChanges(p *page.Page, systems []Entry) {
	var items []page.Text
	for _, s := range systems {
		if s.Night == nil {
			continue
		}
		for _, change := range s.Night.Changes[:min(3, len(s.Night.Changes))] {
			items = append(items, page.Textf("**%s:** %s", s.Name, change.Message))
		}
	}
	if len(items) > 0 {
		p.Heading(2, "What changed")
		p.List(items...)
	}
}

// Index presents past reports in the order given, the newest first.
func Index(title string, nights []Entry) *Document {
	return &Document{
		title: cmp.Or(title, "Capacity report") + ": past reports",
		value: nights,
		body: func(p *page.Page) {
			if len(nights) > 2 {
				p.Chart("peak-utilization", "The bottleneck's utilization at peak, by report", indexChart(nights))
			}
			p.Table(entryTable("Report", nights))
		},
		csv: func() []byte { return entryTable("Report", nights).CSV() },
	}
}

func indexChart(nights []Entry) chart.XY {
	series := chart.Series{Style: chart.LinePoints}
	for _, e := range nights {
		series.Points = append(series.Points, chart.Point{X: float64(e.Night.Now.Unix()), Y: e.Night.Utilization})
	}
	return chart.XY{
		Title: "Utilization of the bottleneck at peak", Series: []chart.Series{series},
		X: chart.Axis{Unit: chart.Instant, Tight: true}, Y: chart.Axis{Label: "Utilization", Unit: chart.Share},
		Marks: []chart.Mark{{Label: "saturated", Value: 1, Color: chart.Red}},
	}
}

func entryTable(subject string, entries []Entry) *page.Table {
	t := &page.Table{Columns: []page.Column{
		{Title: subject, Key: "name"}, {Title: "Verdict"}, {Key: "verdict"}, {Title: "Days left", Key: "days_left"}, {Key: "deadline"},
		{Title: "Headroom at peak", Key: "headroom"}, {Title: "Bottleneck", Key: "bottleneck"}, {Title: "First to give out", Key: "limit"}, {Key: "error"},
	}}
	for _, e := range entries {
		name := page.Words(e.Name)
		if e.Path != "" {
			name = page.LinkTo(e.Name, e.Path)
		}
		n := cmp.Or(e.Night, &Night{DaysLeft: math.NaN(), Headroom: math.NaN()})
		t.Add(name, page.Words(cmp.Or(verdictWords[n.Verdict], "Failed")), page.Words(cmp.Or(string(n.Verdict), "failed")),
			page.Figure(n.DaysLeft, daysWords(n.DaysLeft, n.HorizonDays)), page.Instant(*cmp.Or(n.Deadline, &time.Time{}), dateLayout),
			page.Percent(n.Headroom), page.Words(n.Bottleneck), page.Words(n.Limit), page.Words(e.Error))
	}
	return t
}
