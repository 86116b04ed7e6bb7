// Command simulate measures the simulator: its speed on one core, how often its
// intervals cover the exact answer, and the analytic percentiles against it.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"runtime"
	"syscall"
	"time"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
	"github.com/headroom-capacity/headroom/solve/simulate"
)

func main() {
	runs := flag.Int("runs", 200, "seeds for each model's coverage, or random networks of each kind for percentiles")
	events := flag.Int64("events", 40_000_000, "events for each model's speed")
	flag.Parse()
	switch flag.Arg(0) {
	case "speed":
		speed(*events)
	case "coverage":
		coverage(*runs)
	case "percentiles":
		percentiles(*runs)
	default:
		log.Fatal("usage: simulate [-runs N] [-events N] speed|coverage|percentiles")
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

type example struct {
	name    string
	network *solve.Network
}

func parse(name, text string) example {
	return example{name, must(modelfile.Parse(name, []byte("version: 1\n"+text)))}
}

var (
	mm1 = parse("M/M/1 at 70%", `
classes: [{name: a, arrival_rate: 0.7}]
stations: [{name: s, discipline: fcfs, demand: 1}]`)
	workers = parse("8 workers, 96 clients", `
classes: [{name: a, population: 96}]
stations: [{name: net, demand: 0.2ms}, {name: workers, discipline: fcfs, servers: 8, demand: 4ms}, {name: wire, kind: delay, demand: 1ms}]`)
	mixed = parse("mixed, with servers, visits and a speedup", `
classes: [{name: users, population: 40, think_time: 2s}, {name: api, arrival_rate: 12}]
stations:
  - {name: cpu, servers: 4, demand: {users: 90ms, api: 60ms}}
  - {name: disk, service_time: {users: 4ms}, visits: {users: 7}}
  - {name: network, kind: delay, demand: {users: 1ms, api: 1ms}}
  - {name: db, speedup: [1, 1.8, 2.4], demand: {api: 80ms}}`)
)

func speed(events int64) {
	runtime.GOMAXPROCS(1)
	for _, e := range []example{mm1, workers, mixed, parse("priorities, a pool, a fork and lognormal service", `
classes: [{name: a, arrival_rate: 30, priority: 1}, {name: b, arrival_rate: 20}]
stations:
  - {name: cpu, discipline: priority-pr, servers: 2, demand: {a: 20ms, b: 30ms}}
  - {name: x, discipline: fcfs, demand: {a: 10ms, b: 10ms}, service_distribution: lognormal, service_cv: 1.5}
  - {name: y, discipline: fcfs, capacity: 20, demand: {a: 10ms, b: 10ms}}
forks: [{name: f, branches: [[x], [y]]}]
pools: [{name: p, size: 12, stations: [cpu, x, y]}]`), parse("10,000 users", `
classes: [{name: a, population: 10000, think_time: 10}]
stations: [{name: cpu, servers: 16, demand: 12ms}, {name: disk, demand: 0.5ms}]`), wide(100, 10), wide(500, 20)} {
		start := processorTime()
		result := must(simulate.Run(context.Background(), e.network, simulate.Options{Precision: 1e-9, MaxEvents: events}))
		fmt.Printf("%-50s %5.1f million events/s\n", e.name, float64(result.Effort.Events)/(processorTime()-start).Seconds()/1e6)
	}
}

// processorTime, unlike the clock, leaves out what other programs take.
func processorTime() time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		log.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// wide returns an open network in which every class visits every station.
func wide(stations, classes int) example {
	network := &solve.Network{}
	demand := map[string]float64{}
	for c := range classes {
		name := fmt.Sprint("c", c)
		network.Classes, demand[name] = append(network.Classes, solve.Class{Name: name, Open: true, ArrivalRate: 1}), 0.6/float64(classes)
	}
	for k := range stations {
		network.Stations = append(network.Stations, solve.Station{Name: fmt.Sprint("s", k), Demand: demand})
	}
	return example{fmt.Sprintf("%d stations, %d classes", stations, classes), network}
}

// A score counts the intervals that hold the exact answer.
type score struct{ covered, tried int }

func (s *score) add(interval *solve.Interval, exact float64) {
	if s.tried++; interval[0] <= exact && exact <= interval[1] {
		s.covered++
	}
}

func (s score) String() string { return fmt.Sprintf("%.1f%%", 100*float64(s.covered)/float64(s.tried)) }

func coverage(runs int) {
	var all score
	for _, e := range []example{mm1, workers, mixed, parse("M/G/1 with a CV of 2, at 40%", `
classes: [{name: a, arrival_rate: 0.4}]
stations: [{name: s, discipline: fcfs, demand: 1, service_distribution: hyperexponential, service_cv: 2}]`), parse("closed, at the knee", `
classes: [{name: a, population: 9, think_time: 15}]
stations: [{name: cpu, demand: 0.605}, {name: disk1, demand: 2.1}, {name: disk2, demand: 1.35}]`)} {
		exact := must(solve.Solve(context.Background(), e.network, solve.Options{}))
		var throughput, response, queue score
		var events int64
		for seed := range uint64(runs) {
			result := must(simulate.Run(context.Background(), e.network, simulate.Options{Seed: seed}))
			events += result.Effort.Events
			for c, class := range result.Classes {
				throughput.add(class.ThroughputInterval, exact.Classes[c].Throughput)
				response.add(class.ResponseTimeInterval, exact.Classes[c].ResponseTime)
			}
			for k, station := range result.Stations {
				queue.add(station.QueueLengthInterval, exact.Stations[k].QueueLength)
			}
		}
		all = score{all.covered + throughput.covered + response.covered + queue.covered, all.tried + throughput.tried + response.tried + queue.tried}
		fmt.Printf("%-45s throughput %v, response time %v, queue length %v; %.1f million events a run\n",
			e.name, throughput, response, queue, float64(events)/float64(runs)/1e6)
	}
	fmt.Printf("all %d intervals: %v\n", all.tried, all)
}
