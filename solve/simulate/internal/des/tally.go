package des

// A Tally is what happened in one stretch of a run.
type Tally struct {
	Seconds float64
	Classes []ClassTally
	Nodes   []NodeTally
	Pools   []PoolTally
}

// A ClassTally counts the stays of jobs in one class.
type ClassTally struct {
	Arrivals, Completions, Lost int64
	Response, Think             float64 // seconds, summed over jobs
	Present                     float64 // job-seconds
	Times                       Histogram
	// Finished counts the jobs that ended in this class, and Lifetime sums their
	// seconds in all their classes.
	Finished int64
	Lifetime float64
}

// A NodeTally counts the visits of one class to one station.
type NodeTally struct {
	Arrivals, Completions int64
	Waited                int64   // arrivals that found every server busy
	Lost                  int64   // not among the arrivals
	Response              float64 // seconds, summed over visits
	Present               float64 // job-seconds
	Busy                  float64 // server-seconds
}

// A PoolTally counts the jobs at one pool.
type PoolTally struct {
	Arrivals, Waited int64
	InUse            float64   // job-seconds
	Waiting          []float64 // job-seconds, by class
}

// A level integrates a count over a clock.
type level struct {
	count, since, area float64
}

func (l *level) add(change, clock float64) {
	l.area += l.count * (clock - l.since)
	l.count += change
	l.since = clock
}

func (l *level) take() (area float64) {
	area, l.area = l.area, 0
	return area
}

// settle brings every integral up to now.
func (r *Run) settle() {
	for i := range r.stations {
		r.stations[i].advance(r.now)
	}
	for i := range r.nodes {
		n := &r.nodes[i]
		n.present.add(0, r.now)
		n.serving.add(0, r.stations[n.Station].busy)
	}
	for i := range r.classes {
		r.classes[i].present.add(0, r.now)
	}
	for i := range r.pools {
		r.pools[i].inUse.add(0, r.now)
		for c := range r.pools[i].waiting {
			r.pools[i].waiting[c].add(0, r.now)
		}
	}
}

// Take returns what has happened since it was last called.
func (r *Run) Take() *Tally {
	r.settle()
	t := &Tally{
		Seconds: r.now - r.lastTally,
		Classes: make([]ClassTally, len(r.classes)),
		Nodes:   make([]NodeTally, len(r.nodes)),
		Pools:   make([]PoolTally, len(r.pools)),
	}
	r.lastTally = r.now
	for i := range r.classes {
		c := &r.classes[i]
		c.tally.Present = c.present.take()
		t.Classes[i], c.tally = c.tally, ClassTally{}
	}
	for i := range r.nodes {
		n := &r.nodes[i]
		n.tally.Present, n.tally.Busy = n.present.take(), n.serving.take()
		t.Nodes[i], n.tally = n.tally, NodeTally{}
	}
	for i := range r.pools {
		p := &r.pools[i]
		p.tally.InUse = p.inUse.take()
		for c := range p.waiting {
			p.tally.Waiting = append(p.tally.Waiting, p.waiting[c].take())
		}
		t.Pools[i], p.tally = p.tally, PoolTally{}
	}
	return t
}

// SumClasses joins one or more tallies of the same model, but only their
// classes' counts. That is far less work than Sum.
func SumClasses(tallies []*Tally) *Tally {
	sum := &Tally{Classes: make([]ClassTally, len(tallies[0].Classes))}
	for _, t := range tallies {
		sum.Seconds += t.Seconds
		for i := range t.Classes {
			sum.Classes[i].add(&t.Classes[i])
		}
	}
	return sum
}

// Sum joins one or more tallies of the same model.
func Sum(tallies []*Tally) *Tally {
	sum := SumClasses(tallies)
	sum.Nodes, sum.Pools = make([]NodeTally, len(tallies[0].Nodes)), make([]PoolTally, len(tallies[0].Pools))
	for _, t := range tallies {
		for i := range t.Classes {
			sum.Classes[i].Times.Merge(&t.Classes[i].Times, 1)
		}
		for i := range t.Nodes {
			sum.Nodes[i].add(&t.Nodes[i])
		}
		for i := range t.Pools {
			sum.Pools[i].add(&t.Pools[i])
		}
	}
	return sum
}

func (t *ClassTally) add(other *ClassTally) {
	t.Arrivals += other.Arrivals
	t.Completions += other.Completions
	t.Lost += other.Lost
	t.Finished += other.Finished
	t.Lifetime += other.Lifetime
	t.Response += other.Response
	t.Think += other.Think
	t.Present += other.Present
}

func (t *NodeTally) add(other *NodeTally) {
	t.Arrivals += other.Arrivals
	t.Completions += other.Completions
	t.Waited += other.Waited
	t.Lost += other.Lost
	t.Response += other.Response
	t.Present += other.Present
	t.Busy += other.Busy
}

func (t *PoolTally) add(other *PoolTally) {
	t.Arrivals += other.Arrivals
	t.Waited += other.Waited
	t.InUse += other.InUse
	if t.Waiting == nil {
		t.Waiting = make([]float64, len(other.Waiting))
	}
	for c, seconds := range other.Waiting {
		t.Waiting[c] += seconds
	}
}
