package plan

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/solve"
)

// An Outcome says how one class or station stands against a goal.
type Outcome struct {
	// Goal names one class or station, also where the goal was set for Every.
	Goal  Goal    `json:"goal"`
	Value float64 `json:"value"`
	// Interval is the value's 90% interval, where the solution has one.
	Interval *solve.Interval `json:"interval,omitempty"`
	Met      bool            `json:"met"`
	// AtRisk marks a goal that is met by the value but not by the bad end of its interval.
	AtRisk bool `json:"at_risk"`
	// Margin is the room left as a share of the limit; -0.2 is a miss by 20%.
	Margin float64 `json:"margin"`
	// Approximation says how the value was estimated, where no formula gives it.
	Approximation string `json:"approximation,omitempty"`
}

// Check measures a network's solution against the goals, in their order. A goal
// for Every gives the outcome of the class or station that stands worst.
func Check(_ context.Context, _ *solve.Network, _ *solve.Solution, _ []Goal) ([]Outcome, error) {
	return nil, errors.New("checking goals is not built yet")
}
