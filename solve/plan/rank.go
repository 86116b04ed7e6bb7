package plan

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/solve"
)

// RankOptions choose the improvement that Rank tries.
type RankOptions struct {
	Factor float64 // how many times faster each device is made; 0 means 2
	Top    int     // the most devices to return; 0 means 10
}

// A Gain is what speeding up one device brings. Each figure is a relative
// change: 0.25 is 25% more, -0.25 is 25% less.
type Gain struct {
	Device string  `json:"device"`
	Factor float64 `json:"factor"`
	// Capacity is the change in the highest throughput that the network can reach.
	Capacity float64 `json:"capacity"`
	// Throughput and ResponseTime are changes at the present load, over all classes.
	Throughput   float64 `json:"throughput"`
	ResponseTime float64 `json:"response_time"`
	// NextBottleneck is the bottleneck afterwards, which may be the same device.
	NextBottleneck string `json:"next_bottleneck"`
}

// Rank speeds up each device in turn and orders them by gain: in capacity first,
// then in response time.
func Rank(_ context.Context, _ *solve.Network, _ RankOptions) ([]Gain, error) {
	return nil, errors.New("ranking devices is not built yet")
}
