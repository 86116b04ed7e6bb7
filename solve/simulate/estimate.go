package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/simulate/internal/des"
)

// studentT turns a standard error over the replications into half a 90% interval.
var studentT = distuv.StudentsT{Sigma: 1, Nu: replications - 1}.Quantile(0.95)

// A sample is one stretch of every replication, by case and then replication.
type sample []weighted

type weighted struct {
	*des.Tally
	weight float64
}

// perSecond is the factor that turns the tally's counts into its part of a rate.
func (t weighted) perSecond() float64 {
	if t.Seconds == 0 {
		return 0
	}
	return t.weight / t.Seconds
}

// A reading picks a figure out of a tally.
type reading func(*des.Tally) float64

// An estimate is a figure, and how far each replication lies from it.
type estimate struct {
	value      float64
	deviations [replications]float64
}

// rate estimates a count per second, or the time average of an integral.
func (s sample) rate(count reading) estimate {
	var e estimate
	for i, t := range s {
		e.deviations[i%replications] += count(t.Tally) * t.perSecond()
	}
	e.value = stat.Mean(e.deviations[:], nil)
	for r := range e.deviations {
		e.deviations[r] -= e.value
	}
	return e
}

// ratio estimates a total per count, such as seconds per job. It is NaN where
// nothing was counted. The deviations are those of the delta method.
func (s sample) ratio(total, count reading) estimate {
	totals, counts := s.rate(total), s.rate(count)
	if counts.value == 0 {
		return totals.times(math.NaN())
	}
	e := estimate{value: totals.value / counts.value}
	for r := range e.deviations {
		e.deviations[r] = (totals.deviations[r] - e.value*counts.deviations[r]) / counts.value
	}
	return e
}

func (e estimate) times(factor float64) estimate {
	e.value *= factor
	for r := range e.deviations {
		e.deviations[r] *= factor
	}
	return e
}

func (e estimate) minus(other estimate) estimate {
	e.value -= other.value
	for r := range e.deviations {
		e.deviations[r] -= other.deviations[r]
	}
	return e
}

func (e estimate) standardError() float64 {
	return stat.StdErr(stat.StdDev(e.deviations[:], nil), replications)
}

// width is the interval's half-width as a share of the value.
func (e estimate) width() float64 {
	if e.value == 0 {
		return 0
	}
	return studentT * e.standardError() / e.value
}

func (e estimate) interval() *solve.Interval {
	half := studentT * e.standardError()
	if math.IsNaN(half) {
		return nil
	}
	return &solve.Interval{max(e.value-half, 0), e.value + half}
}

// percentiles reads each percentile from all of a class's jobs, and its interval
// from the spread of the replications' own.
func (s sample) percentiles(class int, percents []float64) []solve.Percentile {
	var all des.Histogram
	var each [replications]des.Histogram
	for i, t := range s {
		all.Merge(&t.Classes[class].Times, t.perSecond())
		each[i%replications].Merge(&t.Classes[class].Times, t.perSecond())
	}
	var percentiles []solve.Percentile
	for _, percent := range percents {
		e := estimate{value: all.Quantile(percent / 100)}
		for r := range each {
			e.deviations[r] = each[r].Quantile(percent/100) - e.value
		}
		percentiles = append(percentiles, solve.Percentile{Percent: percent, ResponseTime: e.value, Interval: e.interval()})
	}
	return percentiles
}
