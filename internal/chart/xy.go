package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// XY is a chart of curves and points. Later series are drawn on top.
type XY struct {
	Title  string
	X, Y   Axis
	Series []Series
	Marks  []Mark
}

// A Style is how a series is drawn.
type Style int

// The styles. Lines show their points' ranges as a band, and points as error bars.
const (
	Line Style = iota
	Dashed
	Dotted
	Points
	LinePoints
)

// A Series is one curve or set of points. One without a name stays out of the
// legend, and series that share a name share an entry.
type Series struct {
	Name   string
	Style  Style
	Color  Color
	Points []Point
}

// A Point that is not finite breaks the line. Low and High are a range of Y,
// shown where Low is below High.
type Point struct {
	X, Y, Low, High float64
}

// A Mark is a labelled line across the chart, such as a goal or today's load.
type Mark struct {
	Label    string
	Value    float64
	Vertical bool // at an X value, else at a Y value
	Color    Color
}

// SVG draws the chart.
func (c XY) SVG() ([]byte, error) {
	p := newPlot(c.Title)
	p.Add(gridLines(true, true), painter(c.paint))
	var xs, ys []float64
	for _, s := range c.Series {
		for _, pt := range s.Points {
			if !c.shows(pt) {
				continue
			}
			xs, ys = append(xs, pt.X), append(ys, pt.Y)
			if pt.Low < pt.High {
				ys = append(ys, pt.Low, pt.High)
			}
		}
	}
	for _, m := range c.Marks {
		if m.Vertical {
			xs = append(xs, m.Value)
		} else {
			ys = append(ys, m.Value)
		}
	}
	c.X.apply(&p.X, xs)
	c.Y.apply(&p.Y, ys)
	return render(p, 280, c.legend())
}

func (c XY) shows(pt Point) bool { return c.X.shows(pt.X) && c.Y.shows(pt.Y) }

func (c XY) legend() (entries []legendEntry) {
	var names []string
	for _, s := range c.Series {
		if s.Name == "" || slices.Contains(names, s.Name) || !slices.ContainsFunc(s.Points, c.shows) {
			continue
		}
		names = append(names, s.Name)
		entries = append(entries, legendEntry{shorten(s.Name, 48), func(box draw.Canvas) {
			for _, twin := range c.Series {
				if twin.Name == s.Name {
					twin.sample(box)
				}
			}
		}})
	}
	return entries
}

// A painter draws straight onto a plot's data area.
type painter func(draw.Canvas, *plot.Plot)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) { paint(c, p) }

func gridLines(vertical, horizontal bool) *plotter.Grid {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, nil
	if vertical {
		grid.Vertical.Color = color.Gray{Y: 230}
	}
	if horizontal {
		grid.Horizontal.Color = color.Gray{Y: 230}
	}
	return grid
}

func (c XY) paint(area draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&area)
	// Far-off values are pulled in, so that clipping never meets an infinity.
	reach := 50 * (p.Y.Max - p.Y.Min)
	floor := p.Y.Min - reach
	if c.Y.Log {
		floor = p.Y.Min / 50
	}
	place := func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(min(max(y, floor), p.Y.Max+reach))} }
	for _, s := range c.Series {
		start := 0
		for end := 0; end <= len(s.Points); end++ {
			if end == len(s.Points) || !c.shows(s.Points[end]) {
				s.paint(area, s.Points[start:end], place)
				start = end + 1
			}
		}
	}
	paintMarks(area, p, c.Marks)
}

func paintMarks(area draw.Canvas, p *plot.Plot, marks []Mark) {
	toX, toY := p.Transforms(&area)
	row := 0 // labels of vertical marks sit below rising curves, and step up so that close ones do not collide
	for _, m := range marks {
		stroke := draw.LineStyle{Color: m.Color.solid(), Width: 0.8, Dashes: []vg.Length{4, 3}}
		style, label := lettering(9), shorten(m.Label, 48)
		style.Color = m.Color.solid()
		switch {
		case m.Vertical && m.Value >= p.X.Min && m.Value <= p.X.Max:
			at := vg.Point{X: toX(m.Value), Y: area.Min.Y + 3 + 11*vg.Length(row)}
			area.StrokeLine2(stroke, at.X, area.Min.Y, at.X, area.Max.Y)
			if at.X += 3; at.X+style.Width(label) > area.Max.X {
				style.XAlign, at.X = text.XRight, at.X-6
			}
			area.FillText(style, at, label)
			row++
		case !m.Vertical && m.Value >= p.Y.Min && m.Value <= p.Y.Max:
			y := toY(m.Value)
			area.StrokeLine2(stroke, area.Min.X, y, area.Max.X, y)
			area.FillText(style, vg.Point{X: area.Min.X + 4, Y: y + 1}, label)
		}
	}
}
