package rollup

import (
	"github.com/headroom-capacity/headroom/ingest/internal/events"
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/operational"
)

// A stride is a series at its most regular: each row has the length and the
// fields of the last, starts where that one ended, and falls in the same cell.
// Such a row needs none of the lane's care, and is added as Builder.add would.
type stride struct {
	end, length int64
	limit       int64 // of the cell's period
	rows        int64 // not yet told to the lane
	cell        *cell
	seconds     float64
	maxBusy     float64
	servers     float64
	columns     uint32 // of the batches that it holds for; 0 if there is no stride
}

// strideFields are the fields that need no deriving.
const strideFields = countFields | 1<<record.Duration | 1<<record.ResponseTime | 1<<record.QueueLength | 1<<record.Servers

const (
	startColumn = 1 << (16 + iota)
	endColumn
)

func columnsOf(batch *record.Batch) (columns uint32) {
	for f, values := range batch.Values {
		if values != nil {
			columns |= 1 << f
		}
	}
	if batch.Start != nil {
		columns |= startColumn
	}
	if batch.End != nil {
		columns |= endColumn
	}
	return columns
}

// Batch takes rows from up to to, as Interval or Visit would take each.
func (b *Builder) Batch(batch *record.Batch, from, to int) error {
	dictionary := batch.Dictionary
	for len(dictionary.Handles) < len(batch.Names) {
		dictionary.Handles = append(dictionary.Handles, -1)
	}
	if batch.Events {
		return b.visitBatch(batch, from, to)
	}
	columns, basis := columnsOf(batch), timedRows
	if columns&(startColumn|endColumn) == 0 {
		basis = floatingRows
	}
	strides := columns&endColumn != 0 && fieldSet(columns)&^strideFields == 0 && b.kept == nil && !b.again
	var in record.Interval
	for i := from; i < to; i++ {
		if strides {
			if i = b.strideOn(batch, columns, i, to); i == to {
				break
			}
		}
		s, err := b.handle(batch, i, basis)
		if err != nil {
			return err
		}
		if b.again && !s.lost {
			continue
		}
		batch.Interval(i, &in)
		if err := b.take(s, &in); err != nil {
			return err
		}
		if strides && in.Present == fieldSet(columns) {
			b.beginStride(s, &in, columns)
		}
	}
	return nil
}

func (b *Builder) handle(batch *record.Batch, i int, basis basis) (*series, error) {
	handle := &batch.Dictionary.Handles[batch.Series[i]]
	if *handle < 0 {
		s, err := b.lookup(batch.Names[batch.Series[i]], basis, batch.Line+int64(i))
		if err != nil {
			return nil, err
		}
		*handle = s.id
	}
	return b.series[*handle], nil
}

// beginStride starts a stride if the row just taken went whole into the last cell.
func (b *Builder) beginStride(s *series, in *record.Interval, columns uint32) {
	if s.sorting || len(s.cells) == 0 || b.Finest && b.step == 0 && s.onClock() {
		return
	}
	l, c, r := s.lanes[0], &s.cells[len(s.cells)-1], &b.row
	if l.end != in.End || c.end != in.End || r.end != in.End || r.end-r.start != l.length || r.seconds != seconds(l.length) {
		return
	}
	if p := l.steps; p != nil && (len(p.waiting) > 0 || p.usual != l.length) {
		return
	}
	if c.sums[completions].Known() != in.Has(record.Completions) || s.servers != 0 && s.servers < 1 {
		return
	}
	s.stride = stride{
		end: l.end, length: l.length, limit: b.to, cell: c, columns: columns,
		seconds: r.seconds, servers: s.servers, maxBusy: r.seconds * max(s.servers, 1) * busyTolerance,
	}
	if step := b.stepOf(s); step > 0 {
		s.stride.limit = min(b.to, periodEnd(c.start, step))
	}
}

// endStride brings the lane up to date with the rows that went past it.
func (s *series) endStride() {
	if d := &s.stride; d.columns != 0 {
		l := s.lanes[0]
		l.count(d.length, d.rows)
		l.end, l.latest, d.cell.end, d.columns = d.end, d.end, d.end, 0
		if p := l.steps; p != nil {
			p.samples, p.last = p.samples+d.rows, d.end
			for range min(d.rows, memory) {
				p.note(d.length)
			}
		}
	}
}

// strideOn adds rows for as long as each keeps its series' stride, and returns
// the first that does not. This loop is most of the time that a tidy log takes.
func (b *Builder) strideOn(batch *record.Batch, columns uint32, i, to int) int {
	v, handles, all := &batch.Values, batch.Dictionary.Handles, b.series
	ids, starts, ends := batch.Series[:to], batch.Start, batch.End[:to]
	came, went, worked := v[record.Arrivals], v[record.Completions], v[record.BusyTime]
	plain := fieldSet(columns) == countFields
	for ; i < len(ids); i++ {
		handle := handles[ids[i]]
		if handle < 0 {
			return i
		}
		d, end := &all[handle].stride, ends[i]
		if d.columns != columns || end-d.end != d.length || end > d.limit || starts != nil && starts[i] != d.end {
			return i
		}
		if plain {
			arrived, done, work := came[i], went[i], worked[i]
			if !(work <= d.maxBusy && arrived+done >= 0) {
				return i
			}
			d.add(arrivals, arrived)
			d.add(completions, done)
			d.add(busy, work)
		} else if !d.addAny(v, i) {
			return i
		}
		if d.servers > 0 {
			d.add(servers, float64(d.servers*d.seconds))
		}
		d.cell.seconds += d.seconds
		d.end = end
		d.rows++
	}
	return i
}

func (d *stride) add(sum int, total float64) {
	d.cell.sums[sum].Total += total
	d.cell.sums[sum].Weight += d.seconds
}

// addAny adds a row with any of the strideFields, unless one is missing or changes the stride.
func (d *stride) addAny(v *[record.NumFields][]float64, i int) bool {
	value := func(f record.Field, otherwise float64) float64 {
		if v[f] == nil {
			return otherwise
		}
		return v[f][i]
	}
	arrived, done, work := value(record.Arrivals, 0), value(record.Completions, 0), value(record.BusyTime, 0)
	waited, present := value(record.ResponseTime, 0), value(record.QueueLength, 0)
	if !(work <= d.maxBusy && arrived+done+waited+present >= 0) ||
		value(record.Duration, d.seconds) != d.seconds || value(record.Servers, d.servers) != d.servers {
		return false
	}
	weight := d.seconds
	if v[record.Arrivals] != nil {
		d.add(arrivals, arrived)
	}
	if v[record.Completions] != nil {
		d.add(completions, done)
		weight = done
	}
	if v[record.BusyTime] != nil {
		d.add(busy, work)
	}
	if (v[record.Completions] == nil) != (v[record.BusyTime] == nil) && done == 0 && work == 0 {
		d.cell.idle += d.seconds
	}
	if v[record.QueueLength] != nil {
		d.add(queue, float64(present*d.seconds))
	}
	if v[record.ResponseTime] != nil {
		d.cell.sums[response] = d.cell.sums[response].Plus(operational.Sum{Total: float64(waited * weight), Weight: weight})
	}
	return true
}

func (b *Builder) visitBatch(batch *record.Batch, from, to int) error {
	counts := batch.Values[record.Servers]
	for i := from; i < to && !b.again; i++ {
		s, err := b.handle(batch, i, visits)
		if err != nil {
			return err
		}
		v := events.Visit{Arrival: batch.Arrival[i], Completion: batch.End[i], HasStart: batch.Start != nil}
		if v.HasStart {
			v.Start = batch.Start[i]
		}
		if batch.Jobs != nil {
			v.Job = batch.Jobs[i]
		}
		if counts != nil && counts[i] > 0 {
			v.Servers = int(counts[i])
		}
		if err := b.takeVisit(s, &v, batch.Line+int64(i)); err != nil {
			return err
		}
	}
	return nil
}
