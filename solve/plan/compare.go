package plan

import (
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/headroom-capacity/headroom/solve"
)

// Baseline names the case without changes.
const Baseline = "baseline"

// A Case is the baseline or one scenario, solved.
type Case struct {
	Name string `json:"name"`
	// Changes describes the scenario's changes in words.
	Changes []string `json:"changes"`
	// Headroom holds the solution, the goals' outcomes and the load that still fits.
	Headroom *Headroom `json:"headroom"`
	// Effects has one entry for each class.
	Effects []Effect `json:"effects"`
}

// An Effect is how a class fares against the baseline, as relative changes: 0.25
// is 25% more. A change is NaN where either figure is unknown or unbounded.
type Effect struct {
	Class        string  `json:"class"`
	Throughput   float64 `json:"throughput"`
	ResponseTime float64 `json:"response_time"`
}

// Compare solves the network as it is and under each scenario. The baseline
// comes first.
func Compare(ctx context.Context, network *solve.Network, scenarios []Scenario, goals []Goal) ([]Case, error) {
	editors, err := editAll(network, scenarios)
	if err != nil {
		return nil, err
	}
	cases := make([]Case, len(editors))
	// Each error is kept in its place, so that the same one is reported every time.
	faults := make([]error, len(editors))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, e := range editors {
		group.Go(func() error {
			p := &planner{goals: goals, successors: e.successors}
			cases[i] = Case{Name: e.name, Changes: e.described}
			cases[i].Headroom, faults[i] = p.findHeadroom(ctx, e.network, HeadroomOptions{})
			return faults[i]
		})
	}
	if group.Wait() != nil {
		return nil, firstFault(cases, faults)
	}
	for i := range cases {
		for c, now := range cases[i].Headroom.Solution.Classes {
			before := cases[0].Headroom.Solution.Classes[c]
			cases[i].Effects = append(cases[i].Effects,
				Effect{now.Name, change(before.Throughput, now.Throughput), change(before.ResponseTime, now.ResponseTime)})
		}
	}
	return cases, nil
}

func firstFault(cases []Case, faults []error) error {
	for i, err := range faults[1:] {
		if err != nil && faults[0] == nil {
			return fmt.Errorf("scenario %q: %w", cases[i+1].Name, err)
		}
	}
	return faults[0]
}

// editAll applies every scenario before any is solved, so that a mistake in the last shows at once.
func editAll(network *solve.Network, scenarios []Scenario) ([]*editor, error) {
	if err := network.Validate(); err != nil {
		return nil, err
	}
	editors := []*editor{{name: Baseline, network: network}}
	taken := map[string]bool{Baseline: true}
	for i, s := range scenarios {
		switch {
		case s.Name == "":
			return nil, fmt.Errorf("scenario %d has no name", i+1)
		case taken[s.Name]:
			return nil, fmt.Errorf("scenario %d: the name %q is taken", i+1, s.Name)
		}
		e, err := s.edit(network)
		if err != nil {
			return nil, err
		}
		editors, taken[s.Name] = append(editors, e), true
	}
	return editors, nil
}
