// Package analytic holds the numerical methods behind package solve.
//
// It knows no names. Its classes are closed and have whole populations; the open
// classes appear only as a load on each station, which slows the station down
// for the closed ones (Baskett, Chandy, Muntz and Palacios, JACM 22, 1975).
package analytic

import "slices"

// A Model is a product-form network without its populations.
type Model struct {
	Think    []float64 // by class: the time per job spent away from Stations
	Stations []Station
}

// A Station serves at a rate that depends on the number of jobs present.
type Station struct {
	Demand []float64 // by class
	Open   float64   // the open classes' arrival rates times their demands; below the last rate
	Rate   func(jobs int) float64
	// Flat is the number of jobs from which Rate stays the same, or 0 if it never does.
	Flat int
	// Servers is the number of jobs from which an arrival waits: 1 or more, and at
	// most Flat where that is not 0.
	Servers int
}

// A View holds means over the states in which a job may find a station.
type View struct {
	Stretch float64 // the job's residence time over its demand
	Busy    float64 // the servers in use
	Wait    float64 // the probability that all are
}

func (v View) plus(other View, weight float64) View {
	return View{v.Stretch + weight*other.Stretch, v.Busy + weight*other.Busy, v.Wait + weight*other.Wait}
}

// A Result is a model's steady state at one population.
type Result struct {
	Throughput []float64 // by class
	// Average is each station's view over time, which is also what open arrivals find.
	Average []View
	// Arrival is what each class finds at each station; nil for a class without jobs.
	Arrival [][]View
	// Distributions, by station, and LogG are set where an exact method was asked for them.
	Distributions [][]float64
	LogG          float64
}

// setThroughput applies Little's law to the views on arrival, so that the
// populations add up whichever method gave them.
func (r *Result) setThroughput(m *Model, population []int) {
	r.Throughput = make([]float64, len(population))
	for class, jobs := range population {
		if jobs > 0 {
			r.Throughput[class] = float64(jobs) / r.cycleTime(m, class)
		}
	}
}

func (r *Result) cycleTime(m *Model, class int) float64 {
	total := m.Think[class]
	for k, view := range r.Arrival[class] {
		total += m.Stations[k].Demand[class] * view.Stretch
	}
	return total
}

// Mix returns the steady state of a system that spends the given shares of its
// time in each of several others. What a class finds is weighted by its throughput.
func Mix(results []Result, shares []float64) Result {
	if len(results) == 1 {
		return results[0]
	}
	classes, stations := len(results[0].Throughput), len(results[0].Average)
	mixed := Result{Throughput: make([]float64, classes), Average: make([]View, stations), Arrival: make([][]View, classes)}
	for i, r := range results {
		addScaled(mixed.Throughput, r.Throughput, shares[i])
		addViews(mixed.Average, r.Average, shares[i])
		if r.Distributions != nil && mixed.Distributions == nil {
			mixed.Distributions = make([][]float64, stations)
		}
		for k, p := range r.Distributions {
			mixed.Distributions[k] = extend(mixed.Distributions[k], len(p))
			addScaled(mixed.Distributions[k], p, shares[i])
		}
	}
	for class, throughput := range mixed.Throughput {
		if throughput == 0 {
			continue
		}
		mixed.Arrival[class] = make([]View, stations)
		for i, r := range results {
			addViews(mixed.Arrival[class], r.Arrival[class], shares[i]*r.Throughput[class]/throughput)
		}
	}
	return mixed
}

func addViews(to, from []View, weight float64) {
	for k, view := range from {
		to[k] = to[k].plus(view, weight)
	}
}

func addScaled(to, from []float64, weight float64) {
	for i, v := range from {
		to[i] += weight * v
	}
}

// extend pads values with zeros to at least the given length.
func extend(values []float64, length int) []float64 {
	return append(values, make([]float64, max(0, length-len(values)))...)
}

func sum[T int | float64](values []T) (total T) {
	for _, v := range values {
		total += v
	}
	return total
}

// reach returns the most closed jobs that can be at the station at once.
func (s *Station) reach(population []int) int {
	jobs := 0
	for class, demand := range s.Demand {
		if demand > 0 {
			jobs += population[class]
		}
	}
	return jobs
}

// largest returns each class's largest population.
func largest(populations [][]int) []int {
	top := slices.Clone(populations[0])
	for _, population := range populations {
		for class, jobs := range population {
			top[class] = max(top[class], jobs)
		}
	}
	return top
}
