package sweep

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom-capacity/headroom/solve"
)

func (p *problem) handicap(f family, t trial) float64 {
	if f.unseenFall > 0 && !(falls(t.laws, p.mostBusy(t.parameters)) && p.fell(t.parameters)) {
		return f.handicap + f.unseenFall
	}
	return f.handicap
}

func (p *problem) mostBusy(fitted parameters) (most float64) {
	for _, predicted := range p.evaluator.predict(fitted) {
		most = max(most, predicted.throughput*predicted.demand)
	}
	return most
}

// fell reports whether the run with the busiest pool was slower than some other.
func (p *problem) fell(fitted parameters) bool {
	busy := pluck(p.evaluator.predict(fitted), func(at prediction) float64 { return at.throughput * at.demand })
	return len(busy) == len(p.points) && p.points[floats.MaxIdx(busy)].Throughput.Mean < 0.99*p.topThroughput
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

// leavesOnlyNoise reports whether a trial's misses are tiny, or no larger than the
// repetitions' own scatter accounts for: the F test for lack of fit.
func (p *problem) leavesOnlyNoise(t trial) bool {
	var misses, scatter, runs float64
	for i, predicted := range p.evaluator.predict(t.parameters) {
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
		return false
	}
	return distuv.F{D1: between, D2: within}.Survival((misses/between)/(scatter/within)) > 0.01
}
