package analytic

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// An mva is the mean value analysis of Reiser and Lavenberg (JACM 27, 1980), for
// stations with one server.
//
// It keeps one plus the queue lengths for a single plane of the lattice: every
// population with the same number of jobs of axis 0, the longest. Each plane
// overwrites the last. A plane is a stack of faces along axis 1, a face is a list
// of rows, and a row runs along the last axis.
type mva struct {
	top    []int
	think  []float64
	queues []queue

	width   int         // floats per point: the queues, rounded up to whole vectors
	demand  [][]float64 // by axis, padded to width
	ones    []float64
	plane   []float64
	stride  []int // by axis, in points; 0 for axis 0
	points  int   // in a plane
	rowSize int   // in points
	probes  map[int][]*probe
}

func meanValues(ctx context.Context, top []int, think []float64, queues []queue, probes []*probe) error {
	m := newMVA(top, think, queues)
	for _, p := range probes {
		key := m.rowKey(p.jobs)
		m.probes[key] = append(m.probes[key], p)
	}
	const worthSharing = 1 << 15 // floats in a plane
	if len(top) < 3 || len(m.plane) < worthSharing {
		return m.newBand(0, m.points).run(ctx)
	}
	// The bands of faces form a pipeline: each works one plane behind the band
	// below it, whose last face it needs.
	faces := top[1] + 1
	workers := max(1, min(runtime.GOMAXPROCS(0), faces/4))
	group, ctx := errgroup.WithContext(ctx)
	var below *handover
	for w := range workers {
		b := m.newBand(w*faces/workers*m.stride[1], (w+1)*faces/workers*m.stride[1])
		if b.below = below; w < workers-1 {
			b.above = newHandover(m.stride[1] * m.width)
		}
		below = b.above
		group.Go(func() error { return b.run(ctx) })
	}
	return group.Wait()
}

func newMVA(top []int, think []float64, queues []queue) *mva {
	m := &mva{top: top, think: think, queues: queues, points: 1, rowSize: 1, probes: map[int][]*probe{}}
	m.width = (len(queues) + lanes - 1) / lanes * lanes
	m.ones = slices.Repeat([]float64{1}, m.width)
	m.stride, m.demand = make([]int, len(top)), make([][]float64, len(top))
	for axis := len(top) - 1; axis >= 0; axis-- {
		if axis > 0 {
			m.stride[axis] = m.points
			m.points *= top[axis] + 1
		}
		m.demand[axis] = make([]float64, m.width)
		for k, q := range queues {
			m.demand[axis][k] = q.Demand[axis] / q.rate[1]
		}
	}
	if len(top) > 1 {
		m.rowSize = top[len(top)-1] + 1
	}
	m.plane = make([]float64, m.points*m.width)
	return m
}

// rowKey returns the place in the whole lattice of the first point of a row.
func (m *mva) rowKey(jobs []int) int {
	key := jobs[0] * m.points
	for axis := 1; axis < len(jobs)-1; axis++ {
		key += jobs[axis] * m.stride[axis]
	}
	return key
}

// A handover passes copies of a face from one band to the next.
type handover struct{ full, free chan []float64 }

func newHandover(size int) *handover {
	const buffers = 2
	h := &handover{make(chan []float64, buffers), make(chan []float64, buffers)}
	for range buffers {
		h.free <- make([]float64, size)
	}
	return h
}

func receive(ctx context.Context, faces <-chan []float64) ([]float64, error) {
	select {
	case face := <-faces:
		return face, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A band is the points of each plane that one goroutine computes.
type band struct {
	*mva
	start, end   int
	below, above *handover
	jobs         []int       // at the current row
	throughput   [][]float64 // by axis, along the current row
	terms        []term
}

func (m *mva) newBand(start, end int) *band {
	const apart = 16 // spare room, so that two bands never write to one cache line
	axes := len(m.top)
	b := &band{mva: m, start: start, end: end, jobs: make([]int, axes, axes+apart), terms: make([]term, 0, axes+apart)}
	for range axes {
		b.throughput = append(b.throughput, make([]float64, m.rowSize, m.rowSize+apart))
	}
	return b
}

func (b *band) run(ctx context.Context) (err error) {
	rows := 0
	for b.jobs[0] = 0; b.jobs[0] <= b.top[0]; b.jobs[0]++ {
		var borrowed []float64
		if b.below != nil {
			if borrowed, err = receive(ctx, b.below.full); err != nil {
				return err
			}
		}
		for at := b.start; at < b.end; at += b.rowSize {
			if rows++; rows%1024 == 1 && ctx.Err() != nil {
				return ctx.Err()
			}
			b.row(at, borrowed)
		}
		if b.below != nil {
			b.below.free <- borrowed
		}
		if b.above != nil {
			face, err := receive(ctx, b.above.free)
			if err != nil {
				return err
			}
			copy(face, b.plane[b.end*b.width-len(face):])
			b.above.full <- face
		}
	}
	return nil
}

// row computes the row that starts at a point.
func (b *band) row(at int, borrowed []float64) {
	size, last := b.rowSize*b.width, len(b.top)-1
	row, terms := b.plane[at*b.width:][:size], b.terms[:0]
	if b.jobs[0] > 0 {
		terms = append(terms, b.term(0, row))
	}
	for axis := 1; axis < last; axis++ {
		if b.jobs[axis] = at / b.stride[axis] % (b.top[axis] + 1); b.jobs[axis] == 0 {
			continue
		}
		if before := at - b.stride[axis]; before >= b.start {
			terms = append(terms, b.term(axis, b.plane[before*b.width:][:size]))
		} else {
			terms = append(terms, b.term(axis, borrowed[(at-b.start)*b.width:][:size]))
		}
	}
	// The row's first point has no job of the last axis.
	if len(terms) > 0 {
		advance(row[:b.width], b.ones, terms)
	} else {
		copy(row, b.ones)
	}
	if last > 0 {
		terms = append(terms, term{before: row, demand: b.demand[last], throughput: b.throughput[last][1:], think: b.think[last], jobs: 1, jobsStep: 1})
		for i := range terms[:len(terms)-1] {
			terms[i].before, terms[i].throughput = terms[i].before[b.width:], terms[i].throughput[1:]
		}
		advance(row[b.width:], b.ones, terms)
	}
	for _, p := range b.probes[b.jobs[0]*b.points+at] {
		b.record(p, row)
	}
}

func (b *band) term(axis int, before []float64) term {
	return term{before: before, demand: b.demand[axis], throughput: b.throughput[axis], think: b.think[axis], jobs: float64(b.jobs[axis])}
}

func (b *band) record(p *probe, row []float64) {
	point := p.jobs[len(p.jobs)-1] % b.rowSize
	throughput := make([]float64, len(p.jobs))
	for axis, jobs := range p.jobs {
		if jobs > 0 {
			throughput[axis] = b.throughput[axis][point]
		}
	}
	for k, q := range b.queues {
		p.views[k] = q.singleView(row[point*b.width+k], throughput)
	}
}
