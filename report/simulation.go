package report

import (
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

// Simulation presents a simulated steady state, and how it was reached.
func Simulation(r *simulate.Result) *Document {
	return &Document{
		value: r,
		body: func(p *page.Page) {
			addSolution(p, &r.Solution)
			addEffort(p, r.Effort)
		},
		csv: func() []byte { return solutionCSV(&r.Solution) },
	}
}

func addEffort(p *page.Page, e simulate.Effort) {
	if e.Events == 0 {
		p.Say("Nothing was simulated.")
		return
	}
	ending := "It stopped early, on saturation."
	switch {
	case e.Converged:
		ending = "The main figures are within ±" + units.Number(100*e.Precision) + "%, with 90% confidence."
	case e.Precision >= 0:
		ending = "It stopped at the cap, with the main figures within ±" + units.Number(100*e.Precision) + "%."
	}
	p.Say("Seed %d: %d replications of %s each, after a warm-up of %s; %s events of at most %s. %s",
		e.Seed, e.Replications, units.Seconds(e.Measured), units.Seconds(e.WarmUp),
		units.Count(float64(e.Events)), units.Count(float64(e.MaxEvents)), ending)
}
