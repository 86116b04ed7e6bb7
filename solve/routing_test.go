package solve_test

import (
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
)

func TestOpenClassSwitching(t *testing.T) {
	// A quarter of the tries fail and come back as slower retries: 1/3 of a retry per job.
	n := parsed(t, `
classes: [{name: first, arrival_rate: 3}, {name: retry}]
stations: [{name: cpu, service_time: {first: 0.1, retry: 0.2}}]
routing:
  - {class: first, to: cpu}
  - {class: first, from: cpu, to: cpu, to_class: retry, probability: 0.25}
  - {class: retry, from: cpu, to: cpu, probability: 0.25}`)
	s := solved(t, n, solve.Options{})
	near(t, "utilization", s.Stations[0].Utilization, 0.5, 1e-14)
	near(t, "retries at the CPU", s.Stations[0].Classes[1].Throughput, 1, 1e-14)
	near(t, "jobs that become retries", s.Class("retry").Throughput, 0.75, 1e-14)
	near(t, "time as a retry", s.Class("retry").ResponseTime, 0.4*4/3, 1e-14)
	near(t, "time from start to finish", s.Chains[0].ResponseTime, 0.2+0.4/3, 1e-14)
	flat, err := n.WithVisits()
	if err != nil {
		t.Fatal(err)
	}
	near(t, "time with visits", solved(t, flat, solve.Options{}).Class("first").ResponseTime, 0.2+0.4/3, 1e-14)
}

func TestClosedClassSwitching(t *testing.T) {
	// Jobs browse twice as often as they buy, whichever class they begin in.
	s := solved(t, parsed(t, `
classes: [{name: browse, population: 2, think_time: 3}, {name: buy, population: 3, think_time: 6}]
stations:
  - {name: web, servers: 2, service_time: {browse: 0.9, buy: 1.5}}
  - {name: db, service_time: {buy: 3}}
routing:
  - {class: browse, to: web}
  - {class: browse, from: web, to_class: buy, probability: 0.5}
  - {class: buy, to: web}
  - {class: buy, from: web, to: db}
  - {class: buy, from: db, to_class: browse}`), solve.Options{})
	want := byEnumeration(parsed(t, `
classes: [{name: all, population: 5, think_time: 4}]
stations: [{name: web, servers: 2, demand: 1.1}, {name: db, demand: 1}]`))
	near(t, "throughput", s.Chains[0].Throughput, want.Classes[0].Throughput, 1e-13)
	near(t, "response time", s.Chains[0].ResponseTime, want.Classes[0].ResponseTime, 1e-13)
	near(t, "purchases", s.Class("buy").Throughput, want.Classes[0].Throughput/3, 1e-13)
	near(t, "queue", s.Station("web").QueueLength, want.Stations[0].QueueLength, 1e-13)
}

func TestRoutingKeepsTheDigitsOfARareExit(t *testing.T) {
	s := solved(t, parsed(t, `
classes: [{name: a, population: 1}]
stations: [{name: x, service_time: 1ns}, {name: unused, service_time: 1}]
routing: [{to: x}, {from: x, to: x, probability: 0.999999999999}, {from: x, probability: 1e-12}]`), solve.Options{})
	near(t, "response time", s.Classes[0].ResponseTime, 1000, 1e-12)
	if !hasFinding(s, "unvisited-station", `"unused"`) {
		t.Errorf("findings: %v", s.Findings)
	}
}

func TestRoutingErrors(t *testing.T) {
	for routing, want := range map[string]string{
		"{from: x, to: y}": "no route says where",
		"{to: x}, {from: x, to: y}, {from: y, to: x}":           "never finish",
		"{to: x}, {from: x, to: {x: 0.5, y: 0.6}}":              "add up to 1.1",
		"{to: x}, {from: x, to: y, to_class: aa}":               `no class "aa"`,
		"{to: {x: 0.333333, y: 0.666666}}, {from: y, to: y}":    `reach station "y" never finish`,
		"{to: x}, {from: x, to: nowhere, probability: 0.5}, {}": `no station "nowhere"`,
	} {
		_, err := modelfile.Parse("model", []byte(`{classes: [{name: a, population: 1}],
			stations: [{name: x, service_time: 1}, {name: y, service_time: 1}], routing: [`+routing+`]}`))
		wantError(t, err, want)
	}
}
