package plan

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/solve"
)

// HeadroomOptions choose what FindHeadroom works out.
type HeadroomOptions struct {
	Goals []Goal
	// Points is the most points on the curve of performance against load. 0 leaves
	// the curve out.
	Points int
	// Reach is a factor that the curve must extend to, such as the highest load
	// that was measured.
	Reach float64
}

// Headroom says how much more load fits. A factor multiplies the present load:
// the arrival rates, or the populations where no class is open. It is +Inf where
// no load reaches the limit, and below 1 where the limit is already passed.
type Headroom struct {
	// Open tells whether Load and the factors are about arrival rates or populations.
	Open bool `json:"open"`
	// Load is the present load, summed over the classes that are scaled.
	Load float64 `json:"load"`
	// Bottleneck is the station that gives out first as that load grows, and
	// Utilization the share of its capacity in use now.
	Bottleneck  string  `json:"bottleneck"`
	Utilization float64 `json:"utilization"`
	// Saturation is where an open load fills the bottleneck. For a closed load it
	// is the knee, past which more jobs mostly add waiting.
	Saturation Limit `json:"saturation"`
	// MaxThroughput is the most that the scaled classes can complete, per second.
	MaxThroughput float64 `json:"max_throughput"`
	// Peak is the factor past which throughput falls, or 0 if it never does.
	Peak float64 `json:"peak,omitempty"`
	// FirstMiss is the highest load that meets every goal. It is nil without goals.
	FirstMiss *Limit `json:"first_miss,omitempty"`
	// Goals are the outcomes at the present load.
	Goals []Outcome `json:"goals"`
	// Solution is the network at the present load.
	Solution *solve.Solution   `json:"solution"`
	Curve    []Point           `json:"curve,omitempty"`
	Findings []finding.Finding `json:"findings"`
}

// A Limit is a load at which something gives out.
type Limit struct {
	Factor float64 `json:"factor"`
	Load   float64 `json:"load"` // Factor times the present load
	// Cautious is the factor for the bad end of the prediction intervals. It equals
	// Factor for a network that is not calibrated.
	Cautious float64 `json:"cautious_factor"`
	// Goal is the goal that is missed past the limit, or nil if a station saturates first.
	Goal *Goal `json:"goal,omitempty"`
}

// A Point is the performance of the scaled classes, taken together, at one load.
type Point struct {
	Factor       float64 `json:"factor"`
	Load         float64 `json:"load"`
	Throughput   float64 `json:"throughput"`
	ResponseTime float64 `json:"response_time"` // weighted by throughput
	Utilization  float64 `json:"utilization"`   // of the bottleneck
	// The prediction intervals of a calibrated network.
	ThroughputInterval   *solve.Interval `json:"throughput_interval,omitempty"`
	ResponseTimeInterval *solve.Interval `json:"response_time_interval,omitempty"`
	// Asymptotic and Balanced are nil where such bounds do not hold for the network.
	Asymptotic *Bounds `json:"asymptotic_bounds,omitempty"`
	Balanced   *Bounds `json:"balanced_bounds,omitempty"`
	// Classes has every class, scaled or not.
	Classes []solve.ClassResult `json:"classes"`
}

// Bounds enclose a point's figures. An end that is not bounded is +Inf.
type Bounds struct {
	Throughput   solve.Interval `json:"throughput"`
	ResponseTime solve.Interval `json:"response_time"`
}

// FindHeadroom scales the network's load, keeping the mix of classes, and finds
// where it gives out.
func FindHeadroom(_ context.Context, _ *solve.Network, _ HeadroomOptions) (*Headroom, error) {
	return nil, errors.New("finding headroom is not built yet")
}
