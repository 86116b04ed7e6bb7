// Package solve holds queueing networks and their analytic solvers.
package solve

import (
	"context"
	"errors"
)

// Options choose how to solve. The zero value suits most uses.
type Options struct {
	// MeansOnly skips the prediction intervals of a calibrated model, which cost
	// many solutions.
	MeansOnly bool
}

// Solve returns the network's steady state.
func Solve(_ context.Context, _ *Network, _ Options) (*Solution, error) {
	return nil, errors.New("solving is not built yet")
}
