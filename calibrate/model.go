package calibrate

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/headroom-capacity/headroom/calibrate/internal/demand"
	"github.com/headroom-capacity/headroom/calibrate/internal/frame"
	"github.com/headroom-capacity/headroom/calibrate/internal/response"
	"github.com/headroom-capacity/headroom/solve"
)

const (
	// unexplained names the delay station for time that no measured device explains.
	unexplained = "unexplained"
	// Response times are fitted at this many loads at most.
	loadPoints = 20
)

// A model is a network that was fitted to some of the windows. Its classes and
// first stations are those of the frame.
type model struct {
	network   *solve.Network
	estimates []demand.Estimate
	learned   response.Fit
	current   []int        // the fitted windows of the current regime
	mean      *frame.Frame // those as one window
	// load is each window's utilization of its busiest station, free of counting noise.
	load frame.Series
	// capped is by class: the factor by which its demands were cut to fit its response time.
	capped []float64
	// exceeds marks the classes for which that was more than their error explains,
	// and nested those whose time at delay devices was cut.
	exceeds, nested []bool
}

// fit estimates a model from some of the windows.
func (c *calibration) fit(ctx context.Context, rows []int, replicates int) (*model, error) {
	estimates, err := c.study.Estimate(ctx, demand.Request{Rows: rows, Replicates: replicates, Seed: c.seed})
	if err != nil {
		return nil, err
	}
	m := &model{estimates: estimates, current: slices.DeleteFunc(slices.Clone(rows), func(t int) bool { return t < c.since })}
	m.mean = c.frame.Pool([][]int{m.current})
	c.capDemands(m)
	m.network = c.network(m)
	m.load = c.frame.Steady(c.load(m))
	if !slices.ContainsFunc(estimates, func(e demand.Estimate) bool { return floats.Sum(e.Demand) > 0 }) {
		return nil, errNoDemand
	}
	if err := c.inferThinkTimes(ctx, m); err != nil {
		return nil, err
	}
	points := c.frame.Pool(c.frame.Distinct(c.frame.ByLoad(c.ordinary(m.current), m.load, c.pointCount(m.current, loadPoints))))
	if m.learned, err = response.Learn(ctx, m.network, points, m.doubts(), c.demandFactors(m, points)); err != nil {
		return nil, err
	}
	m.adoptLearned()
	return m, nil
}

var errNoDemand = errors.New("no device has busy time, a service time or a response time in the windows in which jobs were counted: " +
	"add a device's utilization to the log, and check that the sources cover the same time")

// ordinary leaves out the windows in which a busy device's work was an outlier.
func (c *calibration) ordinary(rows []int) []int {
	odd := make([]bool, len(c.frame.Windows))
	for k, d := range c.study.Devices {
		for _, t := range d.Outliers {
			odd[t] = odd[t] || d.Work[t] > 0.2*c.frame.Devices[k].Servers[t]
		}
	}
	if kept := slices.DeleteFunc(slices.Clone(rows), func(t int) bool { return odd[t] }); 2*len(kept) > len(rows) {
		return kept
	}
	return rows
}

// jobsPerPoint is enough jobs for their mean response time to be a measurement, not chance.
const jobsPerPoint = 1000

// pointCount returns into how many points some windows are pooled.
func (c *calibration) pointCount(rows []int, most int) int {
	if c.frame.Length == 0 || c.relative {
		return most
	}
	return min(max(int(c.frame.Jobs(rows)/jobsPerPoint/float64(min(len(c.frame.Classes), 4))), 2), most)
}

// capDemands keeps each class's demands within its response time. Delay devices
// give way first, since their times may include those of other devices. Busy time
// that is taken from a class becomes background, so that utilization stays right.
func (c *calibration) capDemands(m *model) {
	classes := len(c.frame.Classes)
	m.capped, m.exceeds, m.nested = make([]float64, classes), make([]bool, classes), make([]bool, classes)
	doubts, typical := m.doubts(), c.demandFactors(m, m.mean)[0]
	for i, class := range m.mean.Classes {
		m.capped[i] = 1
		limit := class.Response.At(0)
		if !(limit > 0) {
			continue
		}
		var queued, delayed float64
		for k, e := range m.estimates {
			if c.study.Devices[k].Delay {
				delayed += e.Demand[i] * min(typical[k], 1)
			} else {
				queued += e.Demand[i] * min(typical[k], 1)
			}
		}
		// Rounding for the model file must not push the sum back over.
		if limit *= 1 - 1e-4; queued+delayed <= limit {
			continue
		}
		m.capped[i], m.nested[i] = min(limit/queued, 1), delayed > 0 && queued+delayed > 1.1*limit
		m.exceeds[i] = queued > 1.05*limit+2*doubts[i]
		for k := range m.estimates {
			e := &m.estimates[k]
			factor, rate := m.capped[i], class.Throughput[0]
			if c.study.Devices[k].Delay {
				factor, rate = max(limit-queued, 0)/delayed, 0
			}
			if e.Demand[i] > 0 {
				scaleDemand(&e.Values, i, factor, rate)
				for r := range e.Draws {
					scaleDemand(&e.Draws[r], i, factor, rate)
				}
			}
		}
	}
}

// demandFactors returns, by window and device, the demands that held there as a
// multiple of the model's. They differ where demands drift or depend on load.
func (c *calibration) demandFactors(m *model, f *frame.Frame) [][]float64 {
	factors := make([][]float64, len(f.Windows))
	for t := range factors {
		factors[t] = frame.Constant(1, len(f.Devices))
	}
	for k, d := range c.study.Devices {
		if !d.Unsteady() || d.Delay {
			continue
		}
		for t, work := range m.work(f, k) {
			if factor := (f.Devices[k].Busy.At(t) - m.estimates[k].Background) / work; factor > 0.2 && factor < 5 {
				factors[t][k] = factor
			}
		}
	}
	return factors
}

func scaleDemand(v *demand.Values, class int, factor, rate float64) {
	v.Background += (1 - factor) * v.Demand[class] * rate
	v.Demand[class] *= factor
}

// network builds the network at the mean load, without what the response times will add.
func (c *calibration) network(m *model) *solve.Network {
	n := &solve.Network{Calibration: &solve.Calibration{}}
	for _, class := range m.mean.Classes {
		built := solve.Class{Name: class.Name, Open: true, ArrivalRate: rounded(class.Throughput[0], 6)}
		if class.Closed() {
			built = solve.Class{Name: class.Name, Population: rounded(class.Population[0], 4)}
			if think := class.Think.At(0); think > 0 {
				built.ThinkTime = rounded(think, 5)
			}
		}
		n.Classes = append(n.Classes, built)
	}
	for k, e := range m.estimates {
		device := c.study.Devices[k]
		s := solve.Station{Name: c.frame.Devices[k].Name, Kind: solve.Delay, Demand: map[string]float64{}, Visits: map[string]float64{}}
		if !device.Delay {
			s.Kind, s.Servers = "", c.servers(m, k)
		}
		for i, class := range n.Classes {
			if e.Demand[i] = rounded(e.Demand[i], 6); e.Demand[i] > 0 {
				s.Demand[class.Name] = e.Demand[i]
				if visits := rounded(device.Visits[i], 4); visits > 0 && math.Abs(visits-1) > 0.005 {
					s.Visits[class.Name] = visits
				}
			}
		}
		n.Stations = append(n.Stations, s)
		n.Calibration.Stations = append(n.Calibration.Stations, solve.StationFit{Name: s.Name, Background: rounded(e.Background, 4)})
	}
	return n
}

// servers returns a device's latest number of servers, or its largest if the
// latest, as at night under autoscaling, could not carry the mean load.
func (c *calibration) servers(m *model, k int) int {
	servers := c.frame.Servers(k, m.current[len(m.current)-1])
	if m.mean.Devices[k].Busy.At(0) > 0.95*float64(servers) {
		for _, t := range m.current {
			servers = max(servers, c.frame.Servers(k, t))
		}
	}
	return servers
}

// rounded keeps some significant digits, so that a model file reads well.
func rounded(v float64, digits int) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return short
}

// work returns the load that the classes' measured throughputs put on a device, in busy servers.
func (m *model) work(f *frame.Frame, k int) frame.Series {
	work := make(frame.Series, len(f.Windows))
	for i, class := range f.Classes {
		floats.AddScaled(work, m.estimates[k].Demand[i], class.Throughput)
	}
	return work
}

// load returns each window's highest utilization, as its throughputs imply. Near
// saturation a closed class's throughput stops growing, so its population counts too.
func (c *calibration) load(m *model) frame.Series {
	f := c.frame
	load := make(frame.Series, len(f.Windows))
	for k, d := range c.study.Devices {
		if d.Delay {
			continue
		}
		for t, work := range m.work(f, k) {
			load[t] = max(load[t], work/f.Devices[k].Servers[t])
		}
	}
	if floats.Sum(load) == 0 {
		load = f.Throughput()
	}
	if slices.ContainsFunc(f.Classes, func(c frame.Class) bool { return !c.Closed() || c.Think == nil }) {
		return load
	}
	// What the users would ask for if they never waited does not depend on chance.
	offered := make(frame.Series, len(load))
	for i, class := range f.Classes {
		var total, bottleneck float64
		for k, e := range m.estimates {
			if total += e.Demand[i]; !c.study.Devices[k].Delay {
				bottleneck = max(bottleneck, e.Demand[i]/float64(m.network.Stations[k].Servers))
			}
		}
		for t, population := range class.Population {
			if cycle := class.Think[t] + total; cycle > 0 {
				offered[t] += population * max(bottleneck, 1e-9) / cycle
			}
		}
	}
	return offered
}

// inferThinkTimes gives a closed class with neither think nor response time the
// think time at which the model has its measured throughput.
func (c *calibration) inferThinkTimes(ctx context.Context, m *model) error {
	unknown := func(class frame.Class) bool { return class.Closed() && class.Think == nil && class.Throughput[0] > 0 }
	if !slices.ContainsFunc(m.mean.Classes, unknown) {
		return nil
	}
	responses := make([]float64, len(m.mean.Classes))
	for range 30 {
		for i, class := range m.mean.Classes {
			if unknown(class) {
				m.network.Classes[i].ThinkTime = rounded(max(class.Population[0]/class.Throughput[0]-responses[i], 0), 5)
			}
		}
		solution, err := response.Predict(ctx, m.network)
		if err != nil {
			return err
		}
		for i, result := range solution.Classes {
			if result.ResponseTime > 0 {
				responses[i] = result.ResponseTime
			}
		}
	}
	return nil
}

// doubts returns the standard error of each class's total demand.
func (m *model) doubts() []float64 {
	doubts := make([]float64, len(m.mean.Classes))
	for _, e := range m.estimates {
		for i := range doubts {
			doubts[i] = math.Hypot(doubts[i], deviation(e, func(v demand.Values) float64 { return v.Demand[i] }))
		}
	}
	return doubts
}

func draws(e demand.Estimate, figure func(demand.Values) float64) []float64 {
	values := make([]float64, len(e.Draws))
	for r, draw := range e.Draws {
		values[r] = figure(draw)
	}
	slices.Sort(values)
	return values
}

// ends returns the central 90% of a figure's draws, stretched to hold its best estimate.
func ends(e demand.Estimate, figure func(demand.Values) float64) solve.Interval {
	values, best := draws(e, figure), figure(e.Values)
	return solve.Interval{min(stat.Quantile(0.05, stat.Empirical, values, nil), best), max(stat.Quantile(0.95, stat.Empirical, values, nil), best)}
}

// normal90 is how many standard deviations a 90% interval reaches to either side.
const normal90 = 1.645

// deviation returns the standard error that would give a figure's interval.
func deviation(e demand.Estimate, figure func(demand.Values) float64) float64 {
	interval := ends(e, figure)
	return (interval[1] - interval[0]) / (2 * normal90)
}

// adoptLearned puts the learned waiting and the unexplained time into the network.
func (m *model) adoptLearned() {
	n := m.network
	for k, w := range m.learned.Waiting {
		if w != nil {
			w.Variability = rounded(w.Variability, 3)
			n.Calibration.Stations[k].Waiting = w
		}
	}
	delay := solve.Station{Name: unexplained, Kind: solve.Delay, Demand: map[string]float64{}}
	for n.Station(delay.Name) != nil {
		delay.Name += "-delay"
	}
	for i, time := range m.learned.Delay {
		if time > 0 {
			delay.Demand[n.Classes[i].Name] = rounded(time, 4)
		}
	}
	if len(delay.Demand) > 0 {
		n.Stations = append(n.Stations, delay)
	}
}
