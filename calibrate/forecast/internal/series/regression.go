package series

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A level is one day's mean, with the season taken out.
type level struct {
	at, value float64
	weight    float64 // inversely proportional to its variance
}

// A form is a family of curves for the level.
type form struct {
	sloped   bool
	compound bool    // the terms add up to the logarithm of the level
	stepAt   float64 // when the level jumps; 0 for never
	bendAt   float64 // when the slope changes; 0 for never
}

// terms holds a form's regressors: a constant, then a slope and a change if it has them.
type terms [3]float64

func (f form) size() int {
	size := 1
	if f.sloped {
		size++
	}
	if f.stepAt != 0 || f.bendAt != 0 {
		size++
	}
	return size
}

func (f form) terms(at, origin float64) terms {
	t := terms{1}
	if f.sloped {
		t[1] = at - origin
	}
	switch {
	case at < f.stepAt && f.stepAt != 0:
		t[f.size()-1] = 1
	case at < f.bendAt && f.bendAt != 0:
		t[f.size()-1] = at - f.bendAt
	}
	return t
}

// A curve is a form fitted by weighted least squares.
type curve struct {
	form
	origin       float64
	coefficients terms
	inverse      *mat.SymDense // of the normal equations
	squares      float64       // the weighted sum of squared residuals
	points       int
	correlation  float64 // of one day's residual with the next
}

// maxExponent keeps compound growth finite over any horizon.
const maxExponent = 200

func (c *curve) value(at float64) float64 {
	sum := 0.0
	for i, term := range c.terms(at, c.origin) {
		sum += term * c.coefficients[i]
	}
	if c.compound {
		return math.Exp(min(sum, maxExponent))
	}
	return sum
}

// fitCurve returns nil where the levels do not determine the form.
func fitCurve(levels []level, f form) *curve {
	c := &curve{form: f, origin: levels[len(levels)-1].at, points: len(levels)}
	size := f.size()
	if len(levels) < size {
		return nil
	}
	rounds := 1
	if f.compound {
		mean := meanOf(levels)
		if mean <= 0 {
			return nil
		}
		c.coefficients[0] = math.Log(mean)
		rounds = 8
	}
	for range rounds {
		if !c.improve(levels) {
			return nil
		}
	}
	var previous, lagged float64
	for _, l := range levels {
		residual := (l.value - c.value(l.at)) * math.Sqrt(l.weight)
		c.squares += square(residual)
		lagged += residual * previous
		previous = residual
	}
	// Fitting hides some of the correlation, the more so the fewer the points.
	r := ratio{lagged, c.squares}.or(0)
	c.correlation = clamp(r+float64(size)*(1+2*r)/float64(len(levels)), 0, 0.95)
	return c
}

// improve takes one Gauss-Newton step, which solves a linear form outright.
func (c *curve) improve(levels []level) bool {
	size := c.size()
	normal, pull := make([]float64, size*size), make([]float64, size)
	for _, l := range levels {
		gradient, residual := c.gradient(l.at), l.value-c.value(l.at)
		for i := range size {
			pull[i] += l.weight * residual * gradient[i]
			for j := i; j < size; j++ {
				normal[i*size+j] += l.weight * gradient[i] * gradient[j]
			}
		}
	}
	var factors mat.Cholesky
	c.inverse = mat.NewSymDense(size, nil)
	if !factors.Factorize(mat.NewSymDense(size, normal)) || factors.InverseTo(c.inverse) != nil {
		return false
	}
	for i := range size {
		for j := range size {
			c.coefficients[i] += c.inverse.At(i, j) * pull[j]
		}
	}
	return !math.IsNaN(c.coefficients[0])
}

func (c *curve) gradient(at float64) terms {
	gradient := c.terms(at, c.origin)
	if c.compound {
		value := c.value(at)
		for i := range gradient {
			gradient[i] *= value
		}
	}
	return gradient
}

// independent is the number of uncorrelated points that would tell as much.
func (c *curve) independent() float64 {
	return float64(c.points) * (1 - c.correlation) / (1 + c.correlation)
}

func (c *curve) variance() float64 {
	return c.squares / max(1, float64(c.points-c.size())) * float64(c.points) / c.independent()
}

func (c *curve) student() distuv.StudentsT {
	return distuv.StudentsT{Sigma: 1, Nu: max(3, c.independent()-float64(c.size()))}
}

// standardError is that of the curve's value.
func (c *curve) standardError(at float64) float64 {
	gradient, sum := c.gradient(at), 0.0
	for i := range c.size() {
		for j := range c.size() {
			sum += gradient[i] * c.inverse.At(i, j) * gradient[j]
		}
	}
	return math.Sqrt(max(0, c.variance()*sum))
}

// slopeChance is the chance that levels without a trend would show this slope.
func (c *curve) slopeChance() float64 {
	// The floor keeps the rounding errors of a constant from passing as a trend.
	spread := max(math.Sqrt(c.variance()*c.inverse.At(1, 1)), 1e-9*math.Abs(c.coefficients[0]))
	if spread == 0 {
		return 1
	}
	return 2 * c.student().Survival(math.Abs(c.coefficients[1])/spread)
}

// evidenceOver is twice the log-likelihood ratio in favour of c.
func (c *curve) evidenceOver(other *curve) float64 {
	const rounding = 1e-16
	return c.independent() * math.Log((other.squares+rounding)/(c.squares+rounding))
}

func meanOf(levels []level) float64 {
	var mean ratio
	for _, l := range levels {
		mean.add(l.weight*l.value, l.weight)
	}
	return mean.or(0)
}
