// Package chart draws the reports' charts as SVG, in one style.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
)

const (
	width     vg.Length = 560
	margin    vg.Length = 10
	legendRow vg.Length = 15
)

// A Color is a place in the palette, from 0; or Grey or Red.
type Color int

// Colours with a meaning of their own.
const (
	Grey Color = -1 // bounds and references
	Red  Color = -2 // limits
)

// The palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{86, 180, 233, 255}, {213, 94, 0, 255}, {0, 0, 0, 255}, {200, 188, 40, 255},
}

func (c Color) paint(opacity uint8) color.NRGBA {
	paint := color.NRGBA{R: 115, G: 115, B: 115}
	if c == Red {
		paint = color.NRGBA{R: 200, G: 30, B: 30}
	} else if c >= 0 {
		paint = palette[int(c)%len(palette)]
	}
	paint.A = opacity
	return paint
}

func (c Color) solid() color.NRGBA { return c.paint(255) }

func lettering(size vg.Length) text.Style {
	return text.Style{
		Color:   color.Gray{Y: 35},
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		Handler: plot.DefaultTextHandler,
	}
}

func shorten(name string, limit int) string { return units.Shorten(page.Printable(name), limit) }

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func newPlot(title string) *plot.Plot {
	p := plot.New()
	p.Title.Text = shorten(title, 85)
	p.Title.TextStyle.Font = lettering(12).Font
	p.Title.Padding = 8
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = lettering(10).Font
		axis.Label.Padding = 5
		axis.Tick.Label.Font = lettering(9).Font
		axis.Color, axis.Tick.Color = Grey.solid(), Grey.solid()
		axis.Tick.Length = 4
		axis.Padding = 0
	}
	return p
}

// A legendEntry is a name and the sample that stands before it.
type legendEntry struct {
	name   string
	sample func(draw.Canvas)
}

const sampleWidth vg.Length = 22

// placeLegend flows the entries into rows, and returns each one's offset from the top left.
func placeLegend(entries []legendEntry) (places []vg.Point, height vg.Length) {
	var at vg.Point
	for _, entry := range entries {
		span := sampleWidth + lettering(9).Width(entry.name) + 18
		if at.X > 0 && at.X+span > width-6*margin {
			at = vg.Point{Y: at.Y + legendRow}
		}
		places = append(places, at)
		at.X += span
		height = at.Y + legendRow + 4
	}
	return places, height
}

// render draws the plot with its legend below, where it cannot hide any data.
func render(p *plot.Plot, height vg.Length, entries []legendEntry) (svg []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("plotting failed: %v", cause)
		}
	}()
	places, legendHeight := placeLegend(entries)
	canvas := vgsvg.New(width, height+legendHeight)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	p.Draw(draw.Crop(whole, margin, -2*margin, margin+legendHeight, -margin))
	style := lettering(9)
	style.YAlign = text.YCenter
	for i, entry := range entries {
		at := vg.Point{X: 5*margin + places[i].X, Y: legendHeight - places[i].Y - 4}
		entry.sample(draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{
			Min: vg.Point{X: at.X, Y: at.Y - 5}, Max: vg.Point{X: at.X + sampleWidth, Y: at.Y + 5},
		}})
		whole.FillText(style, vg.Point{X: at.X + sampleWidth + 4, Y: at.Y + 1}, entry.name)
	}
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, err
	}
	return fitLetters(out.Bytes()), nil
}

func fillRectangle(c draw.Canvas, paint color.Color, r vg.Rectangle) {
	c.SetColor(paint)
	c.Fill(r.Path())
}
