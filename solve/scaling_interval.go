package solve

import "context"

// SweepError is the error of a model that was fitted to a sweep of lab runs.
type SweepError struct {
	// Throughput is the standard deviation of ln(measured/predicted).
	Throughput float64 `yaml:"throughput" json:"throughput"`
}

func (e *SweepError) validate() error { return nil }

func (e *SweepError) addIntervals(_ context.Context, _ *Network, _ *Solution) error { return nil }
