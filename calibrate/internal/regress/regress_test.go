package regress

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func randomData(random *rand.Rand, rows, size int) Data {
	draw := func() []float64 {
		values := make([]float64, rows)
		for t := range values {
			values[t] = random.NormFloat64() + 1
		}
		return values
	}
	d := Data{Y: draw(), Weights: slices.Repeat([]float64{1}, rows)}
	for range size {
		d.Columns = append(d.Columns, draw())
	}
	return d
}

func TestNonNegativeMeetsTheOptimalityConditions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		m := Solve(randomData(random, 12, 1+random.IntN(10)))
		x := m.NonNegative()
		for i, v := range x {
			if pull := m.Moments[i] - floats.Dot(m.Gram[i], x); v < 0 || pull > 1e-6 || v > 0 && pull < -1e-6 {
				t.Fatalf("x = %v is pulled by %v along %d", x, pull, i)
			}
		}
	}
}

func TestErrorOfAMeanUnderAutocorrelation(t *testing.T) {
	const rows, logs = 500, 200
	random := rand.New(rand.NewPCG(2, 2))
	ones := slices.Repeat([]float64{1}, rows)
	for _, rho := range []float64{0, 0.5, 0.9} {
		var mean float64
		for range logs {
			y, state := make([]float64, rows), random.NormFloat64()
			for t := range y {
				state = rho*state + math.Sqrt(1-rho*rho)*random.NormFloat64()
				y[t] = state
			}
			mean += Solve(Data{Columns: [][]float64{ones}, Y: y, Weights: ones}).Noise(0).Error(0) / logs
		}
		if want := math.Sqrt((1 + rho) / (1 - rho) / rows); mean < 0.93*want || mean > 1.2*want {
			t.Errorf("rho %v: standard error %v, want %v", rho, mean, want)
		}
	}
}

func TestFollowFindsTheLatestValue(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	d := randomData(random, 600, 2)
	for t := range d.Y {
		d.Y[t] = (2+math.Sin(float64(t)/100))*d.Columns[0][t] + 3*d.Columns[1][t] + 0.05*random.NormFloat64()
	}
	if got, want := Follow(d, []float64{2, 3}).Coefficients, []float64{2 + math.Sin(5.99), 3}; !floats.EqualApprox(got, want, 0.06) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAssumedNoiseDoesNotDiluteTheNoiseSeen(t *testing.T) {
	ones := []float64{1, 1, 1, 1}
	m := Solve(Data{Columns: [][]float64{ones}, Y: []float64{9, 11, 9, 11}, Weights: ones})
	// The standard error of a mean is s/√n, and s² is 4/3.
	if got, want := m.Noise(0.01).Error(0), math.Sqrt(4.0/3/4); math.Abs(got-want) > 1e-6 {
		t.Errorf("the error is %v, want %v", got, want)
	}
}
