package des

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
)

type random struct {
	pcg *rand.PCG
	*rand.Rand
}

// newRandom spreads the seed through ChaCha8, so that neighbouring seeds and
// streams give unrelated sequences.
func newRandom(seed, stream uint64) random {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], stream)
	spread := rand.NewChaCha8(key)
	pcg := rand.NewPCG(spread.Uint64(), spread.Uint64())
	return random{pcg, rand.New(pcg)}
}

func (r *random) bits() uint64 { return r.pcg.Uint64() }

// uniform is in (0, 1].
func (r *random) uniform() float64 { return float64(r.bits()>>11+1) * 0x1p-53 }

// gamma has mean shape. It follows Marsaglia and Tsang, "A simple method for
// generating gamma variables" (2000).
func (r *random) gamma(shape float64) float64 {
	if shape < 1 {
		return r.gamma(shape+1) * math.Exp(-r.ExpFloat64()/shape)
	}
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x := r.NormFloat64()
		v := 1 + c*x
		if v <= 0 {
			continue
		}
		v = v * v * v
		if u := r.uniform(); u < 1-0.0331*x*x*x*x || math.Log(u) < x*x/2+d*(1-v+math.Log(v)) {
			return d * v
		}
	}
}

type shape uint8

const (
	exponential shape = iota
	constant
	gamma
	lognormal
	hyperexponential
	uniform
)

// A Distribution is a random time. One of the functions below gives its form,
// which Mean then scales.
type Distribution struct {
	Mean      float64
	shape     shape
	parameter float64
}

// Exponential returns the distribution without memory.
func Exponential() Distribution { return Distribution{} }

// Constant returns the distribution without spread.
func Constant() Distribution { return Distribution{shape: constant} }

// Gamma returns the gamma distribution with a coefficient of variation.
func Gamma(cv float64) Distribution { return Distribution{shape: gamma, parameter: 1 / (cv * cv)} }

// Lognormal returns the lognormal distribution with a coefficient of variation.
func Lognormal(cv float64) Distribution {
	return Distribution{shape: lognormal, parameter: math.Sqrt(math.Log1p(cv * cv))}
}

// Hyperexponential returns a mix of two exponentials that each hold half the mean; cv ≥ 1.
func Hyperexponential(cv float64) Distribution {
	return Distribution{shape: hyperexponential, parameter: (1 - math.Sqrt((cv*cv-1)/(cv*cv+1))) / 2}
}

// Uniform returns the uniform distribution with a coefficient of variation of 1/√3 at most.
func Uniform(cv float64) Distribution {
	return Distribution{shape: uniform, parameter: min(cv*math.Sqrt(3), 1)}
}

func (d *Distribution) sample(r *random) float64 {
	p := d.parameter
	switch d.shape {
	case exponential:
		return d.Mean * r.ExpFloat64()
	case gamma:
		return d.Mean * r.gamma(p) / p
	case lognormal:
		return d.Mean * math.Exp(p*r.NormFloat64()-p*p/2)
	case hyperexponential:
		if r.uniform() > p {
			p = 1 - p
		}
		return d.Mean * r.ExpFloat64() / (2 * p)
	case uniform:
		return d.Mean * (1 + p*(2*r.uniform()-1))
	}
	return d.Mean
}

// remainder draws what is left of a time that is seen at a random instant: a
// uniform share of a draw weighted by its length.
func (d *Distribution) remainder(r *random) float64 {
	p := d.parameter
	switch d.shape {
	case exponential:
		return d.sample(r)
	case gamma:
		return r.uniform() * d.Mean * r.gamma(p+1) / p
	case lognormal:
		return r.uniform() * d.sample(r) * math.Exp(p*p)
	case hyperexponential:
		if r.uniform() > 0.5 {
			p = 1 - p
		}
		return d.Mean * r.ExpFloat64() / (2 * p)
	case uniform:
		return r.uniform() * d.Mean * math.Sqrt((1-p)*(1-p)+4*p*r.uniform())
	}
	return r.uniform() * d.Mean
}
