package des

import "math"

// A station keeps a clock of the work that each job in service has received, so
// that a change of rate costs nothing per job: a job leaves when the clock
// reaches its timer.
type station struct {
	Station
	present int
	serving timers
	waiting []line // by rank
	work    float64
	// busy is a clock of the server-seconds that each job in service has used.
	busy    float64
	updated float64
	paces   []pace // by the number in service
}

// A pace is what each job in service gets in one second.
type pace struct {
	work, secondsPerWork, servers float64
}

// advance brings the clocks up to now. It must precede any change of the jobs in service.
func (s *station) advance(now float64) {
	p := &s.paces[len(s.serving)]
	elapsed := now - s.updated
	s.work += elapsed * p.work
	s.busy += elapsed * p.servers
	s.updated = now
}

func (s *station) nextDeparture() float64 {
	if len(s.serving) == 0 {
		s.work = 0 // keeps the clock's digits
		return math.Inf(1)
	}
	left := s.serving[0].due - s.work
	if left <= 0 {
		return s.updated
	}
	return s.updated + left*s.paces[len(s.serving)].secondsPerWork
}

func (s *station) addPace() {
	n := len(s.paces)
	jobs, rate := float64(n), s.Rate(n)
	s.paces = append(s.paces, pace{rate / jobs, jobs / rate, float64(min(n, s.Servers)) / jobs})
}

// arrive puts a job into its node's station, and reports false if that is full.
func (r *Run) arrive(j int32) bool {
	job := &r.jobs[j]
	node := &r.nodes[job.node]
	s := &r.stations[node.Station]
	if s.present >= s.Capacity {
		node.tally.Lost++
		return false
	}
	node.tally.Arrivals++
	node.tally.Waited += int64(oneIf(s.present >= s.Servers))
	node.present.add(1, r.now)
	s.present++
	job.arrived, job.started, job.work = r.now, math.NaN(), node.Service.sample(&r.random)

	if len(s.serving) == s.Slots && !r.preempt(s, node.Rank) {
		s.waiting[node.Rank].pushBack(r.jobs, j)
		return true
	}
	s.advance(r.now)
	r.serve(s, j)
	r.calendar.set(int(node.Station), s.nextDeparture())
	return true
}

func (r *Run) serve(s *station, j int32) {
	job := &r.jobs[j]
	if math.IsNaN(job.started) {
		job.started = r.now
	}
	r.nodes[job.node].serving.add(1, s.busy)
	s.serving.push(timer{s.work + job.work, j})
	if len(s.serving) == len(s.paces) {
		s.addPace()
	}
}

// preempt frees a slot for an arrival of the given rank, if the station's order allows.
func (r *Run) preempt(s *station, rank int32) bool {
	if s.Order == RankedFirst {
		return false
	}
	victim := 0
	for i := 1; i < len(s.serving); i++ {
		if r.yieldsBefore(s.Order, s.serving[i].job, s.serving[victim].job) {
			victim = i
		}
	}
	j := s.serving[victim].job
	node := &r.nodes[r.jobs[j].node]
	if s.Order == RankedPreempt && node.Rank <= rank {
		return false
	}
	s.advance(r.now)
	r.jobs[j].work = max(s.serving.remove(victim).due-s.work, 0)
	node.serving.add(-1, s.busy)
	s.waiting[node.Rank].pushFront(r.jobs, j)
	return true
}

func (r *Run) yieldsBefore(order Order, a, b int32) bool {
	first, second := &r.jobs[a], &r.jobs[b]
	if order == NewestPreempt {
		return first.arrived < second.arrived
	}
	if firstRank, secondRank := r.nodes[first.node].Rank, r.nodes[second.node].Rank; firstRank != secondRank {
		return firstRank > secondRank
	}
	return first.arrived > second.arrived
}

// depart ends the service that is due at a station and returns its job.
func (r *Run) depart(index int) int32 {
	s := &r.stations[index]
	s.advance(r.now)
	j := s.serving.remove(0).job
	job := &r.jobs[j]
	node := &r.nodes[job.node]
	node.serving.add(-1, s.busy)
	node.present.add(-1, r.now)
	node.tally.Completions++
	node.tally.Response += r.now - job.arrived
	s.present--
	if s.present > len(s.serving) {
		rank := 0
		for s.waiting[rank].length == 0 {
			rank++
		}
		r.serve(s, s.waiting[rank].pop(r.jobs))
	}
	r.calendar.set(index, s.nextDeparture())
	if r.trace != nil {
		r.record(job, job.node, job.arrived, job.started)
	}
	return j
}
