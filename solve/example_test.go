package solve_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom-capacity/headroom/solve"
)

// Ninety-six clients share a middleware with one network thread and eight workers.
func ExampleSolve() {
	network := &solve.Network{
		Classes: []solve.Class{{Name: "clients", Population: 96, ThinkTime: 0.001}},
		Stations: []solve.Station{
			{Name: "net", Demand: map[string]float64{"clients": 20e-6}},
			{Name: "workers", Servers: 8, Demand: map[string]float64{"clients": 0.004}},
		},
	}
	solution, err := solve.Solve(context.Background(), network, solve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	clients := solution.Class("clients")
	fmt.Printf("%.0f/s in %.0f ms, limited by %s\n", clients.Throughput, 1000*clients.ResponseTime, solution.Bottleneck)
	// Output: 2000/s in 47 ms, limited by workers
}

// How many calls wait, for each number of agents: Erlang's C formula.
func ExampleSweep() {
	network := &solve.Network{
		Classes:  []solve.Class{{Name: "calls", Open: true, ArrivalRate: 100.0 / 1800}},
		Stations: []solve.Station{{Name: "agents", Demand: map[string]float64{"calls": 180}}},
	}
	agents := []float64{11, 12, 14}
	solutions, err := solve.Sweep(context.Background(), network, "stations.agents.servers", agents, solve.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for i, solution := range solutions {
		fmt.Printf("%v agents: %.1f%% wait\n", agents[i], 100*solution.Stations[0].WaitProbability)
	}
	// Output:
	// 11 agents: 68.2% wait
	// 12 agents: 44.9% wait
	// 14 agents: 17.4% wait
}
