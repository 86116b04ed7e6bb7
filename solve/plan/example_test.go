package plan_test

import (
	"context"
	"fmt"
	"log"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func callCentre() *solve.Network {
	return &solve.Network{
		Classes:  []solve.Class{{Name: "calls", Open: true, ArrivalRate: 100.0 / 1800}},
		Stations: []solve.Station{{Name: "agents", Discipline: solve.FCFS, Servers: 12, Demand: map[string]float64{"calls": 180}}},
	}
}

func ExampleSize() {
	goal, err := plan.ParseGoal("stations.agents.wait_probability<=20%")
	if err != nil {
		log.Fatal(err)
	}
	options := plan.SizeOptions{Minimize: "stations.agents.servers", Goals: []plan.Goal{goal}}
	sizing, err := plan.Size(context.Background(), callCentre(), options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v agents; %.1f%% of calls wait\n", sizing.Value, 100*sizing.Goals[0].Value)
	// Output: 14 agents; 17.4% of calls wait
}

func ExampleCompare() {
	hire := plan.Scenario{Name: "three more", Changes: []plan.Change{{AddServers: &plan.AddServers{Device: "agents", Count: 3}}}}
	cases, err := plan.Compare(context.Background(), callCentre(), []plan.Scenario{hire}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range cases {
		fmt.Printf("%s: saturates at %.1f times the load\n", c.Name, c.Headroom.Saturation.Factor)
	}
	// Output:
	// baseline: saturates at 1.2 times the load
	// three more: saturates at 1.5 times the load
}
