package plan

import (
	"context"
	"errors"
	"math"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan/internal/search"
)

// noisyTolerance is as fine as a search on simulated figures can usefully get.
const noisyTolerance = 0.003

// A quest searches along one parameter. It remembers its trials, and its first
// error, after which it solves nothing more.
type quest struct {
	ctx     context.Context
	planner *planner
	build   func(value float64) (*solve.Network, error)
	quick   bool
	trials  map[trialKey]*trial
	err     error
}

type trialKey struct {
	value  float64
	effort effort
}

func (p *planner) newQuest(ctx context.Context, build func(float64) (*solve.Network, error)) *quest {
	return &quest{ctx: ctx, planner: p, build: build, quick: true, trials: map[trialKey]*trial{}}
}

func (q *quest) trial(value float64, intervals bool) *trial {
	key := trialKey{value, effort{intervals: intervals, quick: q.quick}}
	if t, known := q.trials[key]; known {
		return t
	}
	if q.err != nil {
		return &trial{}
	}
	network, err := q.build(value)
	var t *trial
	if err == nil {
		t, err = q.tryOnce(network, key)
	}
	if _, invalid := errors.AsType[*solve.FieldError](err); invalid {
		t, err = &trial{invalid: err}, nil
	}
	if q.err = err; err != nil {
		return &trial{}
	}
	q.trials[key] = t
	return t
}

// tryOnce reuses a trial whose effort differs only in what makes no difference to this network.
func (q *quest) tryOnce(network *solve.Network, key trialKey) (*trial, error) {
	key.effort.intervals = key.effort.intervals && network.Calibration != nil
	if t, known := q.trials[key]; known {
		return t, nil
	}
	quick := trialKey{key.value, effort{intervals: key.effort.intervals, quick: true}}
	if t, known := q.trials[quick]; known && !tookShortCut(t.solution) {
		return t, nil
	}
	t, err := q.planner.try(q.ctx, network, key.effort)
	if err == nil {
		q.trials[key] = t
	}
	return t, err
}

// An answer is a search's result, with the trials on both sides of it.
type answer struct {
	search.Result
	at, beyond *trial // beyond is nil at the end of the space
}

// limitingGoal returns the goal that stops the answer from being better, if one does.
func (a answer) limitingGoal(cautious bool) *Goal {
	t := a.beyond
	if !a.Found {
		t = a.at
	}
	if t == nil {
		return nil
	}
	if worst, missed := t.worst(cautious); missed {
		return &worst.Goal
	}
	return nil
}

// extreme finds the highest or the lowest value that meets the goals.
func (q *quest) extreme(space search.Space, start float64, highest, cautious bool) answer {
	return q.extremeFrom(space, start, 1, highest, cautious)
}

func (q *quest) extremeFrom(space search.Space, start, stride float64, highest, cautious bool) answer {
	score := func(value float64) float64 { return q.trial(value, cautious).score(cautious) }
	if score(space.Clamp(start)); q.planner.noisy.Load() {
		space.Tolerance = max(space.Tolerance, noisyTolerance)
	}
	a := answer{Result: space.Extreme(score, start, stride, highest)}
	if a.at = q.trial(a.Value, cautious); !math.IsNaN(a.Beyond) {
		a.beyond = q.trial(a.Beyond, cautious)
	}
	return a
}

// cautious repeats a search with the goals held against the bad ends of the
// intervals. Those cost many solutions each and are themselves estimates, so it
// stops sooner.
func (q *quest) cautious(space search.Space, best answer, highest bool) answer {
	if highest {
		space.High = best.Value
	} else {
		space.Low = best.Value
	}
	space.Tolerance = max(space.Tolerance, 2e-3)
	return q.extremeFrom(space, best.Value, 0.125, highest, true)
}
