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

func (f form) terms(at, origin float64) []float64 {
	terms := []float64{1}
	if f.sloped {
		terms = append(terms, at-origin)
	}
	if f.stepAt != 0 {
		before := 0.0
		if at < f.stepAt {
			before = 1
		}
		terms = append(terms, before)
	}
	if f.bendAt != 0 {
		terms = append(terms, min(0, at-f.bendAt))
	}
	return terms
}

// A curve is a form fitted by weighted least squares.
type curve struct {
	form
	origin       float64
	coefficients *mat.VecDense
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
		sum += term * c.coefficients.AtVec(i)
	}
	if c.compound {
		return math.Exp(min(sum, maxExponent))
	}
	return sum
}

// fitCurve returns nil where the levels do not determine the form.
func fitCurve(levels []level, f form) *curve {
	c := &curve{form: f, origin: levels[len(levels)-1].at, points: len(levels)}
	size := len(f.terms(0, 0))
	if len(levels) < size {
		return nil
	}
	c.coefficients = mat.NewVecDense(size, nil)
	rounds := 1
	if f.compound {
		mean := meanOf(levels)
		if mean <= 0 {
			return nil
		}
		c.coefficients.SetVec(0, math.Log(mean))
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
	size := c.coefficients.Len()
	normal, pull := mat.NewSymDense(size, nil), mat.NewVecDense(size, nil)
	for _, l := range levels {
		gradient := c.gradient(l.at)
		normal.SymRankOne(normal, l.weight, gradient)
		pull.AddScaledVec(pull, l.weight*(l.value-c.value(l.at)), gradient)
	}
	var factors mat.Cholesky
	c.inverse = mat.NewSymDense(size, nil)
	if !factors.Factorize(normal) || factors.InverseTo(c.inverse) != nil {
		return false
	}
	var change mat.VecDense
	change.MulVec(c.inverse, pull)
	c.coefficients.AddVec(c.coefficients, &change)
	return !math.IsNaN(mat.Sum(c.coefficients))
}

func (c *curve) gradient(at float64) *mat.VecDense {
	gradient := mat.NewVecDense(c.coefficients.Len(), c.terms(at, c.origin))
	if c.compound {
		gradient.ScaleVec(c.value(at), gradient)
	}
	return gradient
}

// independent is the number of uncorrelated points that would tell as much.
func (c *curve) independent() float64 {
	return float64(c.points) * (1 - c.correlation) / (1 + c.correlation)
}

func (c *curve) variance() float64 {
	return c.squares / max(1, float64(c.points-c.coefficients.Len())) * float64(c.points) / c.independent()
}

func (c *curve) student() distuv.StudentsT {
	return distuv.StudentsT{Sigma: 1, Nu: max(3, c.independent()-float64(c.coefficients.Len()))}
}

// standardError is that of the curve's value.
func (c *curve) standardError(at float64) float64 {
	gradient := c.gradient(at)
	return math.Sqrt(max(0, c.variance()*mat.Inner(gradient, c.inverse, gradient)))
}

// slopeChance is the chance that levels without a trend would show this slope.
func (c *curve) slopeChance() float64 {
	// The floor keeps the rounding errors of a constant from passing as a trend.
	spread := max(math.Sqrt(c.variance()*c.inverse.At(1, 1)), 1e-9*math.Abs(c.coefficients.AtVec(0)))
	if spread == 0 {
		return 1
	}
	return 2 * c.student().Survival(math.Abs(c.coefficients.AtVec(1))/spread)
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
