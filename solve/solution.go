package solve

import "github.com/headroom-capacity/headroom/finding"

// An Interval is a 90% interval: its low end, then its high end.
type Interval [2]float64

// A Solution is a network's steady state. A figure that cannot be known is NaN,
// and one that grows without bound is +Inf.
type Solution struct {
	Method     string            `json:"method"`
	Exact      bool              `json:"exact"`
	Bottleneck string            `json:"bottleneck"`
	Classes    []ClassResult     `json:"classes"`
	Stations   []StationResult   `json:"stations"`
	Findings   []finding.Finding `json:"findings"`
}

// A ClassResult describes one class over the whole network.
type ClassResult struct {
	Name                 string    `json:"name"`
	Throughput           float64   `json:"throughput"`    // jobs per second
	ResponseTime         float64   `json:"response_time"` // seconds, think time left out
	ThroughputInterval   *Interval `json:"throughput_interval,omitempty"`
	ResponseTimeInterval *Interval `json:"response_time_interval,omitempty"`
}

// A StationResult describes one station.
type StationResult struct {
	Name string `json:"name"`
	// Utilization is per server. At a delay station it is the mean number present;
	// with a speedup and no servers, the share of time not empty.
	Utilization float64              `json:"utilization"`
	QueueLength float64              `json:"queue_length"` // jobs present, those in service included
	Classes     []StationClassResult `json:"classes"`
}

// A StationClassResult describes one class at one station.
type StationClassResult struct {
	Name          string  `json:"name"`
	Throughput    float64 `json:"throughput"`     // visits per second
	ResidenceTime float64 `json:"residence_time"` // seconds per job, over all its visits
	QueueLength   float64 `json:"queue_length"`
}
