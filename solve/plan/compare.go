package plan

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/solve"
)

// A Case is the baseline or one scenario, solved.
type Case struct {
	Name string `json:"name"`
	// Changes describes the scenario's changes in words.
	Changes []string `json:"changes"`
	// Headroom holds the solution, the goals' outcomes and the load that still fits.
	Headroom *Headroom `json:"headroom"`
}

// Compare solves the network as it is and under each scenario. The baseline
// comes first.
func Compare(_ context.Context, _ *solve.Network, _ []Scenario, _ []Goal) ([]Case, error) {
	return nil, errors.New("comparing scenarios is not built yet")
}
