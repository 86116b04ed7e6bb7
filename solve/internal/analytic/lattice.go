package analytic

import (
	"context"
	"iter"

	"github.com/headroom-capacity/headroom/solve/internal/wide"
)

// A lattice indexes every population up to top. Axis 0 runs fastest.
type lattice struct {
	top, stride []int
	size, total int
}

func newLattice(top []int) *lattice {
	l := &lattice{top: top, stride: make([]int, len(top)), size: 1, total: sum(top)}
	for axis, jobs := range top {
		l.stride[axis] = l.size
		l.size *= jobs + 1
	}
	return l
}

func (l *lattice) index(jobs []int) (index int) {
	for axis, n := range jobs {
		index += n * l.stride[axis]
	}
	return index
}

type direction int

const (
	upwards   direction = 1
	downwards direction = -1
)

// rows yields the first point of each row along axis 0 that lies within limit.
// The slice is reused.
func (l *lattice) rows(limit []int, way direction) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		jobs, first, last := make([]int, len(limit)), make([]int, len(limit)), limit
		if way == downwards {
			first, last = limit, first
		}
		copy(jobs[1:], first[1:])
		for yield(jobs) {
			axis := 1
			for ; axis < len(jobs) && jobs[axis] == last[axis]; axis++ {
				jobs[axis] = first[axis]
			}
			if axis == len(jobs) {
				return
			}
			jobs[axis] += int(way)
		}
	}
}

// neighbours lists the offsets of the points with one job less than a point of
// a row, with the demand of that job over rate. Axis 0 comes first, and does not
// apply to the row's first point.
func (l *lattice) neighbours(row []int, demand []float64, rate float64, offsets []int, factors []float64) ([]int, []float64) {
	offsets, factors = offsets[:0], factors[:0]
	for axis, jobs := range row {
		if axis == 0 || (jobs > 0 && demand[axis] > 0) {
			offsets, factors = append(offsets, l.stride[axis]), append(factors, demand[axis]/rate)
		}
	}
	return offsets, factors
}

// recur sets out(n) = g(n) + Σ demand[r]·out(n − one job of r) / rate, for the
// points with at most the given jobs in all. Going upwards it reads its own new
// values, and going downwards the old ones.
func (l *lattice) recur(ctx context.Context, out, g []wide.Float, demand []float64, rate float64, way direction, most int) error {
	var offsets []int
	var factors []float64
	for row := range l.rows(l.top, way) {
		start, last := l.index(row), min(l.top[0], most-sum(row))
		if last < 0 {
			continue
		}
		offsets, factors = l.neighbours(row, demand, rate, offsets, factors)
		if way == downwards {
			for at := start + last; at > start; at-- {
				out[at] = g[at].AddTerms(out, at, offsets, factors)
			}
		}
		out[start] = g[start].AddTerms(out, start, offsets[1:], factors[1:])
		if way == upwards {
			for at := start + 1; at <= start+last; at++ {
				out[at] = g[at].AddTerms(out, at, offsets, factors)
			}
		}
	}
	return ctx.Err()
}

// delay returns the constants of a network that has only think times.
func (l *lattice) delay(think []float64) []wide.Float {
	g := make([]wide.Float, l.size)
	g[0] = wide.One
	for axis, stride := range l.stride {
		for at := stride; at < stride*(l.top[axis]+1); at++ {
			g[at] = g[at-stride].Scale(think[axis] / float64(at/stride))
		}
	}
	return g
}

// weights returns the constants of a network that has only one queue.
func (l *lattice) weights(demand []float64, p *profile) []wide.Float {
	w := make([]wide.Float, l.size)
	w[0] = wide.One
	var offsets []int
	var factors []float64
	for row := range l.rows(l.top, upwards) {
		start, jobs := l.index(row), sum(row)
		offsets, factors = l.neighbours(row, demand, 1, offsets, factors)
		if jobs > 0 {
			w[start] = wide.Float{}.AddTerms(w, start, offsets[1:], factors[1:]).Scale(1 / p.rateAt(jobs))
		}
		for n := 1; n <= l.top[0]; n++ {
			w[start+n] = wide.Float{}.AddTerms(w, start+n, offsets, factors).Scale(1 / p.rateAt(jobs+n))
		}
	}
	return w
}

// marginal returns the distribution of the jobs at a queue with the given
// weights, where the other jobs of the population are in rest.
func (l *lattice) marginal(weights, rest []wide.Float, population []int) []float64 {
	sums := make([]wide.Float, sum(population)+1)
	end := l.index(population)
	for row := range l.rows(population, upwards) {
		start, sums := l.index(row), sums[sum(row):]
		for n := 0; n <= population[0]; n++ {
			sums[n] = sums[n].Add(weights[start+n].Mul(rest[end-start-n]))
		}
	}
	var total wide.Float
	for _, s := range sums {
		total = total.Add(s)
	}
	probabilities := make([]float64, len(sums))
	for n, s := range sums {
		probabilities[n] = s.Over(total)
	}
	return probabilities
}
