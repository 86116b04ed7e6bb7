package chart

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a chart of horizontal bars, the first on top. It grows with their
// number, so pass no more than a reader can take in.
type Bars struct {
	Title string
	Axis  Axis
	Parts []string // names the stacked parts of a bar, if there are several
	Bars  []Bar
	Marks []Mark // always vertical
}

// A Bar is one value, or a stack of them.
type Bar struct {
	Name      string
	Values    []float64 // one per part
	Low, High float64   // a range of the total, shown where Low is below High
	Note      string    // written after the bar, such as its value
}

func (b Bar) end() float64 {
	total := 0.0
	for _, v := range b.Values {
		if finite(v) && v > 0 {
			total += v
		}
	}
	if b.Low < b.High && finite(b.High) {
		return max(total, b.High)
	}
	return total
}

// SVG draws the chart.
func (c Bars) SVG() ([]byte, error) {
	p := newPlot(c.Title)
	p.Add(gridLines(true, false), painter(c.paint))
	var ends []float64
	var names plot.ConstantTicks
	for i, b := range c.Bars {
		ends = append(ends, b.end()*1.1) // room for the note
		names = append(names, plot.Tick{Value: -float64(i), Label: shorten(b.Name, 34) + " "})
	}
	for _, m := range c.Marks {
		ends = append(ends, m.Value)
	}
	c.Axis.Log, c.Axis.Tight = false, false
	c.Axis.apply(&p.X, ends)
	p.Y.Min, p.Y.Max = 0.4-float64(max(len(c.Bars), 1)), 0.6
	p.Y.Tick.Marker, p.Y.Tick.Length = names, 0
	p.Y.Tick.Label.Font = lettering(10).Font
	var entries []legendEntry
	for i, part := range c.Parts {
		entries = append(entries, legendEntry{shorten(part, 48), func(box draw.Canvas) {
			fillRectangle(box, Color(i).solid(), box.Rectangle)
		}})
	}
	return render(p, 85+21*vg.Length(len(c.Bars)), entries)
}

func (c Bars) paint(area draw.Canvas, p *plot.Plot) {
	unclipped, toY := p.Transforms(&area)
	toX := func(v float64) vg.Length { return unclipped(min(max(v, p.X.Min), p.X.Max)) }
	style := lettering(9)
	style.YAlign = text.YCenter
	for i, b := range c.Bars {
		y, from := toY(-float64(i)), 0.0
		for part, v := range b.Values {
			if finite(v) && v > 0 {
				fillRectangle(area, Color(part).solid(), vg.Rectangle{
					Min: vg.Point{X: toX(from), Y: y - 6.5}, Max: vg.Point{X: toX(from + v), Y: y + 6.5},
				})
				from += v
			}
		}
		if b.Low < b.High {
			const black Color = 6
			errorBar(area, black, vg.Point{X: toX(b.Low), Y: y}, vg.Point{X: toX(b.High), Y: y}, vg.Point{Y: 3})
		}
		area.FillText(style, vg.Point{X: toX(b.end()) + 4, Y: y + 1}, shorten(b.Note, 30))
	}
	marks := make([]Mark, len(c.Marks))
	for i, m := range c.Marks {
		m.Vertical = true
		marks[i] = m
	}
	paintMarks(area, p, marks)
}
