package solve

import "context"

func solveCalibrated(ctx context.Context, network *Network, options Options) (*Solution, error) {
	return solvePlain(ctx, network, options)
}
