package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/internal/chart"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/solve"
)

// A Series is a network's solution at each of one or more values of a parameter.
type Series struct {
	Parameter string // its path
	Values    []float64
	Solutions []*solve.Solution
}

type sweepPoint struct {
	Value float64 `json:"value"`
	solve.Solution
}

// Sweep presents a series, one row for each value.
func Sweep(s *Series) *Document {
	value := struct {
		Parameter string            `json:"parameter"`
		Sweep     []sweepPoint      `json:"sweep"`
		Findings  []finding.Finding `json:"findings"`
	}{s.Parameter, s.points(), s.Findings()}
	return &Document{value: value, body: followedBy(s.add, value.Findings), brief: s.add, csv: s.csv}
}

// Findings folds the solutions' findings. Each names the first value that raised it.
func (s *Series) Findings() []finding.Finding {
	var all []finding.Finding
	for i, solution := range s.Solutions {
		for _, f := range solution.Findings {
			f.Message = fmt.Sprintf("With %s = %s: %s", s.Parameter, s.show(s.Values[i]), f.Message)
			all = append(all, f)
		}
	}
	return finding.Fold(all)
}

func (s *Series) points() []sweepPoint {
	points := make([]sweepPoint, len(s.Values))
	for i, value := range s.Values {
		points[i] = sweepPoint{value, *s.Solutions[i]}
	}
	return points
}

func (s *Series) isTime() bool {
	if strings.HasPrefix(s.Parameter, "classes.") {
		return strings.HasSuffix(s.Parameter, ".think_time")
	}
	return strings.Contains(s.Parameter+".", ".demand.") || strings.Contains(s.Parameter+".", ".service_time.")
}

// show keeps enough digits to tell neighbouring values apart.
func (s *Series) show(value float64) string {
	unit := ""
	if s.isTime() {
		name, length := units.TimeUnit(value)
		unit, value = " "+name, value/length
	}
	if value == math.Trunc(value) {
		return units.Count(value) + unit
	}
	return strconv.FormatFloat(value, 'g', 6, 64) + unit
}

func (s *Series) csv() []byte {
	t := newSparseTable(s.Parameter)
	for i, solution := range s.Solutions {
		t.Add(page.Number(s.Values[i]))
		for _, c := range solution.Classes {
			t.class("classes."+c.Name+".", c)
		}
		for _, r := range solution.Stations {
			t.station("stations."+r.Name+".", r)
		}
		for _, pool := range solution.Pools {
			t.pool("pools."+pool.Name+".", pool)
		}
		t.put("bottleneck", page.Words(solution.Bottleneck))
		t.put("method", page.Words(solution.Method))
		t.put("exact", page.Words(strconv.FormatBool(solution.Exact)))
	}
	return t.CSV()
}

func (s *Series) add(p *page.Page) {
	var methods []string
	t := wholeTable(s.Parameter, "Class", "Throughput", "90% interval", "Response time", "90% interval", "Lost", "Bottleneck", "Of capacity")
	for i, solution := range s.Solutions {
		if method := describeMethod(solution); !slices.Contains(methods, method) {
			methods = append(methods, method)
		}
		for _, c := range solution.Classes {
			t.Add(page.Figure(s.Values[i], s.show(s.Values[i])), page.Words(c.Name),
				page.Rate(c.Throughput), intervalCell(c.ThroughputInterval, units.Rate),
				page.Seconds(c.ResponseTime), intervalCell(c.ResponseTimeInterval, units.Seconds), page.Rate(unlessZero(c.LossRate)),
				page.Words(solution.Bottleneck), page.Percent(bottleneckLoad(solution)))
		}
	}
	p.Say("Method: %s.", strings.Join(methods, "; "))
	if len(s.Values) > 1 {
		s.addCharts(p)
	}
	p.Table(t)
}

func (s *Series) addCharts(p *page.Page) {
	const mostCurves = 8
	axis := chart.Axis{Label: s.Parameter}
	if s.isTime() {
		axis.Unit = chart.Seconds
	}
	throughput := chart.XY{Title: "Throughput", X: axis, Y: chart.Axis{Label: "Jobs per second"}}
	response := chart.XY{Title: "Response time", X: axis, Y: chart.Axis{Label: "Response time", Unit: chart.Seconds}}
	classes := s.Solutions[0].Classes
	for c, class := range classes[:min(len(classes), mostCurves)] {
		throughput.Series = append(throughput.Series, s.curve(class.Name, c, func(r solve.ClassResult) (float64, *solve.Interval) {
			return r.Throughput, r.ThroughputInterval
		}))
		response.Series = append(response.Series, s.curve(class.Name, c, func(r solve.ClassResult) (float64, *solve.Interval) {
			return r.ResponseTime, r.ResponseTimeInterval
		}))
	}
	p.Chart("throughput", "Throughput against "+s.Parameter, throughput)
	p.Chart("response-time", "Response time against "+s.Parameter, response)
}

func (s *Series) curve(name string, class int, figure func(solve.ClassResult) (float64, *solve.Interval)) chart.Series {
	curve := chart.Series{Name: name, Color: chart.Color(class)}
	for i, solution := range s.Solutions {
		y, interval := figure(solution.Classes[class])
		point := chart.Point{X: s.Values[i], Y: y}
		if interval != nil {
			point.Low, point.High = interval[0], interval[1]
		}
		curve.Points = append(curve.Points, point)
	}
	slices.SortStableFunc(curve.Points, func(a, b chart.Point) int { return cmp.Compare(a.X, b.X) })
	return curve
}
