package analytic

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// An approximation is what all the cores of one model share.
type approximation struct {
	model             *Model
	stations, classes int
	demand            []float64 // by station, then class
	spreads           []*spread
	loadDependent     bool
}

func newApproximation(ctx context.Context, m *Model, population []int) (*approximation, error) {
	a := &approximation{model: m, stations: len(m.Stations), classes: len(m.Think)}
	for k := range m.Stations {
		s := &m.Stations[k]
		p, err := newProfile(ctx, s, min(s.reach(population), longestTable))
		if err != nil {
			return nil, err
		}
		a.demand, a.spreads = append(a.demand, s.Demand...), append(a.spreads, newSpread(p))
		a.loadDependent = a.loadDependent || !p.single()
	}
	return a, nil
}

// Schweitzer approximates by the method of Bard and Schweitzer (1979): taking a
// job out of a class shrinks that class's queues in proportion, and no others.
func Schweitzer(ctx context.Context, m *Model, population []int) (Result, error) {
	return approximate(ctx, m, population, 0)
}

// Linearizer approximates by the method of Chandy and Neuse (CACM 25, 1982). It
// corrects Schweitzer's by how each class's spread over the stations changes when
// one job is taken out.
func Linearizer(ctx context.Context, m *Model, population []int) (Result, error) {
	return approximate(ctx, m, population, 3)
}

func approximate(ctx context.Context, m *Model, population []int, corrections int) (Result, error) {
	a, err := newApproximation(ctx, m, population)
	if err != nil {
		return Result{}, err
	}
	full, work := a.newCore(population), a.newWorkspace()
	full.start()
	if err := full.solve(ctx, work); err != nil {
		return Result{}, err
	}
	l := linearizer{full: full, work: work}
	for range corrections {
		if err := l.correct(ctx); err != nil {
			return Result{}, err
		}
		if err := full.solve(ctx, work); err != nil {
			return Result{}, err
		}
	}
	return full.result(), nil
}

type linearizer struct {
	full *core
	work *workspace // the full population's
	// shift[j] is the change in each class's share at each station when a job of
	// class j is taken out, by class and then station; nil before the first correction.
	shift [][]float64
}

// correct solves the populations with one job less, and sets the full one's bias from them.
func (l *linearizer) correct(ctx context.Context) error {
	full := l.full
	next := make([][]float64, full.classes)
	const worthSharing = 2000
	workers := min(runtime.GOMAXPROCS(0), full.classes, 1+len(full.demand)/worthSharing)
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() (err error) {
			less, work := full.newCore(full.population), full.newWorkspace()
			less.rough = true
			for j := int(taken.Add(1)) - 1; j < full.classes && err == nil; j = int(taken.Add(1)) - 1 {
				next[j], err = l.shiftWithout(ctx, j, less, work)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	l.shift = next
	bias := make([]float64, full.stations)
	for r, shift := range l.shift {
		clear(bias)
		for class, jobs := range full.population {
			if class == r {
				jobs--
			}
			addScaled(bias, shift[class*full.stations:][:full.stations], float64(jobs))
		}
		for k, b := range bias {
			full.bias[k*full.classes+r] = b
		}
	}
	return nil
}

func (l *linearizer) shiftWithout(ctx context.Context, j int, less *core, work *workspace) ([]float64, error) {
	full := l.full
	shift := make([]float64, len(full.demand))
	if full.population[j] == 0 || sum(full.population) == 1 {
		return shift, nil
	}
	less.copyFrom(full)
	work.copyFactors(l.work)
	if less.population[j]--; less.population[j] == 0 {
		work.factored = false
	}
	copy(less.bias, full.bias)
	for r, shifts := range l.shift {
		for k, s := range shifts[j*full.stations:][:full.stations] {
			less.bias[k*full.classes+r] -= s
		}
	}
	if err := less.solve(ctx, work); err != nil {
		return nil, err
	}
	for class, jobs := range less.population {
		perJob, perJobBefore := 1/float64(jobs), 1/float64(full.population[class])
		for k := 0; k < full.stations && jobs > 0; k++ {
			at := k*full.classes + class
			shift[class*full.stations+k] = less.classQueue[at]*perJob - full.classQueue[at]*perJobBefore
		}
	}
	return shift, nil
}

func (c *core) result() Result {
	r := Result{Average: make([]View, c.stations), Arrival: make([][]View, c.classes)}
	c.renewGuesses()
	found := make([]View, c.stations)
	for k, s := range c.spreads {
		found[k], _ = s.view(&c.guesses[k])
		r.Average[k], _ = s.view(&guess{mean: c.queue[k], most: s.reach(c.population), shape: c.guesses[k].shape})
	}
	for class, jobs := range c.population {
		if jobs == 0 {
			continue
		}
		r.Arrival[class] = slices.Clone(found)
		for k := range found {
			r.Arrival[class][k].Stretch = max(c.stretch(k, class), c.spreads[k].leastStretch())
		}
	}
	r.setThroughput(c.model, c.population)
	for k, s := range c.spreads {
		c.keepWithinCapacity(&r, k)
		if s.single() {
			r.Average[k] = s.singleView(1+c.queue[k], r.Throughput)
		}
	}
	return r
}

func (p *profile) leastStretch() float64 {
	least := p.viewAt(0).Stretch
	for n := 1; n < p.flat; n++ {
		least = min(least, p.viewAt(n).Stretch)
	}
	return least
}

// keepWithinCapacity lengthens the stays at a station until it does no more work
// than it can. Linearizer's corrections may overshoot by a fraction of a percent.
func (c *core) keepWithinCapacity(r *Result, k int) {
	s := c.spreads[k]
	capacity := 0.0
	for n := 1; n <= s.flat; n++ {
		capacity = max(capacity, s.rate[n])
	}
	for range 50 {
		var work, fall float64 // fall is −d work / d ln stretch
		for class, x := range r.Throughput {
			if x > 0 {
				work += x * s.Demand[class]
				fall += x * s.Demand[class] * x * s.Demand[class] * r.Arrival[class][k].Stretch / float64(c.population[class])
			}
		}
		if work <= capacity*(1+1e-14) {
			return
		}
		for _, views := range r.Arrival {
			if views != nil {
				views[k].Stretch *= 1 + (work-capacity)/fall
			}
		}
		r.setThroughput(c.model, c.population)
	}
}
