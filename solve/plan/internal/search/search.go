// Package search finds where a score turns negative, and where it peaks, with
// few evaluations: each may be the solution of a large network.
package search

import "math"

// A Score says how well a value does: 0 or more is good enough. It is finite.
type Score func(x float64) float64

// A Space is the values that may be tried.
type Space struct {
	Low, High float64 // 0 ≤ Low ≤ High
	// Whole allows only whole numbers. Otherwise a search ends within Tolerance, a
	// share of the value.
	Whole     bool
	Tolerance float64
}

// Clamp returns the value in the space that is nearest to x.
func (s Space) Clamp(x float64) float64 {
	if s.Whole {
		x = math.Round(x)
	}
	return min(max(x, s.Low), s.High)
}

func (s Space) adjoin(a, b float64) bool {
	if s.Whole {
		return math.Abs(a-b) <= 1
	}
	return math.Abs(a-b) <= s.Tolerance*max(a, b) || max(a, b) < smallest
}

// smallest is where halving toward 0 gives up.
const smallest = 1e-30

// Edge narrows a good value and a bad one until they adjoin. It uses the
// Illinois variant of false position, and bisects when that makes slow progress.
func (s Space) Edge(score Score, good, bad float64) (lastGood, firstBad float64) {
	atGood, atBad := score(good), score(bad)
	movedGood, slowSteps := false, 0
	for step := 0; !s.adjoin(good, bad); step++ {
		width := math.Abs(bad - good)
		share := atGood / (atGood - atBad)
		if slowSteps >= 3 || !(share >= 0 && share <= 1) {
			share = 0.5
		}
		x := s.inside(good, bad, share)
		at := score(x)
		if step > 0 && movedGood == (at >= 0) {
			atGood, atBad = atGood/2, atBad/2 // the end that moves is overwritten below
		}
		if movedGood = at >= 0; movedGood {
			good, atGood = x, at
		} else {
			bad, atBad = x, at
		}
		if slowSteps++; math.Abs(bad-good) <= 0.51*width {
			slowSteps = 0
		}
	}
	return good, bad
}

// inside returns the value a share of the way from a to b, kept clear of both.
func (s Space) inside(a, b, share float64) float64 {
	clearance := min(s.Tolerance*max(a, b), math.Abs(b-a)) / 2
	if s.Whole {
		clearance = 1
	}
	return s.Clamp(min(max(a+share*(b-a), min(a, b)+clearance), max(a, b)-clearance))
}

// Peak returns the best value between low and high by golden-section search,
// given one in between that is no worse than either. It stops at the first score
// of enough or more.
func (s Space) Peak(score Score, low, best, high, enough float64) float64 {
	const golden = 0.381966
	atBest := score(best)
	for atBest < enough && (!s.adjoin(low, best) || !s.adjoin(best, high)) {
		far := high
		if s.adjoin(best, high) || (best-low > high-best && !s.adjoin(low, best)) {
			far = low
		}
		x := s.inside(best, far, golden)
		switch at := score(x); {
		case at > atBest && x > best:
			low, best, atBest = best, x, at
		case at > atBest:
			high, best, atBest = best, x, at
		case x > best:
			high = x
		default:
			low = x
		}
	}
	return best
}

// A walk leaves a value in one direction, in ever longer strides.
type walk struct {
	space  Space
	up     bool
	at     float64
	stride float64 // the next step's factor, less 1
	steps  int
}

func (w *walk) next() (x float64, found bool) {
	// Whole values are costly when large, so they never more than double.
	const doublings, leap = 12, 31
	factor, least := 1+w.stride, 0.0
	if w.space.Whole {
		least = 1
	}
	switch {
	case w.up && w.at == 0:
		x = min(1, w.space.High)
	case w.up:
		x = max(w.at*factor, w.at+least)
	case w.at > 1e-12:
		x = min(w.at/factor, w.at-least)
	}
	x = w.space.Clamp(x)
	found, w.at = x != w.at, x
	if w.steps++; w.steps > doublings && !w.space.Whole {
		w.stride = leap
	} else {
		w.stride = min(4*w.stride, 1)
	}
	return x, found
}

// A Result is the outcome of Extreme.
type Result struct {
	// Found tells whether any value was good. If none was, Value is the one that came closest.
	Found bool
	Value float64
	// Beyond is the adjoining bad value, or NaN if Value is the end of the space.
	Beyond float64
}

// Extreme returns the highest good value, or the lowest. The score must rise and
// then fall, either of which may be missing, so that the good values are all of
// a piece. The search starts at start with a step of stride, a share of it.
func (s Space) Extreme(score Score, start, stride float64, highest bool) Result {
	start = s.Clamp(start)
	good := s.climb(score, start, stride)
	if score(good) < 0 {
		return Result{Value: good, Beyond: math.NaN()}
	}
	w := walk{space: s, up: highest, at: good, stride: stride}
	for {
		// The start is known to be bad, so it bounds the walk back to it.
		x, found := w.next()
		if !found {
			return Result{Found: true, Value: good, Beyond: math.NaN()}
		}
		if (good < start && start < x) || (x < start && start < good) {
			x = start
		}
		if score(x) < 0 {
			good, bad := s.Edge(score, good, x)
			return Result{Found: true, Value: good, Beyond: bad}
		}
		good = x
	}
}

// climb returns a good value, or failing that the best one.
func (s Space) climb(score Score, start, stride float64) float64 {
	// A fall smaller than this is rounding, on a plateau that may yet rise.
	const noise = 1e-9
	low, best, high := start, start, start
	for _, up := range []bool{false, true} {
		w := walk{space: s, up: up, at: start, stride: stride}
		for previous := start; score(best) < 0; {
			x, found := w.next()
			if !found {
				break
			}
			if score(x) > score(best) {
				best, low, high = x, min(previous, x), max(previous, x)
			} else if previous == best {
				low, high = min(low, x), max(high, x)
			}
			if previous = x; score(x) < score(best)-noise {
				break
			}
		}
	}
	coarse := s
	coarse.Tolerance = max(s.Tolerance, 1e-6)
	return coarse.Peak(score, low, best, high, 0)
}
