package analytic

import (
	"context"
	"math"
	"slices"
)

// A spread estimates the distribution of the closed jobs at a station from its mean.
//
// In a product-form network, P(n) is the station's weight with n jobs times the
// constant of the rest with the others. The spread stands in for the rest a
// number of equal single servers, the shape: 1 where another bottleneck holds the
// other jobs, and infinite where they all think. Their speed, the pace, is fitted
// to give the mean. All terms are positive, so nothing cancels.
type spread struct {
	*profile
	slowest []float64 // the lowest rate with that many jobs or more
}

// A guess is what is known of the distribution.
type guess struct {
	mean  float64
	most  int // jobs that could be present
	shape float64
	// logPace is the last fit, from which the next starts; 0 if there is none.
	logPace float64
}

func newSpread(p *profile) *spread {
	s := &spread{profile: p, slowest: slices.Clone(p.rate)}
	for n := p.flat - 1; n > 0; n-- {
		s.slowest[n] = min(s.slowest[n], s.slowest[n+1])
	}
	return s
}

// view returns the mean view, and the slope of its stretch against the mean.
func (s *spread) view(g *guess) (view View, slope float64) {
	switch {
	case g.most == 0 || g.mean <= 1e-100:
		return s.viewAt(0), s.viewAt(1).Stretch - s.viewAt(0).Stretch
	case g.mean >= float64(g.most)*(1-1e-12):
		return s.viewAt(g.most), s.viewAt(g.most).Stretch - s.viewAt(g.most-1).Stretch
	}
	// Far above flat, only the last rate matters. The change is gradual, so that
	// an iteration cannot jump to and fro across it.
	far := max(0, min(1, g.mean/float64(50*s.flat+200)-1))
	full := s.viewAt(s.flat)
	full.Stretch = (g.mean + 1) / s.rate[s.flat]
	if far == 1 {
		return full, 1 / s.rate[s.flat]
	}
	m := s.fit(g)
	slope = (m.jobsStretch - m.jobs*m.view.Stretch) / max(m.variance(), 1e-300)
	return View{}.plus(m.view, 1-far).plus(full, far), (1-far)*slope + far/s.rate[s.flat]
}

// moments are means over a distribution. Jobs are counted from the guessed mean.
type moments struct {
	view                       View
	jobs, squares, jobsStretch float64
}

func (m moments) variance() float64 { return m.squares - m.jobs*m.jobs }

func (m moments) scaled(by float64) moments {
	return moments{View{}.plus(m.view, by), m.jobs * by, m.squares * by, m.jobsStretch * by}
}

// fit finds the pace by Newton's method, inside a shrinking bracket.
func (s *spread) fit(g *guess) (m moments) {
	if g.logPace == 0 {
		others := float64(g.most) - g.mean
		g.logPace = math.Log(s.rateAt(int(g.mean)+1) * g.mean / (g.mean + 1) * (others + g.shape) / (others + 1))
	}
	low, high := math.Inf(-1), math.Inf(1)
	for range 200 {
		if m = s.moments(g, nil); math.Abs(m.jobs) <= 1e-11*g.mean {
			break
		}
		if m.jobs < 0 {
			low = g.logPace
		} else {
			high = g.logPace
		}
		next := g.logPace + max(-3, min(3, -m.jobs/max(m.variance(), 1e-300)))
		if !(next > low && next < high) {
			next = (low + high) / 2
		}
		if next == g.logPace || math.IsInf(next, 0) {
			break
		}
		g.logPace = next
	}
	return m
}

// moments sums over the distribution, and appends it to keep unless that is nil.
func (s *spread) moments(g *guess, keep *[]float64) (m moments) {
	pace := math.Exp(g.logPace)
	weight, total := 1.0, 0.0
	rescale := func() {
		for n := 0; keep != nil && n < len(*keep); n++ {
			(*keep)[n] /= total
		}
		m, weight, total = m.scaled(1/total), weight/total, 1
	}
	for n := 0; ; n++ {
		view, offset := s.viewAt(n), float64(n)-g.mean
		total += weight
		m.view = m.view.plus(view, weight)
		m.jobs += weight * offset
		m.squares += weight * offset * offset
		m.jobsStretch += weight * offset * view.Stretch
		if keep != nil {
			*keep = append(*keep, weight)
		}
		others := float64(g.most - n)
		inflow := pace * others / (others + g.shape - 1)
		if n == g.most || (offset > 0 && weight < 1e-17*total && inflow < s.slowest[min(n+1, s.flat)]) {
			rescale()
			return m
		}
		if weight *= inflow / s.rateAt(n+1); weight > 1e100 {
			rescale()
		}
	}
}

// Spread estimates the distribution of the jobs at a station from its mean alone.
// The station can hold the given number at most, and its Open is ignored.
func Spread(ctx context.Context, station Station, mean float64, most int) ([]float64, error) {
	station.Open = 0
	p, err := newProfile(ctx, &station, most)
	if err != nil {
		return nil, err
	}
	s, g := newSpread(p), guess{mean: max(1e-100, min(mean, float64(most)*(1-1e-12))), most: most, shape: 1}
	var probabilities []float64
	s.fit(&g)
	s.moments(&g, &probabilities)
	return probabilities, nil
}
