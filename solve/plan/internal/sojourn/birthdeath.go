package sojourn

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom-capacity/headroom/solve"
)

// mostStates bounds the work on one queue.
const mostStates = 50_000

// A birthDeath is a station with exponential service as one job sees it: state n
// has n other jobs present. Time is in units of the mean service time.
type birthDeath struct {
	station *solve.Station
	births  []float64 // the rate at which others arrive in each state
	rates   []float64 // the station's, with the job present
	found   []float64 // the probability that the job arrives to each state
}

// newBirthDeath returns false if the queue has too many likely states.
func newBirthDeath(station *solve.Station, arrivals func(others int) float64) (birthDeath, bool) {
	const negligible = 23 // in logarithms: 1e-10
	q := birthDeath{station: station}
	weight, heaviest := 0.0, 0.0
	for n := 0; weight > heaviest-negligible; n++ {
		if n == mostStates {
			return q, false
		}
		birth, rate := arrivals(n), station.Rate(n+1)
		if n+1 == station.Capacity {
			birth = 0
		}
		q.births, q.rates, q.found = append(q.births, birth), append(q.rates, rate), append(q.found, weight)
		weight += math.Log(birth / rate)
		heaviest = max(heaviest, weight)
	}
	q.births[len(q.births)-1] = 0
	total := floats.LogSumExp(q.found)
	for n := range q.found {
		q.found[n] = math.Exp(q.found[n] - total)
	}
	return q, true
}

// mean returns the job's mean time at the station, by Little's law.
func (q birthDeath) mean() (time float64) {
	for n, probability := range q.found {
		time += probability * float64(n+1) / q.rates[n]
	}
	return time
}

// inOrder is the time under FCFS: a departure for each job ahead in the line, then service.
func (q birthDeath) inOrder(s complex128) complex128 {
	servers := max(q.station.Servers, 1)
	departure := 1 / (1 + s/complex(float64(servers), 0))
	var wait complex128
	for n, probability := range slices.Backward(q.found) {
		if wait += complex(probability, 0); n >= servers {
			wait *= departure
		}
	}
	return wait / (1 + s)
}

// shared is the time under processor sharing. With f(n) the transform from state
// n, birth b and rate r, the first event gives
//
//	(s + b + r)·f(n) = b·f(n+1) + r·n/(n+1)·f(n−1) + r/(n+1)
//
// which is tridiagonal, and is solved by elimination.
func (q birthDeath) shared(s complex128) complex128 {
	// f(n) = slope·f(n+1) + offset, and the sum so far is known + pending·f(n+1).
	var slope, offset, known, pending complex128
	for n, rate := range q.rates {
		own := rate / float64(n+1)
		birth, others := complex(q.births[n], 0), complex(rate-own, 0)
		pivot := reciprocal(s + birth + complex(rate, 0) - others*slope)
		slope, offset = birth*pivot, (complex(own, 0)+others*offset)*pivot
		pending += complex(q.found[n], 0)
		known, pending = known+pending*offset, pending*slope
	}
	return known
}

// reciprocal is several times as fast as Go's division, which guards against overflows that cannot occur here.
func reciprocal(z complex128) complex128 {
	scale := 1 / (real(z)*real(z) + imag(z)*imag(z))
	return complex(real(z)*scale, -imag(z)*scale)
}
