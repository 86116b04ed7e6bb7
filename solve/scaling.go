package solve

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Scaling gives a station's speedup for any number of jobs in service, as a
// blend of laws. Unlike a table, it still has an answer when servers are added.
type Scaling struct {
	// Laws are blended by the weighted geometric mean of their speedups.
	Laws []Law `yaml:"laws" json:"laws"`
}

// A Law says how much longer one service takes with n jobs in service than with
// one. That stretch is the product of two factors, each 1 where its fields are 0:
//
//	1 + Contention·(n−1) + Coherency·n·(n−1)    the universal scalability law
//	(1 + (n/Knee)^Sharpness)^(Growth/Sharpness)  a bend, scaled to 1 at n = 1
//
// The bend leaves service constant well below Knee and lets it grow as n^Growth
// well above. With Growth 1 the rate levels off, as it does before a hidden
// bottleneck; below 1 the rate follows a power law.
type Law struct {
	Name       string  `yaml:"name,omitempty" json:"name,omitempty"`             // a label
	Weight     float64 `yaml:"weight,omitempty" json:"weight,omitempty"`         // ≥ 0; all 0 means equal weights
	Contention float64 `yaml:"contention,omitempty" json:"contention,omitempty"` // ≥ 0
	Coherency  float64 `yaml:"coherency,omitempty" json:"coherency,omitempty"`   // ≥ 0
	Knee       float64 `yaml:"knee,omitempty" json:"knee,omitempty"`             // jobs; > 0 where Growth is given
	Sharpness  float64 `yaml:"sharpness,omitempty" json:"sharpness,omitempty"`   // > 0; 0 means 1
	Growth     float64 `yaml:"growth,omitempty" json:"growth,omitempty"`         // −1 to 2
}

func (l Law) logStretch(n float64) float64 {
	stretch := math.Log1p((l.Contention + l.Coherency*n) * (n - 1))
	if l.Growth != 0 {
		stretch += l.Growth * (l.bend(n) - l.bend(1))
	}
	return stretch
}

func (l Law) bend(n float64) float64 {
	sharpness := l.Sharpness
	if sharpness == 0 {
		sharpness = 1
	}
	x := math.Log(n / l.Knee)
	return max(x, 0) + math.Log1p(math.Exp(-sharpness*math.Abs(x)))/sharpness
}

func (s *Scaling) speedup(jobs int) float64 {
	n := float64(jobs)
	var sum, weights float64
	for _, l := range s.Laws {
		sum += l.Weight * l.logStretch(n)
		weights += l.Weight
	}
	return n * math.Exp(-sum/weights)
}

func (s *Scaling) clone() *Scaling {
	if s == nil {
		return nil
	}
	copied := *s
	copied.Laws = slices.Clone(s.Laws)
	return &copied
}

func (s *Scaling) validate() error {
	if len(s.Laws) == 0 {
		return errors.New("scaling needs at least one law")
	}
	for i, l := range s.Laws {
		if l.Weight < 0 {
			return fmt.Errorf("law %d: negative weight", i+1)
		}
	}
	return nil
}
