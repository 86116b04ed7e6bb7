package report

import (
	"math"
	"strings"

	"github.com/headroom-capacity/headroom/calibrate/lab"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
)

func addFactorial(p *page.Page, f *lab.Factorial) {
	if f == nil {
		return
	}
	var factors, held []string
	for _, factor := range f.Factors {
		factors = append(factors, factor.Name+" ("+factor.Low+" or "+factor.High+")")
	}
	for _, factor := range f.Held {
		held = append(held, factor.Name+" at "+factor.Value)
	}
	holding := ""
	if len(held) > 0 {
		holding = ", with " + units.List(held, 8)
	}
	p.Heading(2, "Which factors matter")
	p.Say("This is a 2^k·r analysis of the %s that cross %s%s. An effect is half the change from a factor's first level to its second; "+
		"× marks an interaction, where one factor's effect depends on another.", units.Plural(f.Runs, "run"), units.List(factors, 8), holding)
	for _, r := range f.Responses {
		name, cell := "Throughput", page.Rate
		if r.Measure == "response_time" {
			name, cell = "Response time", page.Seconds
		}
		p.Say("**%s**", name)
		p.Table(labEffectsTable(r, cell))
	}
}

func labEffectsTable(r lab.Response, cell func(float64) page.Cell) *page.Table {
	t := &page.Table{Name: "factors-" + r.Measure, Limit: 17, Columns: []page.Column{
		{Title: "Source", Key: "source"}, {Title: "Share of variation", Key: "share"}, {Title: "Effect", Key: "effect"},
		{Title: "From", Key: "effect_low"}, {Title: "To", Key: "effect_high"},
	}}
	unknown := page.Number(math.NaN())
	t.Add(page.Words("(mean)"), unknown, cell(r.Mean), unknown, unknown)
	if !math.IsNaN(r.ErrorShare) {
		t.Add(page.Words("(noise between repetitions)"), page.Percent(r.ErrorShare), unknown, unknown, unknown)
	}
	for _, e := range r.Effects {
		ends := labEnds(e.Interval)
		t.Add(page.Words(strings.Join(e.Factors, " × ")), page.Percent(e.Share), cell(e.Value), cell(ends[0]), cell(ends[1]))
	}
	return t
}
