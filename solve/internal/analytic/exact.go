package analytic

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A Cost estimates what an exact solution takes, from the model's size alone, so
// that the choice of method does not depend on the machine.
type Cost struct {
	States  float64 // populations that the recursion passes through
	Seconds float64
	Bytes   float64
}

// An Exact is a plan to solve a model at several populations in one pass.
//
// By the arrival theorem, a job finds a station as it is on average with that job
// taken out of the network. So both exact methods only report the average views at
// a list of probes: each population asked for, and those with one job less.
type Exact struct {
	model         *Model
	populations   [][]int
	distributions bool

	classes []int // those with jobs, largest first; the lattice has one axis for each
	top     []int // by axis
	queues  []int // the stations at which closed jobs may wait
	think   []float64
}

// PlanExact prepares the exact solution of a model at each of the populations.
func PlanExact(m *Model, populations [][]int, distributions bool) *Exact {
	e := &Exact{model: m, populations: populations, distributions: distributions}
	top := largest(populations)
	for class, jobs := range top {
		if jobs > 0 {
			e.classes = append(e.classes, class)
		}
	}
	slices.SortStableFunc(e.classes, func(a, b int) int { return cmp.Compare(top[b], top[a]) })
	e.top, e.think = onAxes(top, e.classes), onAxes(m.Think, e.classes)
	for k := range m.Stations {
		switch s := &m.Stations[k]; {
		case s.reach(top) == 0:
		case !distributions && s.neverQueues(s.reach(top)):
			addScaled(e.think, onAxes(s.Demand, e.classes), 1)
		default:
			e.queues = append(e.queues, k)
		}
	}
	return e
}

func onAxes[T any](byClass []T, classes []int) []T {
	values := make([]T, len(classes))
	for axis, class := range classes {
		values[axis] = byClass[class]
	}
	return values
}

// neverQueues reports whether there is a full-speed server for each job and one to spare.
func (s *Station) neverQueues(reach int) bool {
	if s.Open > 0 || s.Servers <= reach {
		return false
	}
	for n := 1; n <= reach+1; n++ {
		if s.Rate(n) != float64(n) {
			return false
		}
	}
	return true
}

// ByMVA reports whether mean value analysis will be used, and not convolution.
func (e *Exact) ByMVA() bool {
	return !e.distributions && !slices.ContainsFunc(e.queues, func(k int) bool { return e.model.Stations[k].Flat != 1 })
}

// Cost estimates the time on one core, and the memory.
func (e *Exact) Cost() Cost {
	cost := Cost{States: 1}
	for _, jobs := range e.top {
		cost.States *= float64(jobs) + 1
	}
	if len(e.queues) == 0 && !e.distributions {
		return cost
	}
	axes := float64(len(e.top))
	if e.ByMVA() {
		width := float64(len(e.queues) + lanes)
		cost.Seconds = cost.States * axes * (6 + 0.25*width) * 1e-9
		cost.Bytes = cost.States / (float64(e.top[0]) + 1) * width * 8
	} else {
		cost.Seconds, cost.Bytes = e.convolutionCost(cost.States)
	}
	top := largest(e.populations)
	for _, k := range e.queues {
		if s := &e.model.Stations[k]; s.Open > 0 {
			flat := s.flatWithin(s.reach(top))
			cost.Seconds += float64(flat) * float64(max(s.Flat, 2*flat)) * 8e-9
		}
	}
	return cost
}

func (e *Exact) convolutionCost(states float64) (seconds, bytes float64) {
	top := largest(e.populations)
	var singles, others, passes float64
	for _, k := range e.queues {
		if s := &e.model.Stations[k]; s.Flat == 1 && !e.distributions {
			singles++
		} else {
			others++
			flat := float64(s.flatWithin(s.reach(top)))
			passes += flat * (1 - flat/float64(2*sum(top)+2)) // late passes skip the fullest states
		}
	}
	axes, probes := float64(len(e.top)), float64(len(e.populations))
	// How often each of the others is added to some series.
	depth := math.Log2(max(others, 1)) + min(singles, 1)/max(others, 1)
	bytes = states * 16 * (math.Ceil(depth) + 4)
	if axes == 1 {
		// Most terms of a long convolution are too small to count, and are skipped.
		terms := min(passes, others*20_000)
		return (states*(20*singles+depth*(80*others+0.2*terms)) + 10*probes*passes) * 1e-9, bytes
	}
	return states * (2*singles + depth*(others+passes) + probes*others*(axes+1)) * (4 + 2*axes) * 1e-9, bytes
}

// A probe is a point of the lattice, and what a method found there.
type probe struct {
	jobs  []int  // by axis
	views []View // by queue
	// For a population that was asked for with its distributions:
	closed [][]float64
	logG   float64
	wanted bool
}

// A queue is a station at which closed jobs may wait, with its demands by axis.
type queue struct {
	*profile
	position int // among the probes' views
}

// Solve returns a result for each population.
func (e *Exact) Solve(ctx context.Context) ([]Result, error) {
	profiles, err := e.profiles(ctx)
	if err != nil {
		return nil, err
	}
	queues := make([]queue, len(e.queues))
	for i, k := range e.queues {
		queues[i] = queue{profiles[k], i}
	}
	probes := &probeSet{top: e.top, queues: len(queues), byIndex: map[int]*probe{}}
	if len(queues) > 0 || e.distributions {
		for _, population := range e.populations {
			probes.addWithNeighbours(onAxes(population, e.classes), e.distributions)
		}
		method := convolve
		if e.ByMVA() {
			method = meanValues
		}
		if err := method(ctx, e.top, e.think, queues, probes.sorted()); err != nil {
			return nil, err
		}
	}
	results := make([]Result, len(e.populations))
	for i, population := range e.populations {
		if results[i], err = e.result(ctx, population, profiles, probes); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func (e *Exact) profiles(ctx context.Context) ([]*profile, error) {
	top := largest(e.populations)
	profiles := make([]*profile, len(e.model.Stations))
	for k, s := range e.model.Stations {
		reach := 0
		if _, queues := slices.BinarySearch(e.queues, k); queues {
			reach = s.reach(top)
		}
		s.Demand = onAxes(s.Demand, e.classes)
		var err error
		if profiles[k], err = newProfile(ctx, &s, reach); err != nil {
			return nil, err
		}
	}
	return profiles, nil
}

func (e *Exact) result(ctx context.Context, population []int, profiles []*profile, probes *probeSet) (Result, error) {
	jobs := onAxes(population, e.classes)
	viewsAt := func(jobs []int) []View {
		views := make([]View, len(profiles))
		for k, p := range profiles {
			views[k] = p.viewAt(0)
		}
		found := probes.at(jobs)
		for i, k := range e.queues {
			views[k] = found.views[i]
		}
		return views
	}
	r := Result{Average: viewsAt(jobs), Arrival: make([][]View, len(population))}
	for axis, class := range e.classes {
		if jobs[axis] > 0 {
			jobs[axis]--
			r.Arrival[class] = viewsAt(jobs)
			jobs[axis]++
		}
	}
	r.setThroughput(e.model, population)
	for k, p := range profiles {
		if _, queues := slices.BinarySearch(e.queues, k); !queues {
			for axis, class := range e.classes {
				r.Average[k].Busy += r.Throughput[class] * p.Demand[axis]
			}
		}
	}
	if !e.distributions {
		return r, nil
	}
	return r, e.addDistributions(ctx, &r, profiles, probes.at(jobs))
}

func (e *Exact) addDistributions(ctx context.Context, r *Result, profiles []*profile, found *probe) (err error) {
	r.LogG, r.Distributions = found.logG, make([][]float64, len(profiles))
	for k, p := range profiles {
		closed := []float64{1}
		if i, queues := slices.BinarySearch(e.queues, k); queues {
			closed = found.closed[i]
		}
		if r.Distributions[k], err = p.withOpenJobs(ctx, closed); err != nil {
			return err
		}
		r.LogG += p.logEmpty
	}
	return nil
}

// A probeSet holds each probe once.
type probeSet struct {
	top     []int
	queues  int
	byIndex map[int]*probe
}

func (s *probeSet) index(jobs []int) (index int) {
	for axis := len(jobs) - 1; axis >= 0; axis-- {
		index = index*(s.top[axis]+1) + jobs[axis]
	}
	return index
}

func (s *probeSet) at(jobs []int) *probe { return s.byIndex[s.index(jobs)] }

func (s *probeSet) add(jobs []int) *probe {
	p := s.at(jobs)
	if p == nil {
		p = &probe{jobs: slices.Clone(jobs), views: make([]View, s.queues)}
		s.byIndex[s.index(jobs)] = p
	}
	return p
}

func (s *probeSet) addWithNeighbours(jobs []int, distributions bool) {
	if p := s.add(jobs); distributions {
		p.wanted, p.closed = true, make([][]float64, s.queues)
	}
	for axis := range jobs {
		if jobs[axis] > 0 {
			jobs[axis]--
			s.add(jobs)
			jobs[axis]++
		}
	}
}

func (s *probeSet) sorted() []*probe {
	probes := make([]*probe, 0, len(s.byIndex))
	for _, p := range s.byIndex {
		probes = append(probes, p)
	}
	slices.SortFunc(probes, func(a, b *probe) int { return cmp.Compare(s.index(a.jobs), s.index(b.jobs)) })
	return probes
}
