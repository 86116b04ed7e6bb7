package calibrate

import (
	"fmt"
	"math"

	"github.com/headroom-capacity/headroom/calibrate/internal/sweep"
	"github.com/headroom-capacity/headroom/internal/units"
)

func sweepValidation(data *sweep.Data, holdouts []sweep.Holdout) Validation {
	v := Validation{Verdict: Untested, Tests: []Test{}}
	if len(holdouts) == 0 {
		v.Summary = fmt.Sprintf("With only %s, none could be left out of the calibration. Measure at least five loads.",
			units.Plural(len(data.Points), "setting"))
		return v
	}
	for _, h := range holdouts {
		v.Tests = append(v.Tests, sweepTest(data, h, "throughput", h.Throughput, func(p sweep.Point) float64 { return p.Throughput.Mean }))
		if t := sweepTest(data, h, "response_time", h.Response, func(p sweep.Point) float64 { return p.Response.Mean }); len(t.Points) > 0 {
			v.Tests = append(v.Tests, t)
		}
	}
	throughput, worst := pooledError(v.Tests, "throughput")
	response, _ := pooledError(v.Tests, "response_time")
	v.Verdict = verdictFor("throughput", throughput)
	v.Summary = fmt.Sprintf("On runs left out of its calibration, the model's throughput was off by %s on average", units.Percent(throughput))
	if !math.IsNaN(response) {
		v.Verdict = worseVerdict(v.Verdict, verdictFor("response_time", response))
		v.Summary += " and its response time by " + units.Percent(response)
	}
	v.Summary += "."
	if len(holdouts) > 1 {
		v.Summary += fmt.Sprintf(" The worst test was the %s, with %s for throughput.", worst.HeldOut, units.Percent(worst.Error))
	}
	if noise := data.Noise(); v.Verdict != Good && noise > throughput/2 {
		v.Summary += fmt.Sprintf(" Much of that is noise: a run differs from its own repetitions by %s.", units.Percent(noise))
	}
	// One bad extrapolation must not hide behind easy tests.
	v.Verdict = worseVerdict(v.Verdict, verdictFor("throughput", worst.Error/2))
	return v
}

func worseVerdict(a, b Verdict) Verdict {
	if a == Poor || b == Good {
		return a
	}
	return b
}

func sweepTest(data *sweep.Data, h sweep.Holdout, measure string, predicted []float64, figure func(sweep.Point) float64) Test {
	t := Test{HeldOut: h.Name, Measure: measure, Naive: "nearest measured run"}
	for i, p := range h.Points {
		if measured := figure(p); measured > 0 {
			t.Points = append(t.Points, Prediction{Period: p.Label(), Name: data.Class, Measured: measured, Predicted: predicted[i]})
			t.Error += math.Abs(predicted[i]/measured - 1)
			t.NaiveError += math.Abs(figure(h.Nearest[i])/measured - 1)
		}
	}
	t.Error /= float64(len(t.Points))
	t.NaiveError /= float64(len(t.Points))
	return t
}

// pooledError returns the mean error over all points of one measure, and its worst test.
func pooledError(tests []Test, measure string) (float64, Test) {
	var total, points float64
	var worst Test
	for _, t := range tests {
		if t.Measure != measure {
			continue
		}
		total, points = total+t.Error*float64(len(t.Points)), points+float64(len(t.Points))
		if t.Error >= worst.Error {
			worst = t
		}
	}
	return total / points, worst
}
