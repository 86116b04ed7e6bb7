package sojourn

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/headroom-capacity/headroom/solve"
)

// chooseTime gives a stage the best distribution that is known for it.
func (p *path) chooseTime(s *stage) {
	if s.station != nil && p.useFormula(s, p.visits[s.station]) {
		return
	}
	if s.variance == 0 {
		s.fixed, s.time = s.mean, instantly
		return
	}
	s.time = gamma(s.mean, s.variance/(s.mean*s.mean))
}

// useFormula reports whether theory has the form of the time of a single visit.
// The form is then stretched to the solution's mean.
func (p *path) useFormula(s *stage, v *visit) bool {
	station, class := s.station, &p.network.Classes[p.class]
	exponential := station.Service.SCV() == 1
	switch {
	case v.count > 1:
		return false
	case station.Kind == solve.Delay:
		s.fixed, s.time = serviceTime(station, s.mean)
		s.exact = true
		return true
	case v.closedJobs > 0:
		alone := len(p.network.Classes) == 1 && len(p.network.Stations) == 1
		return alone && exponential && v.count == 1 && p.useRepairman(s, v, class)
	case inOrder(station) && station.Capacity == 0:
		p.useInOrder(s, v)
		return true
	case newestFirst(station):
		s.time, s.exact = busyPeriod(v.result.Load).stretched(s.mean*(1-v.result.Load)), true
		return true
	case !exponential:
		return false
	}
	// The form hardly changes above this share of capacity, while the work on it soars.
	heaviest := 0.999
	if !p.exact {
		heaviest = 0.93 + 0.07*(1-1/math.Sqrt(float64(max(station.Servers, 1))))
	}
	load, exact := v.work, p.servesAlike(station)
	if station.Capacity > 0 {
		load = class.ArrivalRate * v.count * v.service
	} else if v.result.Load > heaviest {
		load, exact = load*heaviest/v.result.Load, false
	}
	return useBirthDeath(s, exact, func(int) float64 { return load })
}

// useRepairman covers a closed class that thinks and visits one station. By the
// arrival theorem a job finds the station as it would be with one job fewer.
func (p *path) useRepairman(s *stage, v *visit, class *solve.Class) bool {
	jobs := math.Round(class.Population)
	if jobs < 1 {
		return false
	}
	// With no think time, thinking is only very short.
	perJob := v.service / max(class.ThinkTime, 1e-12*v.service)
	return useBirthDeath(s, jobs == class.Population, func(others int) float64 { return (jobs - 1 - float64(others)) * perJob })
}

func useBirthDeath(s *stage, exact bool, arrivals func(others int) float64) bool {
	queue, fits := newBirthDeath(s.station, arrivals)
	if !fits {
		return false
	}
	s.time = queue.shared
	if inOrder(s.station) {
		s.time = queue.inOrder
	}
	s.time, s.exact = s.time.stretched(s.mean/queue.mean()), exact
	return true
}

// useInOrder covers an open FCFS queue: Pollaczek and Khinchine's wait for one
// server, and for more an exponential wait with Erlang's probability.
func (p *path) useInOrder(s *stage, v *visit) {
	service := min(v.service, s.mean)
	s.fixed, s.time = serviceTime(s.station, service)
	s.exact = s.station.Servers <= 1 || (s.station.Service.SCV() == 1 && p.servesAlike(s.station))
	wait := s.mean - service
	switch {
	case !(wait > 0 && v.waitChance > 0):
	case s.station.Servers <= 1:
		s.time = s.time.plus(pollaczekKhinchine(s.station, v.result, wait))
	default:
		s.time = s.time.plus(transform(instantly).or(gamma(wait/v.waitChance, 1), v.waitChance))
	}
}

// pollaczekKhinchine returns the M/G/1 wait, stretched to a mean.
func pollaczekKhinchine(station *solve.Station, result *solve.StationResult, mean float64) transform {
	var rates []float64
	var services []transform
	var load, squares float64
	for _, part := range result.Classes {
		if service := station.ServiceTime(part.Name); service > 0 && part.Throughput > 0 {
			fixed, rest := serviceTime(station, service)
			rates, services = append(rates, part.Throughput), append(services, rest.plus(gamma(fixed, 0)))
			load += part.Throughput * service
			squares += part.Throughput * service * service * (1 + station.Service.SCV())
		}
	}
	if !(load > 0 && load < 1) {
		return gamma(mean, 1)
	}
	wait := transform(func(s complex128) complex128 {
		divisor := s
		for i, rate := range rates {
			divisor -= complex(rate, 0) * (1 - services[i](s))
		}
		return complex(1-load, 0) * s / divisor
	})
	return wait.stretched(mean * 2 * (1 - load) / squares)
}

// busyPeriod is that of M/M/1 with a service time of 1, which is the time of a job under LCFS-PR.
func busyPeriod(load float64) transform {
	root := math.Sqrt(load)
	return func(s complex128) complex128 {
		// Two roots, since the root of their product would cross its branch cut.
		radical := cmplx.Sqrt(s+complex((1-root)*(1-root), 0)) * cmplx.Sqrt(s+complex((1+root)*(1+root), 0))
		return 2 / (s + complex(1+load, 0) + radical)
	}
}

// serviceTime returns a service time with the station's shape: a constant, plus the rest.
func serviceTime(station *solve.Station, mean float64) (fixed float64, rest transform) {
	scv := station.Service.SCV()
	switch {
	case scv == 0:
		return mean, instantly
	case station.Service.Shape == solve.Hyperexponential:
		rare := (1 - math.Sqrt((scv-1)/(scv+1))) / 2
		return 0, gamma(mean/(2*(1-rare)), 1).or(gamma(mean/(2*rare), 1), rare)
	}
	return 0, gamma(mean, scv)
}

// servesAlike reports whether all classes at a station have the same mean service time.
func (p *path) servesAlike(station *solve.Station) bool {
	own := station.ServiceTime(p.network.Classes[p.class].Name)
	return !slices.ContainsFunc(p.network.Classes, func(c solve.Class) bool {
		other := station.ServiceTime(c.Name)
		return other > 0 && math.Abs(other-own) > 1e-9*own
	})
}
