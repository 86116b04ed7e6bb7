package calibrate

import (
	"fmt"
	"math"
	"slices"
	"strings"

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
	var within, beyond []Test
	for _, h := range holdouts {
		tests := []Test{sweepTest(data, h, "throughput", h.Throughput, func(p sweep.Point) float64 { return p.Throughput.Mean })}
		if t := sweepTest(data, h, "response_time", h.Response, func(p sweep.Point) float64 { return p.Response.Mean }); len(t.Points) > 0 {
			tests = append(tests, t)
		}
		if v.Tests = append(v.Tests, tests...); h.Beyond {
			beyond = append(beyond, tests...)
		} else {
			within = append(within, tests...)
		}
	}
	v.Verdict = sweepVerdict(within, beyond)
	v.Summary = "On runs left out of its calibration, the model was off " + sweepErrors(within, beyond) + "."
	if noise := data.Noise(); v.Verdict != Good && noise > pooledError(v.Tests, "throughput")/2 {
		v.Summary += fmt.Sprintf(" Much of that is noise: a run differs from its own repetitions by %s.", units.Percent(noise))
	}
	return v
}

// sweepVerdict does not condemn a model that is right among its measurements just
// because, with the heaviest runs left out, it could not foresee the limit that they show.
func sweepVerdict(within, beyond []Test) Verdict {
	judge := func(tests []Test) Verdict {
		verdict := Good
		for _, measure := range []string{"throughput", "response_time"} {
			if e := pooledError(tests, measure); !math.IsNaN(e) {
				verdict = worseVerdict(verdict, verdictFor(measure, e))
			}
		}
		return verdict
	}
	overall := judge(slices.Concat(within, beyond))
	if len(within) > 0 && judge(within) == Good && judge(beyond) == Poor {
		return Fair
	}
	return overall
}

func sweepErrors(within, beyond []Test) string {
	var parts []string
	for i, tests := range [][]Test{within, beyond} {
		if len(tests) == 0 {
			continue
		}
		part := "by " + units.Percent(pooledError(tests, "throughput")) + " in throughput"
		if response := pooledError(tests, "response_time"); !math.IsNaN(response) {
			part += " and " + units.Percent(response) + " in response time"
		}
		parts = append(parts, part+[]string{" between the settings that it had seen", " beyond the settings that it had seen"}[i])
	}
	if len(parts) == 2 {
		return parts[0] + ", and " + strings.Replace(parts[1], "the settings that it had seen", "them", 1)
	}
	return parts[0]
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

// pooledError returns the mean error over all points of one measure, or NaN.
func pooledError(tests []Test, measure string) float64 {
	var total, points float64
	for _, t := range tests {
		if t.Measure == measure {
			total, points = total+t.Error*float64(len(t.Points)), points+float64(len(t.Points))
		}
	}
	return total / points
}
