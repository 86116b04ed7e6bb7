package analytic

import (
	"context"
	"errors"
	"math"

	"github.com/headroom-capacity/headroom/solve/internal/wide"
)

// longestTable bounds the queue lengths that are followed one by one.
const longestTable = 1 << 22

// A profile is a station as its closed jobs know it, with the open jobs averaged out.
//
// With n closed jobs present, the states with t jobs in all weigh
// C(t,n)·Open^(t−n) / (Rate(1)·…·Rate(t)). If E(n) is the sum of these over t,
// the station acts on its closed jobs as one whose rate is E(n−1)/E(n).
type profile struct {
	*Station
	// flat is the number of closed jobs from which the tables below stay the same.
	flat       int
	rate       []float64 // by closed jobs present, 0 to flat
	busy, wait []float64
	logEmpty   float64 // ln E(0)
}

// newProfile prepares a station for up to reach closed jobs.
func newProfile(ctx context.Context, s *Station, reach int) (*profile, error) {
	p := &profile{Station: s, flat: s.flatWithin(reach)}
	p.rate, p.busy, p.wait = make([]float64, p.flat+1), make([]float64, p.flat+1), make([]float64, p.flat+1)
	if s.Open > 0 {
		return p, p.averageOpenJobs(ctx)
	}
	for n := 1; n <= p.flat; n++ {
		p.rate[n], p.busy[n] = s.Rate(n), float64(min(n, s.Servers))
		if n >= s.Servers {
			p.wait[n] = 1
		}
	}
	return p, nil
}

// flatWithin is Flat, or the first count that reach jobs and an arrival cannot pass.
func (s *Station) flatWithin(reach int) int {
	if s.Flat == 0 {
		return reach + 1
	}
	return min(s.Flat, reach+1)
}

func (p *profile) averageOpenJobs(ctx context.Context) error {
	last := p.horizon(p.flat)
	rates := make([]float64, last+1)
	for t := 1; t <= last; t++ {
		rates[t] = p.Rate(t)
	}
	limit := rates[last]
	if limit <= p.Open {
		return errors.New("a station would hold millions of jobs, too many to follow")
	}
	first := wide.One // the weight of the state with no open job
	var previous, tail wide.Float
	for n := 0; n <= p.flat; n++ {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if n > 0 {
			first = first.Scale(1 / rates[n])
		}
		var total, busy, wait wide.Float
		add := func(t int, weight wide.Float) {
			total, busy = total.Add(weight), busy.Add(weight.Scale(float64(min(t, p.Servers))))
			if t >= p.Servers {
				wait = wait.Add(weight)
			}
		}
		weight := first
		for t := n; t < last; t++ {
			add(t, weight)
			weight = weight.Scale(p.Open * float64(t+1) / (float64(t+1-n) * rates[t+1]))
		}
		// Pascal's rule sums the states from last on, where the rate is constant.
		tail = weight.Add(tail.Scale(1 / limit)).Scale(limit / (limit - p.Open))
		add(last, tail)
		p.rate[n], p.busy[n], p.wait[n] = previous.Over(total), busy.Over(total), wait.Over(total)
		if n == 0 {
			p.logEmpty = total.Log()
		}
		previous = total
	}
	if p.flat == p.Flat {
		p.rate[p.flat] = limit - p.Open // the same, without rounding
	}
	return nil
}

// horizon returns a number of jobs from which the rate is constant, or past which
// the station is almost never seen while it holds the given closed jobs.
func (s *Station) horizon(closed int) int {
	if s.Flat > 0 && s.Flat <= 1<<16 {
		return s.Flat
	}
	const negligible = -60 // a natural logarithm
	belowPeak, t := 0.0, closed
	for t != s.Flat && t < closed+longestTable && belowPeak > negligible {
		t++
		belowPeak = min(0, belowPeak+math.Log(s.Open*float64(t)/(float64(t-closed)*s.Rate(t))))
	}
	return t
}

func (p *profile) rateAt(jobs int) float64 { return p.rate[min(jobs, p.flat)] }

// viewAt returns what an arrival finds if that many closed jobs are present.
func (p *profile) viewAt(jobs int) View {
	n := min(jobs, p.flat)
	return View{Stretch: float64(jobs+1) / p.rateAt(jobs+1), Busy: p.busy[n], Wait: p.wait[n]}
}

// viewOver averages viewAt over a distribution of the closed jobs.
func (p *profile) viewOver(probabilities []float64) (view View) {
	for jobs, probability := range probabilities {
		if probability > 0 {
			view = view.plus(p.viewAt(jobs), probability)
		}
	}
	return view
}

// single reports whether the station is one server of constant speed.
func (p *profile) single() bool { return p.Flat == 1 }

// singleView returns a single server's view from one plus its closed queue, and
// the closed classes' throughputs.
func (p *profile) singleView(queuePlusOne float64, throughput []float64) View {
	work := p.Open
	for class, x := range throughput {
		work += x * p.Demand[class]
	}
	busy := min(1, work/p.Rate(1))
	return View{Stretch: queuePlusOne / p.rate[1], Busy: busy, Wait: busy}
}

// withOpenJobs turns a distribution of the closed jobs into one of all jobs.
func (p *profile) withOpenJobs(ctx context.Context, closed []float64) ([]float64, error) {
	const leftOver = 1e-12
	if p.Open == 0 {
		return closed, nil
	}
	var all []float64
	noOpenJob := p.logEmpty // −ln P(no open job | n closed jobs)
	for n, probability := range closed {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if n > 0 {
			noOpenJob += math.Log(p.Rate(n) / p.rateAt(n))
		}
		if probability < 1e-20 {
			continue
		}
		logWeight, left := -noOpenJob, 1.0
		for t := n; left > leftOver/10 && t < n+longestTable; t++ {
			weight := math.Exp(logWeight)
			all = extend(all, t+1)
			all[t] += probability * weight
			left -= weight
			if left < 1e-9 && weight < 1e-22 {
				break // what seems left is rounding
			}
			logWeight += math.Log(p.Open * float64(t+1) / (float64(t+1-n) * p.Rate(t+1)))
		}
	}
	return all, nil
}
