package wide

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func (a Float) big() *big.Float {
	v := new(big.Float).SetPrec(200).SetFloat64(a.mantissa)
	return v.SetMantExp(v, stepBits*a.level)
}

func check(t *testing.T, what string, got Float, want *big.Float) {
	t.Helper()
	if want.Sign() == 0 && got.mantissa == 0 {
		return
	}
	if ratio, _ := new(big.Float).Quo(got.big(), want).Float64(); math.Abs(ratio-1) > 1e-14 {
		t.Fatalf("%s: %v is %v times what it should be", what, got, ratio)
	}
}

// walk returns terms that wander over many levels, with some zeros.
func walk(random *rand.Rand, length int) []Float {
	terms, term, pace := make([]Float, length), One, 400*random.Float64()
	for i := range terms {
		if term = term.Scale(math.Exp2(pace * (2*random.Float64() - 1))); random.IntN(10) > 0 {
			terms[i] = term
		}
	}
	return terms
}

func TestArithmetic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		terms := walk(random, 20)
		for i := 2; i < len(terms); i++ {
			a, b, c := terms[i], terms[i-1], terms[i-2]
			check(t, "sum", a.Add(b), new(big.Float).Add(a.big(), b.big()))
			check(t, "product", a.Mul(b), new(big.Float).Mul(a.big(), b.big()))
			check(t, "terms", a.AddTerms(terms, i, []int{1, 2}, []float64{1e-90, 1e60}), a.Add(b.Scale(1e-90)).Add(c.Scale(1e60)).big())
			if a.mantissa > 0 && b.mantissa > 0 {
				if want, _ := new(big.Float).Quo(a.big(), b.big()).Float64(); a.Over(b) != want || math.Abs(a.Log()-b.Log()-math.Log(want)) > 1e-11 {
					t.Fatalf("%v over %v is %v, want %v", a, b, a.Over(b), want)
				}
			}
		}
	}
}

func TestConvolve(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		a, b := walk(random, 1+random.IntN(60)), walk(random, 1+random.IntN(60))
		got, err := Convolve(t.Context(), a, b)
		if err != nil {
			t.Fatal(err)
		}
		for n := range a {
			want := new(big.Float).SetPrec(200)
			for j := range min(n+1, len(b)) {
				want.Add(want, new(big.Float).Mul(a[n-j].big(), b[j].big()))
			}
			check(t, "term", got[n], want)
		}
	}
}
