package solve

// Scaling gives a station's speedup for any number of jobs in service.
type Scaling struct {
	Contention float64 `yaml:"contention,omitempty"`
	Coherency  float64 `yaml:"coherency,omitempty"`
}

func (s *Scaling) speedup(jobs int) float64 {
	n := float64(jobs)
	return n / (1 + s.Contention*(n-1) + s.Coherency*n*(n-1))
}
