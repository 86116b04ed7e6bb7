package simulate_test

import (
	"testing"

	"github.com/headroom-capacity/headroom/solve/simulate"
)

func BenchmarkRun(b *testing.B) {
	const events = 5_000_000
	network := model(b, `classes: [{name: users, population: 40, think_time: 2s}, {name: api, arrival_rate: 12}]
stations:
  - {name: cpu, servers: 4, demand: {users: 90ms, api: 60ms}}
  - {name: disk, discipline: fcfs, service_time: {users: 4ms}, visits: {users: 7}}
  - {name: db, speedup: [1, 1.8, 2.4], demand: {api: 80ms}}`)
	for b.Loop() {
		if _, err := simulate.Run(b.Context(), network, simulate.Options{Precision: 1e-9, MaxEvents: events}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(events*float64(b.N)/b.Elapsed().Seconds(), "events/s")
}
