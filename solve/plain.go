package solve

import (
	"context"
	"errors"
)

// solvePlain solves a valid network and ignores its Calibration.
func solvePlain(_ context.Context, _ *Network, _ Options) (*Solution, error) {
	return nil, errors.New("solving is not built yet")
}
