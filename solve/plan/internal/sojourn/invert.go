package sojourn

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom-capacity/headroom/solve/plan/internal/search"
)

// A transform is the Laplace transform of a random time, E[exp(−s·T)]. That of a
// sum of independent times is the product of theirs.
type transform func(s complex128) complex128

func instantly(complex128) complex128 { return 1 }

// gamma returns the transform of the gamma distribution with a mean and a squared
// coefficient of variation.
func gamma(mean, scv float64) transform {
	switch {
	case scv == 1:
		return func(s complex128) complex128 { return 1 / (1 + s*complex(mean, 0)) }
	case scv < 1e-8:
		return func(s complex128) complex128 { return cmplx.Exp(-s * complex(mean, 0)) }
	}
	return func(s complex128) complex128 {
		return cmplx.Exp(-cmplx.Log(1+s*complex(mean*scv, 0)) / complex(scv, 0))
	}
}

// stretched returns the transform of the time multiplied by a factor.
func (f transform) stretched(factor float64) transform {
	return func(s complex128) complex128 { return f(s * complex(factor, 0)) }
}

func (f transform) plus(other transform) transform {
	return func(s complex128) complex128 { return f(s) * other(s) }
}

// or returns the transform of a time that is other's with a probability, and else f's.
func (f transform) or(other transform, probability float64) transform {
	p := complex(probability, 0)
	return func(s complex128) complex128 { return (1-p)*f(s) + p*other(s) }
}

// tail returns P(T > t) to about 1e-8, by the Euler algorithm of Abate and
// Whitt, "Numerical inversion of Laplace transforms of probability
// distributions" (1995).
func (f transform) tail(t float64, terms int) float64 {
	const damping, averaged = 20, 11
	var sum, average float64
	for k := 0; k <= terms+averaged; k++ {
		s := complex(damping/(2*t), math.Pi*float64(k)/t)
		term := real((1 - f(s)) / s)
		if k == 0 {
			term /= 2
		}
		sum += term * float64(1-2*(k%2))
		if k >= terms {
			average += sum * float64(combin.Binomial(averaged, k-terms))
		}
	}
	return math.Exp(damping/2) / t * average / (1 << averaged)
}

// quantile returns the time below which a share of the distribution lies. The
// mean and variance need only be rough.
func (f transform) quantile(share, mean, variance float64) float64 {
	if mean <= 0 {
		return 0
	}
	// A narrow distribution needs many terms, and is as good as normal.
	spread := math.Sqrt(variance) / mean
	if spread < 0.005 {
		return mean * (1 + spread*distuv.UnitNormal.Quantile(share))
	}
	terms := 24 + int(4/spread)
	above := func(t float64) float64 { return math.Log(max(f.tail(t, terms), 1e-12) / (1 - share)) }
	seen := map[float64]float64{}
	remembered := func(t float64) float64 {
		if _, known := seen[t]; !known {
			seen[t] = above(t)
		}
		return seen[t]
	}
	// By Markov's inequality the quantile is at most mean/(1−share).
	space := search.Space{Low: mean * 1e-9, High: 2 * mean / (1 - share), Tolerance: 1e-8}
	result := space.Extreme(remembered, mean, min(spread, 1), true)
	if !result.Found {
		return 0
	}
	return result.Value
}
