package simulate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

// Two servers and no waiting room, offered one server's work: Erlang's loss
// formula gives 20% whatever the service times.
func ExampleRun() {
	network := &solve.Network{
		Classes: []solve.Class{{Name: "calls", Open: true, ArrivalRate: 10}},
		Stations: []solve.Station{{
			Name: "lines", Servers: 2, Capacity: 2, Demand: map[string]float64{"calls": 0.1},
			Service: solve.Variability{Shape: solve.Lognormal, CV: 1.5},
		}},
	}
	result, err := simulate.Run(context.Background(), network, simulate.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f%% of calls are lost\n", 100*result.Stations[0].LossProbability)
	// Output: 20% of calls are lost
}
