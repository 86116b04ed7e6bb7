package sweep

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/headroom-capacity/headroom/solve"
)

// A Model is the network that was fitted to an experiment.
type Model struct {
	data *Data
	parameters
	rivals     []solve.Law
	Candidates []Candidate
	// Busy is the most jobs that the pool served at once, on average over a run.
	Busy float64
	// Margins are the half-widths of 90% intervals for the logarithm of a new run's figures.
	ThroughputMargin, ResponseMargin float64
}

// A Candidate is one law's showing in cross-validation.
type Candidate struct {
	Name   string
	Error  float64 // the mean relative error in throughput
	Weight float64 // its share of the blend
}

const (
	folds = 4
	// crowdingEvidence is the deviance that a limit outside the pool has to explain.
	crowdingEvidence = 3
	// leastWeight is the share below which a law is left out of the blend.
	leastWeight = 0.02
)

// Fit fits the model to all points.
func Fit(ctx context.Context, d *Data) (*Model, error) { return fitPoints(ctx, d, d.Points) }

func fitPoints(ctx context.Context, d *Data, points []Point) (*Model, error) {
	p := newProblem(d, points, 1)
	leader, err := p.leader(ctx)
	if err != nil {
		return nil, err
	}
	// All laws get the leader's surroundings. If each had its own, one could put a
	// limit inside the pool and another outside, and their blend would have none.
	around := surrounding{fixed: &leader.trial}
	entries := make([]entry, len(families))
	for i, f := range families {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		t := p.search(f, around)
		if i == leader.family {
			if warm := p.refine(f, around, leader.unknowns); warm.cost < t.cost {
				t = warm
			}
		}
		entries[i] = p.crossValidate(f, around, t)
	}
	rivals := p.rivals(around, leastDeviance(entries))
	for i, e := range entries {
		entries[i].deviance += p.handicap(e.family, e.trial)
	}
	if p.leavesOnlyNoise(entries) {
		entries[0].deviance -= textbookLead
	}
	m := p.blend(entries)
	m.rivals = rivals
	return m, nil
}

func leastDeviance(entries []entry) float64 {
	return slices.MinFunc(entries, func(a, b entry) int { return cmp.Compare(a.deviance, b.deviance) }).deviance
}

type leader struct {
	trial
	family int
}

// leader fits every family with surroundings of its own, and returns the best.
func (p *problem) leader(ctx context.Context) (leader, error) {
	free := surrounding{crowded: true}
	trials := make([]trial, len(families))
	best := func() int {
		winner := 0
		for i, t := range trials {
			if t.cost+p.handicap(families[i], t) < trials[winner].cost+p.handicap(families[winner], trials[winner]) {
				winner = i
			}
		}
		return winner
	}
	for i, f := range families {
		if err := ctx.Err(); err != nil {
			return leader{}, err
		}
		trials[i] = p.search(f, free)
	}
	p.rescale(trials[best()])
	for i, f := range families {
		trials[i] = p.refine(f, free, trials[i].unknowns)
		if plain := p.refine(f, surrounding{}, trials[i].unknowns); plain.cost < trials[i].cost+crowdingEvidence {
			trials[i] = plain
		} else {
			trials[i].cost += crowdingEvidence
		}
	}
	return leader{trials[best()], best()}, nil
}

// An entry is a family's fit to all points, and its predictions of each point
// from the others.
type entry struct {
	trial
	family   family
	deviance float64
	heldOut  []prediction
}

// crossValidate interleaves the folds, so that each keeps every pool size. Folds
// of whole sizes would judge a law on bends that it had no means to see, and so
// would a fold without the first or last point: those two are judged as fitted.
func (p *problem) crossValidate(f family, s surrounding, full trial) entry {
	e := entry{trial: full, family: f, heldOut: make([]prediction, len(p.points))}
	last := len(p.points) - 1
	judge := func(t trial, points []Point, first, stride int) {
		test := p.subset(points)
		e.deviance += sumOfSquares(test.residuals(t))
		for j, predicted := range test.evaluator.predict(t.parameters) {
			e.heldOut[first+j*stride] = predicted
		}
	}
	judge(full, []Point{p.points[0], p.points[last]}, 0, last)
	count := folds
	if last <= 2*folds {
		count = last - 1
	}
	for fold := range count {
		kept, left := partition(p.points, func(i int, _ *Point) bool { return i > 0 && i < last && (i-1)%count == fold })
		judge(p.subset(kept).refine(f, s, full.unknowns), left, fold+1, count)
	}
	// The scatter is itself estimated. From a few figures it may be far too small,
	// which would make a slight lead look decisive.
	figures := float64(len(p.residuals(full)))
	e.deviance *= figures / (figures + 15)
	return e
}

// subset keeps the first guesses, and with them the priors.
func (p *problem) subset(points []Point) *problem {
	sub := *p
	sub.points, sub.evaluator = points, newEvaluator(p.data, points)
	return &sub
}

func partition(points []Point, leaveOut func(int, *Point) bool) (kept, left []Point) {
	for i := range points {
		if leaveOut(i, &points[i]) {
			left = append(left, points[i])
		} else {
			kept = append(kept, points[i])
		}
	}
	return kept, left
}

// blend weighs each law by its cross-validated likelihood.
func (p *problem) blend(entries []entry) *Model {
	weights := likelihoodWeights(entries)
	m := &Model{data: p.data}
	m.outside = entries[0].outside
	heldOut := make([]prediction, len(p.points))
	logService := 0.0
	for i, e := range entries {
		m.Candidates = append(m.Candidates, Candidate{Name: e.family.name, Error: throughputError(p.points, e.heldOut), Weight: weights[i]})
		if weights[i] == 0 {
			continue
		}
		law := e.laws[0]
		law.Name, law.Weight = e.family.name, weights[i]
		m.laws = append(m.laws, law)
		logService += weights[i] * math.Log(e.service)
		for j, predicted := range e.heldOut {
			heldOut[j].throughput += weights[i] * predicted.throughput
			heldOut[j].inside += weights[i] * predicted.inside
		}
	}
	slices.SortStableFunc(m.laws, func(a, b solve.Law) int { return cmp.Compare(b.Weight, a.Weight) })
	m.service = math.Exp(logService)
	m.Busy = p.mostBusy(m.parameters)
	m.setMargins(p.points, heldOut)
	return m
}

func likelihoodWeights(entries []entry) []float64 {
	least := leastDeviance(entries)
	weights := make([]float64, len(entries))
	for i, e := range entries {
		if w := math.Exp((least - e.deviance) / 2); w >= leastWeight {
			weights[i] = w
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

func throughputError(points []Point, predictions []prediction) float64 {
	total := 0.0
	for i, p := range points {
		total += math.Abs(predictions[i].throughput/p.Throughput.Mean - 1)
	}
	return total / float64(len(points))
}

// leastMargin allows for the drift between one day's runs and the next's, which no sweep shows.
const leastMargin = 0.02

// setMargins takes the margins from how far single runs fell from predictions
// made without them.
func (m *Model) setMargins(points []Point, heldOut []prediction) {
	var throughputs, responses []float64
	for i, p := range points {
		for _, r := range p.Runs {
			throughputs = append(throughputs, math.Abs(math.Log(r.Throughput/heldOut[i].throughput)))
			responses = append(responses, math.Abs(math.Log(or(r.Response, p.Inside)/heldOut[i].inside)))
		}
	}
	// Few points show little of the error, and the blend was chosen on them.
	n := float64(len(points))
	caution, least := 1+4/n, leastMargin+0.6/(n*n)
	m.ThroughputMargin = math.Hypot(least, caution*quantile(throughputs, 0.9))
	m.ResponseMargin = math.Hypot(least, caution*quantile(responses, 0.9))
}
