package calibrate

import (
	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/solve"
)

// A Result is a calibrated model with the evidence for it.
type Result struct {
	// Network is set to the mean load of the current regime, or to a lab's heaviest run.
	Network    *solve.Network    `json:"-"`
	Demands    []Demand          `json:"demands"`
	Validation Validation        `json:"validation"`
	Findings   []finding.Finding `json:"findings"`
}

// A Demand is the service that one job of a class needs from a device.
type Demand struct {
	Device    string         `json:"device"`
	Class     string         `json:"class"`
	Demand    float64        `json:"demand"` // seconds
	Interval  solve.Interval `json:"interval"`
	Estimator string         `json:"estimator"`
	Reason    string         `json:"reason,omitempty"` // why that estimator
}

// A Verdict says whether a model is fit to plan with.
type Verdict string

// The verdicts.
const (
	Good     Verdict = "good"
	Fair     Verdict = "fair"
	Poor     Verdict = "poor" // not good enough to plan with
	Untested Verdict = "untested"
)

// Validation is how the model did on measurements left out of its calibration.
type Validation struct {
	Verdict Verdict `json:"verdict"`
	// Summary is a sentence or two for a manager: the error, or why there was no test.
	Summary string `json:"summary"`
	Tests   []Test `json:"tests"`
}

// A Test is one measure predicted for one set of held-out measurements.
type Test struct {
	HeldOut    string       `json:"held_out"`    // such as "highest loads"
	Measure    string       `json:"measure"`     // "throughput", "response_time" or "utilization"
	Error      float64      `json:"error"`       // mean absolute error as a share of the measurement
	Naive      string       `json:"naive"`       // the predictor that the model has to beat
	NaiveError float64      `json:"naive_error"` // likewise
	Points     []Prediction `json:"points"`
}

// A Prediction pairs a held-out measurement with what the model said.
type Prediction struct {
	Period    string  `json:"period"`
	Name      string  `json:"name"` // the class or device
	Measured  float64 `json:"measured"`
	Predicted float64 `json:"predicted"`
}
