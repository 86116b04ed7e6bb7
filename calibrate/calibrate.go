// Package calibrate estimates a queueing network from observation periods and
// tests it on measurements that it has not seen.
package calibrate

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/operational"
)

// Fit estimates and validates a model of the log.
func Fit(ctx context.Context, log *operational.Log, opts Options) (*Result, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if isSweep(log) {
		return fitSweep(ctx, log, opts)
	}
	return nil, errors.New("calibration is not built yet")
}
