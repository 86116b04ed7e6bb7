// Package calibrate estimates a queueing network from observation periods and
// tests it on measurements that it has not seen.
package calibrate

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/operational"
)

// Options steer a calibration. The zero value picks everything from the data.
type Options struct {
	Seed uint64 `yaml:"seed"`
}

// Fit estimates and validates a model of the log.
func Fit(_ context.Context, _ *operational.Log, _ Options) (*Result, error) {
	return nil, errors.New("calibration is not built yet")
}
