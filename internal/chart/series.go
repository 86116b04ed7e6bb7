package chart

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const bandOpacity = 45

func (s Series) stroke() draw.LineStyle {
	stroke := draw.LineStyle{Color: s.Color.solid(), Width: 1.6}
	switch {
	case s.Style == Dashed:
		stroke.Width, stroke.Dashes = 1, []vg.Length{5, 3}
	case s.Style == Dotted:
		stroke.Width, stroke.Dashes = 1, []vg.Length{1.2, 2.2}
	case len(s.Points) > 400:
		stroke.Width = 0.8
	}
	return stroke
}

// glyph gets smaller and fainter in a crowd, so that density shows.
func (s Series) glyph() draw.GlyphStyle {
	if len(s.Points) > 80 {
		return draw.GlyphStyle{Color: s.Color.paint(120), Radius: 1.5, Shape: draw.CircleGlyph{}}
	}
	return draw.GlyphStyle{Color: s.Color.solid(), Radius: 2.6, Shape: draw.CircleGlyph{}}
}

func (s Series) hasPoints() bool { return s.Style == Points || s.Style == LinePoints }

func (s Series) sample(box draw.Canvas) {
	middle := box.Center()
	if !s.hasPoints() && slices.ContainsFunc(s.Points, func(pt Point) bool { return pt.Low < pt.High }) {
		fillRectangle(box, s.Color.paint(bandOpacity), box.Rectangle)
	}
	if s.Style != Points {
		box.StrokeLine2(s.stroke(), box.Min.X, middle.Y, box.Max.X, middle.Y)
	}
	if s.hasPoints() {
		box.DrawGlyph(Series{Color: s.Color}.glyph(), middle)
	}
}

// paint draws one unbroken run of the series' points.
func (s Series) paint(area draw.Canvas, run []Point, place func(x, y float64) vg.Point) {
	var line, upper, lower []vg.Point
	for _, pt := range run {
		line = append(line, place(pt.X, pt.Y))
		if pt.Low < pt.High {
			lower, upper = append(lower, place(pt.X, pt.Low)), append(upper, place(pt.X, pt.High))
		}
	}
	if s.hasPoints() {
		for i := range lower {
			errorBar(area, s.Color, lower[i], upper[i], vg.Point{X: 2.5})
		}
	} else if len(upper) > 1 {
		slices.Reverse(lower)
		area.FillPolygon(s.Color.paint(bandOpacity), area.ClipPolygonXY(append(upper, lower...)))
	}
	if s.Style != Points && len(line) > 1 {
		area.StrokeLines(s.stroke(), area.ClipLinesXY(line)...)
	}
	if s.hasPoints() || len(line) == 1 {
		for _, at := range line {
			area.DrawGlyph(s.glyph(), at)
		}
	}
}

// errorBar joins two ends and crosses each by a stroke of twice serif.
func errorBar(area draw.Canvas, c Color, low, high, serif vg.Point) {
	area.StrokeLines(draw.LineStyle{Color: c.solid(), Width: 0.8}, area.ClipLinesXY(
		[]vg.Point{low, high}, []vg.Point{low.Sub(serif), low.Add(serif)}, []vg.Point{high.Sub(serif), high.Add(serif)},
	)...)
}
