package operational_test

import (
	"fmt"

	"github.com/headroom-capacity/headroom/operational"
)

func ExampleAnalyze() {
	inAnHour := func(total float64) operational.Sum { return operational.Sum{Total: total, Weight: 3600} }
	log := &operational.Log{Periods: []operational.Period{{
		Label: "noon",
		Observations: []operational.Observation{
			{Device: "disk", Class: operational.All, Duration: 3600, Completions: inAnHour(72000), Busy: inAnHour(2160)},
			{Device: operational.System, Class: operational.All, Duration: 3600, Completions: inAnHour(18000)},
		},
	}}}
	disk := operational.Analyze(log).Rows[1]
	fmt.Printf("utilization %.2f, %.0f visits a job, demand %.2f s\n", disk.Utilization, disk.VisitRatio, disk.Demand)
	// Output: utilization 0.60, 4 visits a job, demand 0.12 s
}
