package columnar

import (
	"context"
	"sync"

	"github.com/headroom-capacity/headroom/ingest/internal/direct"
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// rowsAhead is how far all workers together may run ahead of the sink.
const rowsAhead = 1 << 19

// A parcel is a few batches on their way to the sink. Handing over less at a
// time would spend more on waking goroutines than on the rows.
type parcel struct {
	batches []*direct.Batch
	used    int
	odd     []table.Row // of all batches, in order
	last    bool        // of its part
	err     error       // that follows its rows
}

const parcelBatches = 8

// A worker decodes every so-manyth part.
type worker struct {
	reader     Reader
	frame      []Vector
	used       []int
	converter  *converter
	full, free chan *parcel
	made       int // parcels
}

// readFast decodes parts side by side, and gives the sink their rows in order.
func (r *Reading) readFast(ctx context.Context, sink record.BatchSink) error {
	ctx, stop := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	first := r.part
	workers := make([]*worker, min(direct.Workers(), r.Table.Parts()-first))
	depth := max(2, rowsAhead/(parcelBatches*frameRows*len(workers)))
	for i := range workers {
		w := &worker{
			reader: r.reader, frame: make([]Vector, len(r.frame)), used: r.plan.Used(),
			converter: newConverter(r.plan.Clone().Direct(), len(r.frame)),
			full:      make(chan *parcel, depth), free: make(chan *parcel, depth),
		}
		if workers[i] = w; i > 0 {
			w.reader = r.Table.NewReader()
		}
		group.Go(func() {
			for part := first + i; part < r.Table.Parts() && w.decode(ctx, part, part == first); {
				part += len(workers)
			}
		})
	}
	for part := first; part < r.Table.Parts(); {
		w := workers[(part-first)%len(workers)]
		select {
		case p := <-w.full:
			if err := r.deliver(p, sink); err != nil {
				return err
			}
			if p.last {
				part++
			}
			w.free <- p
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (r *Reading) deliver(p *parcel, sink record.BatchSink) error {
	odd := p.odd
	for _, b := range p.batches[:p.used] {
		b.Line = r.rows + 1
		err := b.Deliver(sink, func(i int) error {
			row := &odd[0]
			row.Line, odd = b.Line+int64(i), odd[1:]
			return r.plan.Row(row, sink)
		})
		if err != nil {
			return err
		}
		r.rows += int64(b.Rows)
	}
	return p.err
}

// decode sends the parcels of a part, and reports whether to go on.
func (w *worker) decode(ctx context.Context, part int, open bool) bool {
	for {
		p := w.parcel(ctx)
		if p == nil {
			return false
		}
		p.used, p.odd, p.last = 0, p.odd[:0], false
		p.err = direct.Guard(func() error {
			if !open {
				if err := w.reader.Open(part); err != nil {
					return err
				}
			}
			return w.fill(p)
		})
		last, failed := p.last, p.err != nil
		if w.full <- p; last || failed {
			return !failed
		}
		open = true
	}
}

// parcel returns a parcel to fill, or nil if reading has stopped.
func (w *worker) parcel(ctx context.Context) *parcel {
	if len(w.free) == 0 && w.made < cap(w.free) {
		w.made++
		return &parcel{}
	}
	select {
	case p := <-w.free:
		return p
	case <-ctx.Done():
		return nil
	}
}

func (w *worker) fill(p *parcel) error {
	for p.used < parcelBatches {
		n, err := w.reader.Next(w.frame, w.used, frameRows)
		if p.last = n == 0; err != nil || p.last {
			return err
		}
		if p.used == len(p.batches) {
			p.batches = append(p.batches, direct.NewBatch(w.converter.direct, frameRows))
		}
		b := p.batches[p.used]
		w.converter.convert(w.frame, n, b)
		for _, i := range b.OddRows() {
			row := table.Row{Cells: make([]table.Cell, len(w.frame))}
			fillRow(&row, w.frame, w.used, int(i), 0)
			p.odd = append(p.odd, row.Clone())
		}
		p.used++
	}
	return nil
}
