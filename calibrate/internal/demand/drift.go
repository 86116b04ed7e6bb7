package demand

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom-capacity/headroom/calibrate/internal/frame"
	"github.com/headroom-capacity/headroom/calibrate/internal/regress"
)

// What a Change may concern, besides one class.
const (
	EveryClass = -1
	Background = -2
)

const (
	minimumRegime = 4 // windows
	mostChanges   = 4
)

// A Change is a demand that moved.
type Change struct {
	Class   int // or EveryClass, or Background
	Window  int // the first after the change
	Settled int // the first that shows the demand as it is now
	// Size is in seconds per job, or in busy servers for the background.
	Size    float64
	Gradual bool

	effect frame.Series // the work that the change would add in each window
	doubt  float64      // the standard error of the mean of effect
}

// A direction is a way in which the work can change.
type direction struct {
	class   int
	weights []float64 // of the model's columns
	effect  []float64 // their weighted sum
	notable float64   // the least size that matters
}

// A shift is a candidate change: a column that is one direction from some row on.
type shift struct {
	direction
	row    int
	column []float64
}

// A driftSearch looks for changes beside a model that already allows for a
// background and for a bend with load, so that neither passes for a change in time.
type driftSearch struct {
	sample
	base       regress.Data
	directions []direction
	threshold  float64
}

// findChanges returns the changes in a part's demands, in order of time.
func (s *Study) findChanges(p *part, load frame.Series, tests int) []Change {
	m := s.sample(p, s.frame.Rows())
	if m.empty() || len(m.Y) < len(m.Columns)+2*minimumRegime+1 {
		return nil
	}
	search := newDriftSearch(m, pick(load, m.rows), p.background)
	search.threshold = regress.Threshold(tests * len(search.directions))
	shifts := search.addSteps()
	if len(shifts) == 0 {
		return nil
	}
	first := shifts[0]
	shifts, model := search.dropWeak(shifts)
	if ramp, rampModel := search.ramp(first); rampModel != nil {
		// Each step has a time and a size to fit the noise with.
		if rampModel.Squares() < model.Squares()*(1+8*float64(len(shifts))/float64(len(m.Y))) {
			change := s.change(search, ramp, rampModel, len(search.base.Columns))
			change.Gradual, change.Settled = true, m.rows[len(m.rows)*2/3]
			return []Change{change}
		}
	}
	var changes []Change
	for i, step := range shifts {
		changes = append(changes, s.change(search, step, model, len(search.base.Columns)+i))
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return a.Window - b.Window })
	return changes
}

func newDriftSearch(m sample, load []float64, background bool) driftSearch {
	demands := m.roughDemands()
	work := m.Predict(demands)
	search := driftSearch{sample: m, base: m.With(m.ones(), product(work, load))}
	add := func(class int, weights []float64, notable float64) {
		weights = slices.Concat(weights, make([]float64, len(search.base.Columns)-len(weights)))
		search.directions = append(search.directions, direction{class, weights, search.base.Predict(weights), notable})
	}
	only := func(column int) []float64 { return append(make([]float64, column), 1) }
	add(EveryClass, demands, 0.05)
	if len(m.Columns) > 1 {
		for j, x := range m.Columns {
			add(m.classes[j], only(j), max(0.12*demands[j], 0.005*m.mean(m.Y)/m.mean(x)))
		}
	}
	if background {
		add(Background, only(len(m.Columns)), 0.1*m.mean(m.Y))
	}
	return search
}

func (d driftSearch) fit(shifts []shift) *regress.Model {
	data := d.base
	for _, s := range shifts {
		data = data.With(s.column)
	}
	return regress.Solve(data)
}

// addSteps adds the best step while one is large enough to matter. A later step
// can hide an earlier one, so none is judged against the noise yet.
func (d driftSearch) addSteps() (shifts []shift) {
	for range mostChanges {
		model := d.fit(shifts)
		weights := make([][]float64, len(d.directions))
		for i, way := range d.directions {
			weights[i] = slices.Concat(way.weights, make([]float64, len(shifts)))
		}
		steps := model.BestSteps(weights, minimumRegime)
		best, bestGain := -1, 0.0
		for i, step := range steps {
			variance := (model.Squares() - step.Gain) / float64(len(d.Y))
			gain := step.Gain
			if d.directions[i].class != EveryClass {
				gain = 0.995*gain - 4*variance // one class is blamed only on evidence
			}
			if gain > bestGain && step.Gain > 9*variance && math.Abs(step.Size) >= d.directions[i].notable {
				best, bestGain = i, gain
			}
		}
		if best < 0 {
			break
		}
		row := model.Refine(steps[best], weights[best], minimumRegime).Row
		column := slices.Clone(d.directions[best].effect)
		clear(column[:row])
		shifts = append(shifts, shift{d.directions[best], row, column})
	}
	return shifts
}

// strength returns the significance of the i-th added column, or 0 if it is too small to matter.
func (d driftSearch) strength(s shift, model *regress.Model, noise *regress.Noise, i int) float64 {
	column := len(d.base.Columns) + i
	size := math.Abs(model.Coefficients[column]) / s.notable
	if size < 1 {
		return 0
	}
	// Slow noise makes small steps that look surer than they are.
	return noise.Significance(column) - 2.5*min(max(2.5-size, 0), 1)
}

// dropWeak removes the weakest step until all that remain stand out from the noise.
func (d driftSearch) dropWeak(shifts []shift) ([]shift, *regress.Model) {
	for {
		model := d.fit(shifts)
		if len(shifts) == 0 {
			return nil, model
		}
		noise := model.Noise(d.assumedNoise())
		strengths := make([]float64, len(shifts))
		for i, s := range shifts {
			strengths[i] = d.strength(s, model, noise, i)
		}
		weakest := floats.MinIdx(strengths)
		// Several steps can trace slow noise and so hide it: each must stand out further.
		if strengths[weakest] >= d.threshold+0.5*float64(len(shifts)-1) {
			return shifts, model
		}
		shifts = slices.Delete(slices.Clone(shifts), weakest, weakest+1)
	}
}

// ramp fits a steady drift in the direction of a step, from the start or from
// some way before the step. The model is nil unless the drift stands out from the noise.
func (d driftSearch) ramp(step shift) (best shift, model *regress.Model) {
	rows := len(d.Y)
	for _, from := range rampStarts(step.row) {
		ramp := shift{step.direction, from, make([]float64, rows)}
		for t := from; t < rows; t++ {
			ramp.column[t] = step.effect[t] * float64(t-from+1) / float64(rows-from)
		}
		if fit := d.fit([]shift{ramp}); model == nil || fit.Squares() < model.Squares() {
			best, model = ramp, fit
		}
	}
	if d.strength(best, model, model.Noise(d.assumedNoise()), 0) < d.threshold {
		return shift{}, nil
	}
	return best, model
}

func rampStarts(step int) []int {
	const count = 12
	starts := make([]int, count)
	for i := range starts {
		starts[i] = step * i / count
	}
	return slices.Compact(starts)
}

func (s *Study) change(d driftSearch, found shift, model *regress.Model, column int) Change {
	size := model.Coefficients[column]
	c := Change{Class: found.class, Window: d.rows[found.row], Size: size}
	c.Settled = c.Window
	c.doubt = model.Noise(d.assumedNoise()).Error(column) * d.mean(found.effect)
	c.effect = frame.Constant(size*found.weights[len(d.classes)], len(s.frame.Windows))
	for j, class := range d.classes {
		floats.AddScaled(c.effect, size*found.weights[j], s.frame.Classes[class].Throughput)
	}
	if c.Class == EveryClass {
		c.Size *= d.mean(found.effect) / d.mean(d.Y) * d.perJob()
		if len(d.classes) == 1 {
			c.Class = d.classes[0]
		}
	}
	return c
}

// keepCurrent leaves out the windows before the last change. Where too few would
// remain to tell the classes apart, it brings the earlier ones up to date instead.
func (s *Study) keepCurrent(k int, p *part, changes []Change) {
	latest := last(changes)
	if latest.Gradual {
		// A filter lags behind a trend, so it gets only what the trend leaves.
		device := &s.frame.Devices[k]
		if device.Behind == nil {
			device.Behind = make(frame.Series, len(p.y))
		}
		for t := range p.y {
			behind := latest.effect[t] * min(float64(len(p.y)-1-t)/float64(len(p.y)-latest.Window), 1)
			p.y[t], device.Behind[t] = p.y[t]+behind, device.Behind[t]+behind
		}
		p.moving, p.doubt = true, latest.doubt/s.frame.Mean(p.y)
		return
	}
	if len(p.y)-latest.Window >= 20*len(p.classes) {
		// The window in which a change falls holds some of each regime.
		for t := range latest.Window + 1 {
			p.y[t] = math.NaN()
		}
		return
	}
	for _, c := range changes {
		floats.Add(p.y[:c.Window], c.effect[:c.Window])
	}
	p.doubt = latest.doubt / s.frame.Mean(p.y)
	if latest.Class == EveryClass {
		p.blame = 0.7 * math.Abs(s.frame.Mean(latest.effect)) / s.frame.Mean(p.y)
	}
}
