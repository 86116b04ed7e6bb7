package sweep

import (
	"math"

	"github.com/headroom-capacity/headroom/solve"
)

// rivalEvidence is the deviance that rules a law out: chi-squared's 95% point.
const rivalEvidence = 3.8

// rivals returns the law with the earliest peak that fits about as well as the best
// law did, if there is one. Until a fall is seen the blend promises none, yet a
// rate that has just levelled off may as well be at its peak.
func (p *problem) rivals(around surrounding, leastDeviance float64) []solve.Law {
	busy := p.mostBusy(around.fixed.parameters)
	for _, beyond := range []float64{0.8, 1, 1.4, 2} {
		f := peakingAt(beyond * busy)
		if e := p.crossValidate(f, around, p.search(f, around)); e.deviance < leastDeviance+rivalEvidence {
			return e.laws
		}
	}
	return nil
}

// peakingAt is the universal scalability law with its peak at so many jobs.
func peakingAt(jobs float64) family {
	return family{
		priors: func(knee float64) []prior { return []prior{{-knee - 1.5, 2}} },
		law: func(u []float64) solve.Law {
			contention := logistic(u[0])
			return solve.Law{Name: "unseen peak", Contention: contention, Coherency: (1 - contention) / math.Max(jobs*jobs, 1)}
		},
		starts: [][]float64{{0}},
	}
}
