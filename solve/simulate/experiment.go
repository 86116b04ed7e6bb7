package simulate

import (
	"context"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/headroom-capacity/headroom/solve/simulate/internal/des"
)

const (
	replications = 16
	// Each block lengthens a replication by 2^(1/3), so the last nine are its last 7/8.
	blocksPerDoubling = 3
	keptBlocks        = 3 * blocksPerDoubling
	// shortestRun is the events of one replication before the first look at the intervals.
	shortestRun = 20_000
)

// An experiment is the replications of every population case, run in step.
type experiment struct {
	*model
	options Options
	runs    []*replication // by case, then replication
	// verdict is from the last look.
	verdict verdict
}

type replication struct {
	*des.Run
	populationCase
	idle bool
	// blocks holds what is kept, oldest first, and backlogs the queues at each block's end.
	blocks   []*des.Tally
	backlogs [][]int
	dropped  float64 // seconds
}

func newExperiment(m *model, options Options) *experiment {
	e := &experiment{model: m, options: options}
	for _, c := range m.cases {
		engine := m.engineModel(c)
		for range replications {
			run := des.NewRun(engine, options.Seed, uint64(len(e.runs)))
			e.runs = append(e.runs, &replication{Run: run, populationCase: c, idle: !hasJobs(engine)})
		}
	}
	return e
}

// run lengthens the replications until the verdict is final. The lengths count
// back from the cap, so that the last block is a whole one too.
func (e *experiment) run(ctx context.Context) error {
	longest := float64(e.options.MaxEvents) / replications
	firstLook := max(int(blocksPerDoubling*math.Log2(longest/shortestRun)), 0)
	for blocksLeft := firstLook + keptBlocks; blocksLeft >= 0; blocksLeft-- {
		if err := e.advance(ctx, longest*math.Exp2(-float64(blocksLeft)/blocksPerDoubling)); err != nil {
			return err
		}
		if blocksLeft > firstLook {
			continue
		}
		if e.verdict = e.judge(blocksLeft == 0); e.verdict.final() {
			break
		}
	}
	return nil
}

// advance runs one more block of every replication, up to the given events over all cases.
func (e *experiment) advance(ctx context.Context, events float64) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, r := range e.runs {
		group.Go(func() error { return r.addBlock(ctx, int64(events*r.weight)) })
	}
	return group.Wait()
}

func (r *replication) addBlock(ctx context.Context, events int64) error {
	if !r.idle {
		if err := r.Advance(ctx, max(events, r.Events()+1), math.Inf(1)); err != nil {
			return err
		}
	}
	r.blocks, r.backlogs = append(r.blocks, r.Take()), append(r.backlogs, r.Backlog())
	if len(r.blocks) > keptBlocks {
		r.dropped += r.blocks[0].Seconds
		r.blocks[0] = nil
		r.blocks, r.backlogs = r.blocks[1:], r.backlogs[1:]
	}
	return nil
}

// sample joins the kept blocks from first up to end.
func (e *experiment) sample(sum func([]*des.Tally) *des.Tally, first, end int) sample {
	s := make(sample, len(e.runs))
	for i, r := range e.runs {
		s[i] = weighted{sum(r.blocks[first:end]), r.weight}
	}
	return s
}

func (o Options) noEffort() Effort {
	return Effort{Seed: o.Seed, MaxEvents: o.MaxEvents, Precision: math.NaN()}
}

func (e *experiment) effort() Effort {
	effort := e.options.noEffort()
	effort.Replications, effort.Precision, effort.Converged = replications, e.verdict.widest.width, e.verdict.converged()
	for _, r := range e.runs {
		effort.Events += r.Events()
		effort.WarmUp += r.weight * r.dropped / replications
		effort.Measured += r.weight * (r.Time() - r.dropped) / replications
	}
	return effort
}
