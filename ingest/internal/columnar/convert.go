package columnar

import (
	"math"
	"strconv"

	"github.com/headroom-capacity/headroom/ingest/internal/direct"
	"github.com/headroom-capacity/headroom/ingest/internal/mapping"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// A converter turns frames into batches a column at a time, for one worker.
type converter struct {
	direct *mapping.Direct
	clocks []*direct.Clock
	tree   *labelTree
	text   []byte
}

func newConverter(d *mapping.Direct, width int) *converter {
	return &converter{direct: d, clocks: direct.Clocks(d), tree: newLabelTree(d, width)}
}

// convert fills a batch with n rows.
func (c *converter) convert(frame []Vector, n int, b *direct.Batch) {
	b.Rows = n
	series := b.Series[:n]
	c.tree.name(frame, series)
	for _, m := range c.direct.Measures {
		numbers(&frame[m.Column], b.Values[m.Field][:n], series)
	}
	for _, clock := range c.clocks {
		c.instants(clock, &frame[clock.Column], (*clock.Of(b))[:n], series)
	}
	if b.Jobs != nil {
		c.jobs(&frame[c.direct.Job], b.Jobs[:n], series)
	}
	b.Seal(c.direct, &c.tree.names)
}

func numbers(v *Vector, out []float64, series []int32) {
	switch {
	case v.Kind == table.Number && v.Codes == nil:
		copy(out, v.Numbers)
	case v.Kind == table.Number:
		gather(out, v.Numbers, v.Codes, math.NaN())
	case v.Kind == table.Integer && v.Codes == nil:
		for i, n := range v.Integers[:len(out)] {
			out[i] = float64(n)
		}
	case v.Kind == table.Integer:
		gather(out, v.Integers, v.Codes, math.NaN())
	default:
		for i := range out {
			cell, length := v.Cell(i), 0
			if out[i], length = direct.Number(cell.Text); cell.Kind == table.Null {
				out[i] = math.NaN()
			} else if length == 0 || length != len(cell.Text) {
				series[i] = direct.Odd
			}
		}
	}
}

func gather[Out, In int64 | float64](out []Out, values []In, codes []int32, none Out) {
	for i, code := range codes[:len(out)] {
		if uint(code) < uint(len(values)) {
			out[i] = Out(values[code])
		} else {
			out[i] = none
		}
	}
}

func (c *converter) instants(clock *direct.Clock, v *Vector, out []int64, series []int32) {
	tick := v.Tick
	if v.Kind == table.Integer {
		tick = clock.Tick
	}
	if tick == 0 || v.Kind != table.Integer && v.Kind != table.Instant && (v.Kind != table.WallTime || !clock.UTC) {
		c.spelledInstants(clock, v, out, series)
		return
	}
	ticks := v.Integers
	if v.Codes != nil {
		gather(out, v.Integers, v.Codes, -1)
		ticks = out
	}
	limit := uint64(direct.Latest / tick)
	for i, n := range ticks[:len(out)] {
		if out[i] = n * tick; uint64(n) >= limit {
			series[i] = direct.Odd
		}
	}
}

// spelledInstants reads instants one by one, but each run of equal ones once.
func (c *converter) spelledInstants(clock *direct.Clock, v *Vector, out []int64, series []int32) {
	var last table.Cell
	instant, ok := int64(0), false
	for i := range out {
		cell := v.Cell(i)
		switch {
		case cell.Kind == last.Kind && cell.Number == last.Number && cell.Integer == last.Integer && string(cell.Text) == string(last.Text):
		case cell.Kind == table.Text:
			instant, ok = clock.Text(cell.Text)
		case cell.Kind == table.Number:
			instant, ok = c.fractionalInstant(clock, &cell)
		default:
			careful := cell // so that only this rare case allocates
			instant, ok = clock.Cell(&careful)
		}
		if out[i], last = instant, cell; !ok {
			series[i] = direct.Odd
		}
	}
}

// fractionalInstant goes by the float's shortest spelling, as the careful reader does.
func (c *converter) fractionalInstant(clock *direct.Clock, cell *table.Cell) (int64, bool) {
	c.text = strconv.AppendFloat(c.text[:0], cell.Number, 'f', -1, 64)
	if instant, length := clock.Prefix(c.text); length == len(c.text) {
		return instant, true
	}
	careful := *cell
	return clock.Cell(&careful)
}

func (c *converter) jobs(v *Vector, out []uint64, series []int32) {
	for i := range out {
		cell := v.Cell(i)
		if cell.Kind != table.Text {
			c.text = cell.Append(c.text[:0])
			cell.Text = c.text
		}
		var ok bool
		if out[i], ok = direct.JobKey(cell.Text); !ok {
			series[i] = direct.Odd
		}
	}
}
