package analytic

import (
	"context"
	"errors"
	"math"
	"slices"
)

// ErrNoConvergence is returned when an iteration does not settle.
var ErrNoConvergence = errors.New("the approximation did not converge")

// A core solves the equations that Schweitzer's method and Linearizer share, at
// one population. An arrival of class r finds
//
//	seen = queue − queue of r / population of r + bias
//
// jobs at a station, and its demand is stretched by base + slope·seen. The bias is
// 0 for Schweitzer. At a load-dependent station, base and slope are the tangent to
// what the spread gives, and are renewed until they settle.
//
// Plain substitution needs thousands of rounds near saturation, so the equations
// are solved by Newton's method. Matrices are by station, then class.
type core struct {
	*approximation
	population []int
	bias       []float64
	// rough settles for a millionth of a job, which is enough for a correction.
	rough bool

	throughput  []float64 // by class
	queue       []float64 // by station
	classQueue  []float64
	base, slope []float64
	guesses     []guess
}

func (a *approximation) newCore(population []int) *core {
	return &core{
		approximation: a, population: slices.Clone(population),
		throughput: make([]float64, a.classes), queue: make([]float64, a.stations),
		bias: make([]float64, len(a.demand)), classQueue: make([]float64, len(a.demand)),
		base: make([]float64, a.stations), slope: make([]float64, a.stations), guesses: make([]guess, a.stations),
	}
}

// start makes a first guess, with each station at its best speed.
func (c *core) start() {
	for k, s := range c.spreads {
		c.slope[k] = 1 / slices.Max(s.rate)
		c.base[k] = 1 / s.rate[1]
	}
	for range 10 {
		c.substitute()
	}
}

func (c *core) copyFrom(other *core) {
	copy(c.population, other.population)
	copy(c.throughput, other.throughput)
	copy(c.queue, other.queue)
	copy(c.base, other.base)
	copy(c.slope, other.slope)
	copy(c.guesses, other.guesses)
}

func (c *core) row(matrix []float64, k int) []float64 { return matrix[k*c.classes:][:c.classes] }

func (c *core) seen(k, class int) float64 {
	at := k*c.classes + class
	return max(0, c.queue[k]-c.classQueue[at]/float64(c.population[class])+c.bias[at])
}

func (c *core) stretch(k, class int) float64 { return c.base[k] + c.slope[k]*c.seen(k, class) }

// substitute makes one round of plain substitution, and returns the largest relative change.
func (c *core) substitute() (change float64) {
	copy(c.throughput, c.model.Think) // the cycle times, at first
	for k := range c.stations {
		for class, demand := range c.row(c.demand, k) {
			residence := 0.0
			if c.population[class] > 0 {
				residence = demand * c.stretch(k, class)
			}
			c.classQueue[k*c.classes+class] = residence
			c.throughput[class] += residence
		}
	}
	for class, jobs := range c.population {
		c.throughput[class] = float64(jobs) / max(c.throughput[class], 1e-300)
	}
	for k, old := range c.queue {
		queues := c.row(c.classQueue, k)
		for class := range queues {
			queues[class] *= c.throughput[class]
		}
		c.queue[k] = sum(queues)
		change = max(change, math.Abs(c.queue[k]-old)/(1+old))
	}
	return change
}

func (c *core) solve(ctx context.Context, work *workspace) error {
	const rounds = 2000
	settled, damping, previous := 1e-9, 1.0, math.Inf(1)
	if c.rough {
		settled = 1e-6
	}
	for range rounds {
		if err := c.solveTangents(ctx, work); err != nil {
			return err
		}
		change := c.renewTangents(damping, settled)
		if change <= settled {
			return nil
		}
		if change > 0.95*previous {
			damping = max(damping*0.7, 0.05)
		} else {
			damping = min(damping*1.1, 1)
		}
		previous = change
	}
	return ErrNoConvergence
}

// solveTangents falls back on substitution, which is slow but sure, to bring
// Newton's method within reach of the solution.
func (c *core) solveTangents(ctx context.Context, work *workspace) error {
	throughput, queue := slices.Clone(c.throughput), slices.Clone(c.queue)
	for rounds := 20; rounds*len(c.demand) < 2e9 && rounds < 1e7; rounds *= 4 {
		if c.newton(work) {
			return ctx.Err()
		}
		copy(c.throughput, throughput)
		copy(c.queue, queue)
		c.linearise(work) // restores the classes' queues
		for range rounds {
			if c.substitute() < 1e-14 || ctx.Err() != nil {
				return ctx.Err()
			}
		}
		copy(throughput, c.throughput)
		copy(queue, c.queue)
	}
	return ErrNoConvergence
}

// renewTangents moves each load-dependent station's line towards its spread, and
// returns the largest relative gap. A gap within settled is left as it is.
func (c *core) renewTangents(damping, settled float64) (change float64) {
	if !c.loadDependent {
		return 0
	}
	c.renewGuesses()
	for k, s := range c.spreads {
		g := &c.guesses[k]
		if s.single() || s.reach(c.population) == 0 {
			continue
		}
		view, slope := s.view(g)
		old := c.base[k] + c.slope[k]*g.mean
		gap := math.Abs(view.Stretch-old) / old
		if change = max(change, gap); gap <= settled/10 {
			continue
		}
		// The line keeps a positive base, as the equations need.
		stretch := old + damping*(view.Stretch-old)
		c.slope[k] = max(0, min(c.slope[k]+damping*(slope-c.slope[k]), stretch/(g.mean+1)))
		c.base[k] = stretch - c.slope[k]*g.mean
	}
	return change
}

// renewGuesses describes what the mean arrival finds at each station.
func (c *core) renewGuesses() {
	excess := make([]float64, c.stations) // the variance of the queue, less its mean
	for k, s := range c.spreads {
		var work, seen float64
		for class, demand := range s.Demand {
			if c.population[class] > 0 {
				work += c.throughput[class] * demand
				seen += c.throughput[class] * demand * c.seen(k, class)
			}
		}
		c.guesses[k].mean, c.guesses[k].most = seen/max(work, 1e-300), max(0, s.reach(c.population)-1)
		// Exact for an open single server, and near enough for several.
		busy := work / s.rate[1]
		waiting := max(0, c.queue[k]-busy)
		excess[k] = waiting * (1 + waiting + min(busy, math.Sqrt(busy)))
	}
	total, jobs := sum(excess), float64(sum(c.population))
	for k := range c.guesses {
		g := &c.guesses[k]
		others := jobs - c.queue[k]
		g.shape = max(1, min(1e6*jobs, others*others/max(total-excess[k], 1e-300)))
	}
}
