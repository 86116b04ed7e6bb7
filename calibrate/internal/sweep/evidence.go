package sweep

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom-capacity/headroom/solve"
)

func (p *problem) handicap(f family, t trial) float64 {
	if f.unseenFall > 0 && !(falls(t.laws, p.mostBusy(t.parameters)) && p.fell(t.parameters)) {
		return f.handicap + f.unseenFall
	}
	return f.handicap
}

func (at prediction) busy() float64 { return at.throughput * at.demand }

func (p *problem) mostBusy(fitted parameters) (most float64) {
	for _, predicted := range p.evaluator.predict(fitted) {
		most = max(most, predicted.busy())
	}
	return most
}

// fallEvidence is how many standard errors a fall in throughput must amount to.
const fallEvidence = 2.5

// fell reports whether the points with the busiest pools were slower than those
// before the fall. The fit picks both groups: the best of many noisy runs would
// stand above the rest by chance. The noise is that of the points past the climb,
// since a law that rounds the knee badly says nothing about it.
func (p *problem) fell(fitted parameters) bool {
	predictions := p.evaluator.predict(fitted)
	busiest := slices.MaxFunc(predictions, func(a, b prediction) int { return cmp.Compare(a.busy(), b.busy()) })
	peak := slices.MaxFunc(predictions, func(a, b prediction) int { return cmp.Compare(a.throughput, b.throughput) })
	var before, after []float64
	var squares, level float64
	for i, at := range predictions {
		measured := p.points[i].Throughput.Mean
		if at.throughput >= 0.97*busiest.throughput {
			squares, level = squares+math.Pow(math.Log(at.throughput/measured), 2), level+1
		}
		if at.throughput > (peak.throughput+busiest.throughput)/2 {
			before = append(before, measured)
		} else if at.busy() > 0.9*busiest.busy() {
			after = append(after, measured)
		}
	}
	variance := squares / max(level-2, 1) * (1/float64(len(before)) + 1/float64(len(after)))
	return math.Log(mean(before)/mean(after)) > fallEvidence*math.Sqrt(variance)
}

// falls reports whether the rate with some jobs in service is clearly below that with fewer.
func falls(laws []solve.Law, jobs float64) bool {
	pool := solve.Station{Scaling: &solve.Scaling{Laws: laws}}
	last := pool.Rate(int(math.Round(jobs)))
	for fewer := 0.9 * jobs; fewer >= 1; fewer *= 0.9 {
		if pool.Rate(int(fewer)) > 1.04*last {
			return true
		}
	}
	return false
}

// textbookLead is the head start of constant service where it leaves nothing but
// noise. Otherwise the other laws tie with it by bending just past the measured
// range, and the blend leans to the side that real systems take.
const textbookLead = 14

// leavesOnlyNoise reports whether the misses of constant service, the first entry, are
// tiny, or no larger than the repetitions' own scatter accounts for: the F test for lack of fit.
func (p *problem) leavesOnlyNoise(entries []entry) bool {
	var misses, scatter, runs float64
	for i, predicted := range p.evaluator.predict(entries[0].parameters) {
		point := &p.points[i]
		for _, r := range point.Runs {
			misses += math.Pow(math.Log(predicted.throughput/point.Throughput.Mean), 2)
			scatter += math.Pow(math.Log(r.Throughput/point.Throughput.Mean), 2)
			runs++
		}
	}
	if misses < 0.003*0.003*runs {
		return true
	}
	between, within := float64(len(p.points)-2), runs-float64(len(p.points))
	if between < 1 || within < 3 || scatter == 0 {
		return misses < usualNoise*usualNoise*runs && p.showsNoBend(entries)
	}
	return distuv.F{D1: between, D2: within}.Survival((misses/between)/(scatter/within)) > 0.01
}

const (
	// usualNoise is the most that single runs may miss by, and still be called noise.
	usualNoise = 0.04
	// bendEvidence is the deviance that a bend has to explain: chi-squared's 97% point
	// for three unknowns, since the best of several laws is taken.
	bendEvidence = 9
	// levelService is the most that a service which counts as constant may grow by.
	levelService = 1.03
)

// showsNoBend stands in for the F test where there are no repetitions. The runs
// must have filled the largest pool and timed a level service, and no other law may
// fit them clearly better.
func (p *problem) showsNoBend(entries []entry) bool {
	largest := p.points[len(p.points)-1].Servers
	if len(p.points) < 5 || largest < 2 || !(p.serviceGrowth() < levelService) || p.mostBusy(entries[0].parameters) < 0.9*float64(largest) {
		return false
	}
	constant := sumOfSquares(p.residuals(entries[0].trial))
	return !slices.ContainsFunc(entries[1:], func(e entry) bool {
		return sumOfSquares(p.residuals(e.trial)) < constant-bendEvidence
	})
}

// serviceGrowth returns the pool's measured service in its largest size under more
// than the lightest load, over that under the lightest. It is NaN if either is unknown.
func (p *problem) serviceGrowth() float64 {
	fewest := slices.Min(pluck(p.points, func(at Point) float64 { return at.Population }))
	var light, heavy []float64
	for _, at := range p.points {
		switch demand := at.Uses[p.data.Pool].Demand; {
		case !(demand > 0):
		case at.Population == fewest:
			light = append(light, demand)
		case at.Servers == p.points[len(p.points)-1].Servers:
			heavy = append(heavy, demand)
		}
	}
	return mean(heavy) / mean(light)
}

// alwaysQueued reports whether every point had more jobs in the system than the pool
// has servers, and about the most throughput of its size. Waiting for the pool and
// time outside it then look alike.
func alwaysQueued(points []Point) bool {
	top := map[int]float64{}
	for _, at := range points {
		top[at.Servers] = max(top[at.Servers], at.Throughput.Mean)
	}
	return !slices.ContainsFunc(points, func(at Point) bool {
		return at.Servers == 0 || at.Inside*at.Throughput.Mean <= float64(at.Servers) || at.Throughput.Mean < 0.9*top[at.Servers]
	})
}

// lightLoadUnknown reports whether nothing shows how long a request takes when none waits.
func (d *Data) lightLoadUnknown(points []Point) bool {
	return alwaysQueued(points) && !slices.ContainsFunc(points, func(at Point) bool { return at.Uses[d.Pool].Residence > 0 })
}
