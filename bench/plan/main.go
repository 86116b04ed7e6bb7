// Command plan times the planning behind a capacity report, on large calibrated models.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func main() {
	stations := flag.Int("stations", 500, "stations in each model")
	classes := flag.Int("classes", 20, "classes in each model")
	flag.Parse()
	ctx := context.Background()
	goals := []plan.Goal{
		{Class: plan.Every, Measure: plan.ResponseTime, Limit: 0.02 * float64(*stations)},
		{Class: plan.Every, Measure: plan.ResponseTime, Percentile: 95, Limit: 0.03 * float64(*stations)},
		{Station: plan.Every, Measure: plan.Utilization, Limit: 0.8},
	}
	for _, kind := range []struct {
		name string
		open int
	}{{"open", *classes}, {"mixed", *classes - 2}, {"closed", 0}} {
		if flag.NArg() > 0 && flag.Arg(0) != kind.name {
			continue
		}
		network := randomModel(*stations, *classes, kind.open)
		timed(kind.name+": headroom, 3 goals, a curve of 40 points", func() (err error) {
			_, err = plan.FindHeadroom(ctx, network, plan.HeadroomOptions{Goals: goals, Points: 40})
			return err
		})
		timed(kind.name+": the top 5 devices", func() (err error) {
			_, err = plan.Rank(ctx, network, plan.RankOptions{Top: 5})
			return err
		})
	}
}

// timed prints the time on the clock, and that of the processors, which other programs do not lengthen.
func timed(what string, work func() error) {
	processorTime := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			log.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	start, used := time.Now(), processorTime()
	if err := work(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-55s %6.2f s, %6.2f s of processor time\n", what, time.Since(start).Seconds(), (processorTime() - used).Seconds())
}

// randomModel has every class visit every station, and its busiest station about half full.
func randomModel(stations, classes, open int) *solve.Network {
	random := rand.New(rand.NewPCG(1, 2))
	network := &solve.Network{Calibration: &solve.Calibration{}}
	rate := 25 / float64(classes)
	for c := range classes {
		class := solve.Class{Name: fmt.Sprint("c", c), Open: true, ArrivalRate: rate}
		if c >= open {
			class = solve.Class{Name: class.Name, ThinkTime: 10, Population: math.Ceil(rate * (10 + 0.012*float64(stations)))}
		}
		network.Classes = append(network.Classes, class)
		network.Calibration.Classes = append(network.Calibration.Classes, solve.ClassFit{Name: class.Name, Throughput: rate, ResponseError: 0.05})
	}
	for k := range stations {
		s := solve.Station{Name: fmt.Sprint("s", k), Servers: []int{1, 1, 4}[k%3], Demand: map[string]float64{}}
		size := 0.04 * random.Float64()
		for _, class := range network.Classes {
			s.Demand[class.Name] = size * random.Float64()
		}
		network.Stations = append(network.Stations, s)
		network.Calibration.Stations = append(network.Calibration.Stations, solve.StationFit{Name: s.Name, LoadError: 0.03, Background: 0.02, Peak: 0.6})
	}
	return network
}
