package calibrate

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/operational"
)

// A Law is one candidate for how a pool's rate depends on its busy servers.
type Law struct {
	Name string `json:"name"`
	// Error is the law's mean throughput error on runs left out of its fit.
	Error float64 `json:"error"`
	// Weight is the law's share of the model, 0 to 1.
	Weight float64 `json:"weight"`
}

func isSweep(_ *operational.Log) bool { return false }

func fitSweep(_ context.Context, _ *operational.Log, _ Options) (*Result, error) {
	return nil, errors.New("sweeps are not built yet")
}
