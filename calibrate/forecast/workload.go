package forecast

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/calibrate/forecast/internal/series"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
)

const (
	variants  = 24
	sigmasTo5 = 1.645 // from the mean to the 5% tail
)

// A side is an end of the load's interval, or its middle.
type side int

const (
	high side = iota
	expected
	low
)

// A workload is the forecast of every class of a network, step by step.
type workload struct {
	network *solve.Network
	week    int // steps
	// rates and populations follow network.Classes; nil where there is no forecast.
	rates, populations [][]series.Estimate
	// shares[k][c] is the share of station k that one job a second of class c takes.
	shares     [][]float64
	background []float64   // likewise, of the load that belongs to no class
	doubts     [][]float64 // by week and station: the margin of the demands, as a share
}

func (f *forecaster) newWorkload(network *solve.Network) *workload {
	w := &workload{network: network, week: f.week()}
	for _, class := range network.Classes {
		var populations []series.Estimate
		if _, ended := f.past.ended[class.Name]; ended {
			populations = make([]series.Estimate, f.steps)
		} else if s, found := f.past.populations[class.Name]; found && !class.Open {
			_, populations, _ = f.predict(class.Name, s)
		}
		w.rates, w.populations = append(w.rates, f.ratesOf(class)), append(w.populations, populations)
	}
	for k := range network.Stations {
		station := &network.Stations[k]
		shares, capacity := make([]float64, len(network.Classes)), station.PeakRate()
		for c, class := range network.Classes {
			if !f.batches[class.Name] {
				shares[c] = station.Demand[class.Name] / capacity
			}
		}
		w.shares = append(w.shares, shares)
		w.background = append(w.background, network.Calibration.Station(station.Name).Background/capacity)
	}
	for start := 0; start < f.steps; start += w.week {
		w.doubts = append(w.doubts, w.demandMargins(w.busiest(start, min(start+w.week, f.steps))))
	}
	return w
}

// ratesOf returns a model class's forecast. A class that the log does not count keeps its rate.
func (f *forecaster) ratesOf(class solve.Class) []series.Estimate {
	if rates, found := f.loads[class.Name]; found {
		return rates
	}
	rates := make([]series.Estimate, f.steps)
	if class.Name != operational.All {
		return slices.Repeat([]series.Estimate{{Mean: class.ArrivalRate}}, f.steps)
	}
	for _, name := range sortedKeys(f.loads) {
		for step, e := range f.loads[name] {
			rates[step].Mean += e.Mean
			rates[step].Below += e.Below
			rates[step].Above += e.Above
		}
	}
	return rates
}

// batchClasses finds the closed classes that work more than they think. They slow
// down as others grow, so they can fill a device without making it give out.
func batchClasses(model *calibrate.Result) map[string]bool {
	batches := map[string]bool{}
	if model == nil || model.Network == nil {
		return batches
	}
	for _, class := range model.Network.Classes {
		work := 0.0
		for _, s := range model.Network.Stations {
			if s.Kind != solve.Delay {
				work += s.Demand[class.Name]
			}
		}
		batches[class.Name] = !class.Open && class.ThinkTime < work
	}
	// Where nothing else competes, such a class is the load.
	if !slices.Contains(slices.Collect(maps.Values(batches)), false) {
		clear(batches)
	}
	return batches
}

// mean returns a station's expected utilization.
func (w *workload) mean(k, step int) float64 {
	u := w.background[k]
	for c, share := range w.shares[k] {
		u += share * w.rates[c][step].Mean
	}
	return u
}

// utilization adds the classes' margins up, since their trends tend to err together.
func (w *workload) utilization(k, step int) series.Estimate {
	u := series.Estimate{Mean: w.mean(k, step)}
	for c, share := range w.shares[k] {
		u.Below += share * w.rates[c][step].Below
		u.Above += share * w.rates[c][step].Above
	}
	doubt := u.Mean * w.doubts[step/w.week][k]
	u.Below, u.Above = math.Hypot(u.Below, doubt), math.Hypot(u.Above, doubt)
	return u
}

// busiest returns the step at which some station is fullest.
func (w *workload) busiest(start, end int) int {
	return highestStep(start, end, func(step int) float64 { return w.mean(w.bottleneck(step), step) })
}

func (w *workload) bottleneck(step int) int {
	return highestStep(0, len(w.shares), func(k int) float64 { return w.mean(k, step) })
}

// highestStep returns the first index at which a figure is highest.
func highestStep(start, end int, figure func(int) float64) int {
	best, highest := start, math.Inf(-1)
	for i := start; i < end; i++ {
		if v := figure(i); v > highest {
			best, highest = i, v
		}
	}
	return best
}

// demandMargins returns how far each station's utilization may be off at a step
// because its demands are, as a share of it.
func (w *workload) demandMargins(step int) []float64 {
	margins := make([]float64, len(w.shares))
	others := w.networkAt(step, expected).Variants(variants)
	for k, station := range w.network.Stations {
		loads := make([]float64, len(others))
		for v, other := range others {
			loads[v] = other.Calibration.Stations[k].Background
			for c, class := range w.network.Classes {
				if w.shares[k][c] > 0 {
					loads[v] += other.Stations[k].Demand[class.Name] * w.rates[c][step].Mean
				}
			}
		}
		if mean, deviation := stat.MeanStdDev(loads, nil); mean > 0 && station.Kind != solve.Delay {
			margins[k] = sigmasTo5 * deviation / mean
		}
	}
	return margins
}

// networkAt returns the network under a step's load. At either end of the
// interval, the load also stands in for the error of the bottleneck's demands.
func (w *workload) networkAt(step int, s side) *solve.Network {
	doubt := 0.0
	if s != expected {
		doubt = w.doubts[step/w.week][w.bottleneck(step)]
	}
	pick := func(e series.Estimate) float64 {
		switch s {
		case high:
			return e.Mean + math.Hypot(e.Above, doubt*e.Mean)
		case low:
			return max(0, e.Mean-math.Hypot(e.Below, doubt*e.Mean))
		}
		return e.Mean
	}
	network := w.network.Clone()
	for c := range network.Classes {
		switch class := &network.Classes[c]; {
		case class.Open:
			class.ArrivalRate = pick(w.rates[c][step])
		case w.populations[c] != nil:
			class.Population = wholeIfNear(pick(w.populations[c][step]))
		}
	}
	return network
}

// wholeIfNear spares the solver the work of a fractional population where the fraction is noise.
func wholeIfNear(population float64) float64 {
	if whole := math.Round(population); math.Abs(population-whole) <= 0.02*max(whole, 1) {
		return whole
	}
	return population
}
