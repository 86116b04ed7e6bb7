package report_test

import (
	"log"
	"os"

	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/report"
)

func ExampleLaws() {
	inAnHour := func(total float64) operational.Sum { return operational.Sum{Total: total, Weight: 3600} }
	analysis := operational.Analyze(&operational.Log{Periods: []operational.Period{{
		Label: "noon",
		Observations: []operational.Observation{
			{Device: "disk", Class: operational.All, Duration: 3600, Completions: inAnHour(72000), Busy: inAnHour(2160)},
		},
	}}})
	if err := report.Laws(analysis).Write(os.Stdout, report.Markdown); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ## Period noon
	//
	// | Device | Class | Observed | Throughput | Utilization | Service |
	// |:--|:--|--:|--:|--:|--:|
	// | disk | all | 60 min | 20/s | 60% | 30 ms |
	//
	// Bottleneck: **disk**, 60% busy.
}
