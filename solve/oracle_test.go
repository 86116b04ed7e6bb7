package solve_test

import (
	"math"

	"github.com/headroom-capacity/headroom/solve"
)

// byEnumeration solves a small product-form network straight from the BCMP
// theorem, by summing over every way to place the closed jobs. It shares nothing
// with the solver but Station.Rate.
func byEnumeration(n *solve.Network) *solve.Solution {
	e := enumeration{network: n, sums: make([]stationSums, len(n.Stations)), terms: map[[2]int]stationSums{}}
	population := make([]int, len(n.Classes))
	for c, class := range n.Classes {
		population[c] = int(class.Population)
	}
	constant := func() float64 {
		trial := enumeration{network: n, sums: make([]stationSums, len(n.Stations)), terms: e.terms}
		return trial.place(0, population, 1)
	}
	g := e.place(0, population, 1)
	s := &solve.Solution{LogG: new(math.Log(g))}
	for k, station := range n.Stations {
		r := solve.StationResult{Name: station.Name, QueueLength: e.sums[k].jobs / g, Utilization: e.sums[k].busy / g / float64(max(station.Servers, 1))}
		if station.Kind == solve.Delay {
			r.Utilization = r.QueueLength
		}
		r.Distribution = []float64{e.sums[k].empty / g}
		s.Stations = append(s.Stations, r)
	}
	for c, class := range n.Classes {
		r := solve.ClassResult{Name: class.Name, Throughput: class.ArrivalRate}
		if class.Open {
			for k, station := range n.Stations {
				if demand := station.Demand[class.Name]; demand > 0 {
					r.ResponseTime += e.sums[k].open / g * demand / e.openLoad(k)
				}
			}
		} else {
			population[c]--
			r.Throughput = constant() / g
			population[c]++
			r.ResponseTime = class.Population/r.Throughput - class.ThinkTime
		}
		s.Classes = append(s.Classes, r)
	}
	return s
}

type stationSums struct{ weight, jobs, open, busy, empty float64 }

type enumeration struct {
	network *solve.Network
	sums    []stationSums
	terms   map[[2]int]stationSums
}

func factorial(n int) float64 { return math.Gamma(float64(n + 1)) }

func (e *enumeration) openLoad(k int) (load float64) {
	for _, c := range e.network.Classes {
		load += c.ArrivalRate * e.network.Stations[k].Demand[c.Name]
	}
	return load
}

// term sums over the open jobs at a station that holds the given closed ones.
func (e *enumeration) term(k, closed int) stationSums {
	if sums, known := e.terms[[2]int{k, closed}]; known {
		return sums
	}
	s, weight := &e.network.Stations[k], 1.0
	for n := 1; n <= closed; n++ {
		weight *= float64(n) / s.Rate(n)
	}
	var sums stationSums
	for open := range 2000 {
		jobs := closed + open
		sums.weight += weight
		sums.jobs += weight * float64(jobs)
		sums.open += weight * float64(open)
		sums.busy += weight * float64(min(jobs, max(s.Servers, 1)))
		if jobs == 0 {
			sums.empty = weight
		}
		weight *= e.openLoad(k) * float64(jobs+1) / float64(open+1) / s.Rate(jobs+1)
	}
	e.terms[[2]int{k, closed}] = sums
	return sums
}

// place returns the total weight of the ways to spread jobs over the stations
// from k on. The stations before k weigh so much.
func (e *enumeration) place(k int, jobs []int, before float64) float64 {
	if k == len(e.network.Stations) {
		weight := 1.0
		for c, n := range jobs {
			weight *= math.Pow(e.network.Classes[c].ThinkTime, float64(n)) / factorial(n)
		}
		return weight
	}
	total := 0.0
	left := make([]int, len(jobs))
	var choose func(c, closed int, weight float64)
	choose = func(c, closed int, weight float64) {
		if c < len(jobs) {
			for n := 0; n <= jobs[c]; n++ {
				left[c] = jobs[c] - n
				demand := e.network.Stations[k].Demand[e.network.Classes[c].Name]
				choose(c+1, closed+n, weight*math.Pow(demand, float64(n))/factorial(n))
			}
			return
		}
		term := e.term(k, closed)
		after := e.place(k+1, left, before*weight*term.weight)
		total += weight * term.weight * after
		others, sums := before*weight*after, &e.sums[k]
		sums.jobs += others * term.jobs
		sums.open += others * term.open
		sums.busy += others * term.busy
		sums.empty += others * term.empty
	}
	choose(0, 0, 1)
	return total
}
