package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The unknowns are logarithms and log-odds, and the residuals are in standard
// deviations, so these limits suit every fit.
const (
	maxIterations = 40
	longestStep   = 1.5
	leastGain     = 0.005
	nudge         = 1e-5
)

// leastSquares minimises the sum of squared residuals from start, by the method
// of Levenberg and Marquardt, and returns the best unknowns and their sum.
func leastSquares(residuals func([]float64) []float64, start []float64) (best []float64, cost float64) {
	best = slices.Clone(start)
	r := residuals(best)
	cost, damping := sumOfSquares(r), 0.01
	for range maxIterations {
		normal, gradient := normalEquations(residuals, best, r)
		gain := 0.0
		for try := 0; try < 10 && gain == 0; try++ {
			next := step(best, normal, gradient, damping)
			nextResiduals := residuals(next)
			if nextCost := sumOfSquares(nextResiduals); nextCost < cost {
				best, r, gain, cost = next, nextResiduals, cost-nextCost, nextCost
				damping /= 4
			} else {
				damping *= 5
			}
		}
		if gain < leastGain {
			break
		}
	}
	return best, cost
}

func sumOfSquares(values []float64) float64 { return or(floats.Dot(values, values), math.MaxFloat64) }

func normalEquations(residuals func([]float64) []float64, at, r []float64) (*mat.SymDense, *mat.VecDense) {
	n := len(at)
	normal, gradient := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	slopes := make([][]float64, n)
	for j := range slopes {
		moved := slices.Clone(at)
		moved[j] += nudge
		slopes[j] = residuals(moved)
		floats.Sub(slopes[j], r)
		floats.Scale(1/nudge, slopes[j])
		gradient.SetVec(j, floats.Dot(slopes[j], r))
		for i := range j + 1 {
			normal.SetSym(i, j, floats.Dot(slopes[i], slopes[j]))
		}
	}
	return normal, gradient
}

// step stays in place if the equations cannot be solved, which raises the damping.
func step(from []float64, normal *mat.SymDense, gradient *mat.VecDense, damping float64) []float64 {
	damped := mat.NewSymDense(len(from), nil)
	damped.CopySym(normal)
	for j := range from {
		damped.SetSym(j, j, normal.At(j, j)*(1+0.01*damping)+10*damping)
	}
	to := slices.Clone(from)
	var factor mat.Cholesky
	var move mat.VecDense
	if !factor.Factorize(damped) || factor.SolveVecTo(&move, gradient) != nil {
		return to
	}
	for j := range to {
		to[j] -= max(-longestStep, min(longestStep, move.AtVec(j)))
	}
	return to
}

// resistant shrinks a residual so that its square is the deviance of Student's t:
// a wild run then pulls on the fit hardly more than a mildly odd one.
func resistant(r, freedom float64) float64 {
	return math.Copysign(math.Sqrt((freedom+1)*math.Log1p(r*r/freedom)), r)
}
