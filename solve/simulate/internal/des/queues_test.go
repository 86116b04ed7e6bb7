package des

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func TestTimersComeOutInOrderAfterAnyRemoval(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		dues := rapid.SliceOfN(rapid.Float64Range(0, 10), 1, 60).Draw(t, "dues")
		var heap timers
		for _, due := range dues {
			heap.push(timer{due: due})
		}
		gone := slices.Index(dues, heap.remove(rapid.IntRange(0, len(dues)-1).Draw(t, "position")).due)
		for _, want := range slices.Sorted(slices.Values(slices.Delete(dues, gone, gone+1))) {
			if got := heap.remove(0).due; got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestCalendarFindsTheFirstOfTheEarliest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		dues := slices.Repeat([]float64{math.Inf(1)}, rapid.IntRange(1, 20).Draw(t, "size"))
		c := newCalendar(len(dues))
		for range 50 {
			leaf := rapid.IntRange(0, len(dues)-1).Draw(t, "leaf")
			dues[leaf] = float64(rapid.IntRange(0, 5).Draw(t, "due"))
			c.set(leaf, dues[leaf])
			if first, due := c.first(); due != slices.Min(dues) || first != slices.Index(dues, due) {
				t.Fatalf("got leaf %d at %v among %v", first, due, dues)
			}
		}
	})
}

func TestDistributionsHaveTheirMoments(t *testing.T) {
	for _, c := range []struct {
		Distribution
		cv float64
	}{
		{Exponential(), 1}, {Constant(), 0}, {Gamma(0.4), 0.4}, {Gamma(2), 2},
		{Lognormal(0.8), 0.8}, {Hyperexponential(2), 2}, {Uniform(0.5), 0.5},
	} {
		r := newRandom(1, 0)
		c.Mean = 3
		times, remainders := make([]float64, 100_000), make([]float64, 100_000)
		for i := range times {
			times[i], remainders[i] = c.sample(&r), c.remainder(&r)
		}
		mean, deviation := stat.MeanStdDev(times, nil)
		// The mean residual life of a renewal process.
		left, wantLeft := stat.Mean(remainders, nil), 3*(1+c.cv*c.cv)/2
		if math.Abs(mean/3-1) > 0.02 || math.Abs(deviation/mean-c.cv) > 0.03 || math.Abs(left/wantLeft-1) > 0.02 {
			t.Errorf("%+v: mean %v, CV %v, remainder %v", c, mean, deviation/mean, left)
		}
	}
}

func TestHistogramQuantilesAreWithinABin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOfN(rapid.Float64Range(1e-9, 1e6), 1, 40).Draw(t, "times")
		var halves [2]Histogram
		for i, time := range times {
			halves[i%2].add(time)
		}
		halves[0].Merge(&halves[1], 1)
		slices.Sort(times)
		for i, want := range times {
			if got := halves[0].Quantile((float64(i) + 0.5) / float64(len(times))); math.Abs(got/want-1) > 1.0/128 {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}
