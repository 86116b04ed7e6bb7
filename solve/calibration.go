package solve

// Calibration is what a model made from measurements knows about its own error.
type Calibration struct {
	// Measured holds the loads and sizes that the measurements covered.
	Measured []Range `yaml:"measured,omitempty"`
}

// A Range is the span over which one parameter was measured.
type Range struct {
	Path string  `yaml:"path"` // as for Network.Set
	Low  float64 `yaml:"low"`
	High float64 `yaml:"high"`
}
