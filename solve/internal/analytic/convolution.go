package analytic

import (
	"context"
	"math"
	"slices"

	"github.com/headroom-capacity/headroom/solve/internal/wide"
)

// A convolution builds normalising constants station by station (Buzen, CACM 16, 1973).
//
// The distribution at a station follows from the constants of the network without
// it. Textbooks get those by subtraction, which cancels. Here they are built anew:
// each half of the stations is added to the constants that the other half needs,
// so that L stations take L·log L steps.
type convolution struct {
	*lattice
	probes []*probe
	// unit is the power of two by which all times are divided. It keeps the
	// constants of one class on few levels, which makes them quick to convolve.
	unit float64
}

func convolve(ctx context.Context, top []int, think []float64, queues []queue, probes []*probe) error {
	if len(top) == 0 {
		return nil
	}
	c := &convolution{lattice: newLattice(top), probes: probes, unit: timeUnit(top, think, queues)}
	var singles, others []queue
	distributions := slices.ContainsFunc(probes, func(p *probe) bool { return p.wanted })
	for _, q := range queues {
		if q.single() && !distributions {
			singles = append(singles, q)
		} else {
			others = append(others, q)
		}
	}
	rest, err := c.addAll(ctx, c.delay(c.scaled(think)), singles)
	if err != nil {
		return err
	}
	whole, err := c.leaveEachOut(ctx, rest, others, len(singles) > 0 || distributions)
	if err != nil {
		return err
	}
	for _, p := range probes {
		if p.wanted {
			p.logG = whole[c.index(p.jobs)].Log() + float64(sum(p.jobs))*math.Log(c.unit)
		}
	}
	for _, q := range singles {
		if err := c.observeSingle(ctx, whole, q); err != nil {
			return err
		}
	}
	return nil
}

// timeUnit returns a power of two near the time between completions of the largest class.
func timeUnit(top []int, think []float64, queues []queue) float64 {
	longest := think[0] / float64(top[0])
	for _, q := range queues {
		longest = max(longest, q.Demand[0]/q.rate[q.flat])
	}
	return math.Exp2(math.Round(math.Log2(longest)))
}

func (c *convolution) scaled(times []float64) []float64 {
	out := make([]float64, len(times))
	addScaled(out, times, 1/c.unit)
	return out
}

// leaveEachOut observes each queue against rest and the other queues. If asked,
// it returns the constants of the whole network.
func (c *convolution) leaveEachOut(ctx context.Context, rest []wide.Float, queues []queue, wantWhole bool) ([]wide.Float, error) {
	if len(queues) <= 1 {
		for _, q := range queues {
			if err := c.observe(ctx, rest, q); err != nil {
				return nil, err
			}
		}
		if !wantWhole {
			return nil, nil
		}
		return c.addAll(ctx, rest, queues)
	}
	first, second := queues[:len(queues)/2], queues[len(queues)/2:]
	with, err := c.addAll(ctx, rest, second)
	if err != nil {
		return nil, err
	}
	if _, err = c.leaveEachOut(ctx, with, first, false); err != nil {
		return nil, err
	}
	if with, err = c.addAll(ctx, rest, first); err != nil {
		return nil, err
	}
	return c.leaveEachOut(ctx, with, second, wantWhole)
}

func (c *convolution) addAll(ctx context.Context, g []wide.Float, queues []queue) (_ []wide.Float, err error) {
	for _, q := range queues {
		if g, err = c.add(ctx, g, q); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// add returns the constants of g's network with one more queue.
//
// Let U shift a series by one job of any class, weighted by the demands. A queue
// multiplies by 1 + U/rate(1) + U²/(rate(1)·rate(2)) + …. From the last rate on
// that is a geometric series, which is one pass upwards. Horner's rule then takes
// one pass downwards for each earlier rate.
func (c *convolution) add(ctx context.Context, g []wide.Float, q queue) ([]wide.Float, error) {
	demand := c.scaled(q.Demand)
	out := make([]wide.Float, len(g))
	if err := c.recur(ctx, out, g, demand, q.rate[q.flat], upwards, c.total-q.flat+1); err != nil {
		return nil, err
	}
	const fewRates = 4
	if len(c.top) == 1 && q.flat > fewRates {
		return addToLine(ctx, g, out, lineWeights(demand[0], q.profile))
	}
	for n := q.flat - 1; n >= 1; n-- {
		if err := c.recur(ctx, out, g, demand, q.rate[n], downwards, c.total-n+1); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// observeSingle uses the fact that a copy of a single server multiplies the
// constant by one plus its queue length.
func (c *convolution) observeSingle(ctx context.Context, whole []wide.Float, q queue) error {
	doubled, err := c.add(ctx, whole, q)
	if err != nil {
		return err
	}
	throughput := make([]float64, len(c.top))
	for _, p := range c.probes {
		at := c.index(p.jobs)
		for axis, jobs := range p.jobs {
			if throughput[axis] = 0; jobs > 0 {
				throughput[axis] = whole[at-c.stride[axis]].Over(whole[at]) / c.unit
			}
		}
		p.views[q.position] = q.singleView(doubled[at].Over(whole[at]), throughput)
	}
	return nil
}

// observe records a queue's view at each probe, from the constants of the rest.
func (c *convolution) observe(ctx context.Context, rest []wide.Float, q queue) error {
	demand := c.scaled(q.Demand)
	var weights []wide.Float
	if len(c.top) == 1 {
		if err := observeLine(ctx, rest, demand[0], q, c.probes); err != nil {
			return err
		}
	}
	for _, p := range c.probes {
		if len(c.top) == 1 && !p.wanted {
			continue
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if weights == nil {
			weights = c.weights(demand, q.profile)
		}
		closed := c.marginal(weights, rest, p.jobs)
		if p.views[q.position] = q.viewOver(closed); p.wanted {
			p.closed[q.position] = closed
		}
	}
	return nil
}
