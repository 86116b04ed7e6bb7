package solve_test

import (
	"math"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
)

// textbook solves a model of configs/textbook, with paths and values to set in turn.
func textbook(t *testing.T, name string, options solve.Options, settings ...string) *solve.Solution {
	t.Helper()
	return solved(t, textbookModel(t, name, settings...), options)
}

func textbookModel(t *testing.T, name string, settings ...string) *solve.Network {
	t.Helper()
	network, err := modelfile.Read("../configs/textbook/" + name + ".yaml")
	for i := 0; i < len(settings) && err == nil; i += 2 {
		err = network.Set(settings[i], settings[i+1])
	}
	if err != nil {
		t.Fatal(err)
	}
	return network
}

// printed checks a figure against one that was rounded to some decimals.
func printed(t *testing.T, what string, got, want float64, decimals int) {
	t.Helper()
	if !(math.Abs(got-want) <= 0.51*math.Pow10(-decimals)) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// The figures in this file are from Lazowska, Zahorjan, Graham and Sevcik,
// Quantitative System Performance (1984), chapter 6, or from the formula given.

func TestTextbookOpen(t *testing.T) {
	s := textbook(t, "open", solve.Options{})
	cpu := s.Station("cpu")
	printed(t, "CPU visits", cpu.Classes[0].Throughput, 36.3, 9)
	printed(t, "CPU utilization", cpu.Utilization, 0.1815, 9)
	printed(t, "CPU residence", cpu.Classes[0].ResidenceTime, 0.739, 3)
	printed(t, "CPU queue", cpu.QueueLength, 0.222, 3)
	printed(t, "response time", s.Classes[0].ResponseTime, 8.684, 3)
	printed(t, "jobs", cpu.QueueLength+s.Stations[1].QueueLength+s.Stations[2].QueueLength, 2.605, 3)
	printed(t, "saturation", *textbook(t, "open", solve.Options{}, "classes.jobs.arrival_rate", "1").Classes[0].StableRate, 0.476, 3)
}

func TestTextbookTerminal(t *testing.T) {
	all, err := solve.Sweep(t.Context(), textbookModel(t, "terminal"), "classes.users.population", []float64{1, 2, 3, 4, 4.5, 5}, solve.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{0.0525, 0.1031, 0.1515, 0.1974} {
		printed(t, "throughput", all[i].Classes[0].Throughput, want, 4)
	}
	for k, want := range []float64{0.0976, 0.3947, 0.2350} {
		printed(t, "queue", all[2].Stations[k].QueueLength, want, 4)
		near(t, "queue with 4.5 users", all[4].Stations[k].QueueLength, (all[3].Stations[k].QueueLength+all[5].Stations[k].QueueLength)/2, 1e-14)
	}
	printed(t, "response time", all[2].Classes[0].ResponseTime, 4.800, 3)
	half := all[4].Classes[0]
	near(t, "throughput with 4.5 users", half.Throughput, (all[3].Classes[0].Throughput+all[5].Classes[0].Throughput)/2, 1e-14)
	near(t, "users", half.Throughput*(half.ResponseTime+15), 4.5, 1e-14)
	sameMeans(t, textbook(t, "routing", solve.Options{}), all[2], 1e-9)
}

func TestTextbookSchweitzer(t *testing.T) {
	s := textbook(t, "terminal", solve.Options{Method: solve.Schweitzer})
	// The book stops at a change of 0.001.
	for k, want := range []float64{0.0973, 0.4021, 0.2359} {
		printed(t, "queue", s.Stations[k].QueueLength, want, 3)
	}
	printed(t, "throughput", s.Classes[0].Throughput, 0.1510, 4)
	printed(t, "response time", s.Classes[0].ResponseTime, 4.87, 2)
}

func TestTextbookPopulationDistribution(t *testing.T) {
	s := textbook(t, "varying-population", solve.Options{})
	printed(t, "CPU utilization", s.Station("cpu").Utilization, 0.0645, 4)
	var throughput, jobs float64
	for users, p := range map[string]float64{"1": 0.2, "2": 0.3, "3": 0.3, "4": 0.1} {
		c := textbook(t, "terminal", solve.Options{}, "classes.users.population", users).Classes[0]
		throughput, jobs = throughput+p*c.Throughput, jobs+p*c.Throughput*c.ResponseTime
	}
	near(t, "throughput", s.Classes[0].Throughput, throughput, 1e-13)
	near(t, "response time", s.Classes[0].ResponseTime, jobs/throughput, 1e-13)
}

func TestTextbookBalanced(t *testing.T) {
	want := 6 / ((6 + 4 - 1) * 0.1)
	for _, method := range []solve.Method{solve.Exact, solve.Schweitzer, solve.Linearizer} {
		near(t, "throughput", textbook(t, "balanced", solve.Options{Method: method}).Classes[0].Throughput, want, 1e-7)
	}
	bounds, err := solve.Bounds(textbookModel(t, "balanced"))
	if err != nil {
		t.Fatal(err)
	}
	near(t, "lower balanced bound", bounds[0].BalancedThroughput[0], want, 1e-14)
	near(t, "upper balanced bound", bounds[0].BalancedThroughput[1], want, 1e-14)
}

func TestTextbookBounds(t *testing.T) {
	all, err := solve.Bounds(textbookModel(t, "terminal", "classes.users.population", "20"))
	if err != nil {
		t.Fatal(err)
	}
	const n, d, longest, z = 20, 4.055, 2.1, 15
	b := all[0]
	near(t, "knee", b.Knee, (d+z)/longest, 1e-14)
	near(t, "lowest throughput", b.Throughput[0], n/(n*d+z), 1e-14)
	near(t, "highest throughput", b.Throughput[1], 1/longest, 1e-14)
	near(t, "shortest response", b.ResponseTime[0], n*longest-z, 1e-14)
	near(t, "longest balanced response", b.BalancedResponseTime[1], d+(n-1)*longest/(1+z/(n*d)), 1e-14)
}

func TestTextbookQueueService(t *testing.T) {
	one, split, shared := textbook(t, "queue-service", solve.Options{}), textbook(t, "queue-service-split", solve.Options{}), textbook(t, "queue-service-shared", solve.Options{})
	for k, want := range []float64{0.01, 0.6, 0.91, 0.533} {
		printed(t, "utilization", one.Stations[k].Utilization, want, 3)
	}
	printed(t, "utilization with a queue each", split.Station("pop-worker2").Utilization, 0.455, 9)
	printed(t, "utilization with one queue", shared.Station("pop-workers").Utilization, 0.455, 9)
	if one.Bottleneck != "pop-worker" || split.Bottleneck != "push-worker" {
		t.Errorf("bottlenecks are %s and %s", one.Bottleneck, split.Bottleneck)
	}
	if shared.Classes[0].ResponseTime >= split.Classes[0].ResponseTime {
		t.Errorf("one queue gives %v s, and a queue each %v s", shared.Classes[0].ResponseTime, split.Classes[0].ResponseTime)
	}
}

func TestOneStation(t *testing.T) {
	const load, service = 0.8, 0.1
	lost := (1 - load) * math.Pow(load, 5) / (1 - math.Pow(load, 6))
	present := load/(1-load) - 6*math.Pow(load, 6)/(1-math.Pow(load, 6))
	erlangB := load * load / 2 / (1 + load + load*load/2)
	for name, c := range map[string]struct {
		settings                   []string
		response, waits, turnsAway float64
	}{
		"M/M/1":      {nil, service / (1 - load), load, 0},
		"M/M/2":      {[]string{"stations.server.servers", "2"}, service / (1 - 0.4*0.4), 2 * 0.4 * 0.4 / 1.4, 0},
		"M/D/1":      {[]string{"stations.server.service_cv", "0"}, service * (1 + load/(2*(1-load))), load, 0},
		"M/G/1":      {[]string{"stations.server.service_cv", "2"}, service * (1 + load*5/(2*(1-load))), load, 0},
		"M/G/1-PS":   {[]string{"stations.server.service_cv", "2", "stations.server.discipline", "ps"}, service / (1 - load), load, 0},
		"M/G/1-LCFS": {[]string{"stations.server.service_cv", "2", "stations.server.discipline", "lcfs-pr"}, service / (1 - load), load, 0},
		"M/M/1/5":    {[]string{"stations.server.capacity", "5"}, present / (8 * (1 - lost)), 1 - (1-load)/(1-math.Pow(load, 5)), lost},
		"M/M/2/2":    {[]string{"stations.server.servers", "2", "stations.server.capacity", "2"}, service, 0, erlangB},
	} {
		t.Run(name, func(t *testing.T) {
			s := textbook(t, "one-station", solve.Options{}, c.settings...)
			near(t, "response time", s.Classes[0].ResponseTime, c.response, 1e-13)
			near(t, "throughput", s.Classes[0].Throughput, 8*(1-c.turnsAway), 1e-13)
			near(t, "loss rate", s.Classes[0].LossRate, 8*c.turnsAway, 1e-13)
			near(t, "share that wait", s.Stations[0].WaitProbability, c.waits, 1e-13)
			near(t, "share lost", s.Stations[0].LossProbability, c.turnsAway, 1e-13)
			if !s.Exact || len(s.Findings) > 0 {
				t.Errorf("exact = %v with findings %v", s.Exact, s.Findings)
			}
		})
	}
}

func TestErlangC(t *testing.T) {
	for _, servers := range []int{1, 7, 1024, 100_000} {
		m := float64(servers)
		load, blocked := m-math.Sqrt(m)/2, 1.0
		for k := 1.0; k <= m; k++ {
			blocked = load * blocked / (k + load*blocked)
		}
		want := blocked / (1 - load/m*(1-blocked))
		s := solved(t, &solve.Network{
			Classes:  []solve.Class{{Name: "calls", Open: true, ArrivalRate: load}},
			Stations: []solve.Station{{Name: "agents", Servers: servers, Demand: map[string]float64{"calls": 1}}},
		}, solve.Options{})
		near(t, "Erlang C", s.Stations[0].WaitProbability, want, 1e-11)
		near(t, "response time", s.Classes[0].ResponseTime, 1+want/(m-load), 1e-11)
	}
}
