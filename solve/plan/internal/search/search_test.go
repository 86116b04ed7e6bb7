package search

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

// tent is good from low to high, and falls off on both sides.
func tent(low, high float64, calls map[float64]bool) Score {
	return func(x float64) float64 {
		calls[x] = true
		return min((x-low)/(x+low), (high-x)/(high+x))
	}
}

func TestExtremeFindsBothEndsFromAnyStart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := Space{Low: 1, High: 1e5, Whole: rapid.Bool().Draw(t, "whole"), Tolerance: 1e-10}
		low := float64(rapid.IntRange(2, 5000).Draw(t, "low")) - 0.25
		high := low + 0.5 + float64(rapid.IntRange(0, 5000).Draw(t, "width"))
		start := float64(rapid.IntRange(1, 1e5).Draw(t, "start"))
		for highest, want := range map[bool]float64{false: low, true: high} {
			if space.Whole {
				want = math.Round(want)
			}
			calls := map[float64]bool{}
			got := space.Extreme(tent(low, high, calls), start, 1, highest)
			if !got.Found || math.Abs(got.Value/want-1) > 1e-9 || len(calls) > 100 {
				t.Fatalf("got %+v after %d calls, want %v", got, len(calls), want)
			}
		}
	})
}

func TestExtremeReturnsTheClosestWhenNothingIsGood(t *testing.T) {
	got := Space{Low: 1, High: 1e5, Whole: true}.Extreme(tent(900, 100, map[float64]bool{}), 7, 1, true)
	if got.Found || got.Value != 300 {
		t.Errorf("got %+v", got)
	}
}
