package report

import (
	"slices"
	"sync"

	"github.com/headroom-capacity/headroom/internal/csvout"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/operational"
)

// Laws presents the operational quantities, period by period.
func Laws(a *operational.Analysis) *Document {
	return &Document{
		value: a,
		body:  func(p *page.Page) { addLaws(p, a) },
		csv:   func() []byte { return lawsCSV(a.Rows) },
	}
}

func addLaws(p *page.Page, a *operational.Analysis) {
	bottlenecks, routing := a.Bottlenecks, a.Routing
	for rows := a.Rows; len(rows) > 0; {
		period, experiment := rows[0].Period, rows[0].Experiment
		n := slices.IndexFunc(rows, func(r operational.Row) bool { return r.Period != period || r.Experiment != experiment })
		if n < 0 {
			n = len(rows)
		}
		p.Heading(2, periodTitle(period, experiment))
		p.Table(lawsTable(rows[:n]))
		rows = rows[n:]
		if len(bottlenecks) > 0 && bottlenecks[0].Period == period && bottlenecks[0].Experiment == experiment {
			addBottleneck(p, bottlenecks[0])
			bottlenecks = bottlenecks[1:]
		}
		routes := &page.Table{Columns: []page.Column{{Title: "Class"}, {Title: "From"}, {Title: "To"}, {Title: "Jobs"}, {Title: "Probability"}}}
		for ; len(routing) > 0 && routing[0].Period == period && routing[0].Experiment == experiment; routing = routing[1:] {
			for _, r := range routing[0].Routes {
				routes.Add(page.Words(routing[0].Class), page.Words(r.From), page.Words(r.To), page.Count(r.Count), page.Percent(r.Probability))
			}
		}
		p.Table(routes)
	}
}

func periodTitle(period, experiment string) string {
	if period == "" {
		period = "(unnamed)"
	}
	if experiment != "" {
		return "Period " + period + " of " + experiment
	}
	return "Period " + period
}

func addBottleneck(p *page.Page, b operational.Bottleneck) {
	if b.MaxThroughput > 0 {
		p.Say("Bottleneck: **%s**, %s busy. At these demands it allows %s.", b.Device, units.Percent(b.Utilization), units.Rate(b.MaxThroughput))
	} else {
		p.Say("Bottleneck: **%s**, %s busy.", b.Device, units.Percent(b.Utilization))
	}
}

func lawsTable(rows []operational.Row) *page.Table {
	t := &page.Table{}
	for _, title := range []string{
		"Device", "Class", "Observed", "Throughput", "Utilization", "Service", "Visits", "Demand", "Response", "Queue", "Population", "Think",
	} {
		t.Columns = append(t.Columns, page.Column{Title: title})
	}
	for _, r := range rows {
		t.Add(page.Words(r.Device), page.Words(r.Class), page.Seconds(r.Duration), page.Rate(r.Throughput),
			page.Percent(r.Utilization), page.Seconds(r.ServiceTime), page.Number(r.VisitRatio), page.Seconds(r.Demand),
			page.Seconds(r.ResponseTime), page.Number(r.QueueLength), page.Number(r.Population), page.Seconds(r.ThinkTime))
	}
	return t
}

const lawsHeader = "period,device,class,duration,arrivals,completions,busy_time,throughput,utilization," +
	"service_time,visit_ratio,demand,response_time,queue_length,think_time,population,servers,experiment\n"

// lawsCSV formats blocks of rows side by side, since a log can give millions of figures.
func lawsCSV(rows []operational.Row) []byte {
	blocks := slices.Collect(slices.Chunk(rows, 4096))
	parts := make([][]byte, len(blocks)+1)
	parts[0] = []byte(lawsHeader)
	var group sync.WaitGroup
	for i, block := range blocks {
		group.Go(func() { parts[i+1] = lawsCSVRows(block) })
	}
	group.Wait()
	return slices.Concat(parts...)
}

func lawsCSVRows(rows []operational.Row) []byte {
	var out csvout.Buffer
	out.Grow(200 * len(rows))
	for i := range rows {
		r := &rows[i]
		out.Text(r.Period)
		out.Text(r.Device)
		out.Text(r.Class)
		for _, v := range [...]float64{
			r.Duration, r.Arrivals, r.Completions, r.BusyTime, r.Throughput, r.Utilization, r.ServiceTime,
			r.VisitRatio, r.Demand, r.ResponseTime, r.QueueLength, r.ThinkTime, r.Population, r.Servers,
		} {
			out.Number(v)
		}
		out.Text(r.Experiment)
		out.EndRow()
	}
	return out.Bytes()
}
