package analytic

import (
	"context"

	"github.com/headroom-capacity/headroom/solve/internal/wide"
)

// With one class the lattice is a line, and the sums over it have shortcuts.

// lineWeights returns a queue's weights with 0 to flat−1 jobs.
func lineWeights(demand float64, p *profile) []wide.Float {
	weights := make([]wide.Float, p.flat)
	weights[0] = wide.One
	for n := 1; n < p.flat; n++ {
		weights[n] = weights[n-1].Scale(demand / p.rate[n])
	}
	return weights
}

// addToLine convolves g with a queue's weights. geometric is g convolved with the
// series that continues the last weight.
func addToLine(ctx context.Context, g, geometric, weights []wide.Float) ([]wide.Float, error) {
	last := len(weights) - 1
	out, err := wide.Convolve(ctx, g, weights[:last])
	for n := last; n < len(out); n++ {
		out[n] = out[n].Add(weights[last].Mul(geometric[n-last]))
	}
	return out, err
}

// observeLine records a queue's view at each probe, in rising order. The states
// with flat jobs or more are summed by recursion, so a probe costs flat steps.
func observeLine(ctx context.Context, rest []wide.Float, demand float64, q queue, probes []*probe) error {
	weights := lineWeights(demand, q.profile)
	ratio := demand / q.rate[q.flat]
	firstFlat := weights[q.flat-1].Scale(ratio)
	var tail, tailJobs wide.Float // Σ weight and Σ (jobs+1)·weight
	terms := make([]wide.Float, q.flat)
	next := q.flat
	for _, p := range probes {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		jobs := p.jobs[0]
		for ; next <= jobs; next++ {
			entering := firstFlat.Mul(rest[next-q.flat])
			tailJobs = tailJobs.Add(tail).Scale(ratio).Add(entering.Scale(float64(q.flat + 1)))
			tail = tail.Scale(ratio).Add(entering)
		}
		total, head := tail, terms[:min(jobs+1, q.flat)]
		for n := range head {
			head[n] = weights[n].Mul(rest[jobs-n])
			total = total.Add(head[n])
		}
		view := View{}.plus(q.viewAt(q.flat), tail.Over(total))
		view.Stretch = tailJobs.Over(total) / q.rate[q.flat]
		for n, term := range head {
			view = view.plus(q.viewAt(n), term.Over(total))
		}
		p.views[q.position] = view
	}
	return nil
}
