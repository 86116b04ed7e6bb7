package operational

import (
	"math"
	"slices"
	"testing"
)

const hour = 3600.0

func over(total float64) Sum        { return Sum{total, hour} }
func level(mean float64) Sum        { return Sum{mean * hour, hour} }
func each(mean, visits float64) Sum { return Sum{mean * visits, visits} }

func period(observations ...Observation) Period {
	for i := range observations {
		if observations[i].Class == "" {
			observations[i].Class = All
		}
		if observations[i].Duration == 0 {
			observations[i].Duration = hour
		}
	}
	slices.SortFunc(observations, bySeries)
	return Period{Label: "p", Observations: observations}
}

func analyzed(observations ...Observation) *Analysis {
	return Analyze(&Log{Periods: []Period{period(observations...)}})
}

func rowOf(t *testing.T, a *Analysis, device, class string) Row {
	t.Helper()
	i := slices.IndexFunc(a.Rows, func(r Row) bool { return r.Device == device && r.Class == class })
	if i < 0 {
		t.Fatalf("no row for %s, class %s", device, class)
	}
	return a.Rows[i]
}

func expect(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-9*math.Abs(want) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestUtilizationLaw(t *testing.T) {
	// Seven jobs an hour at six minutes each.
	a := analyzed(Observation{Device: "d", Completions: over(7), Service: each(360, 7)})
	row := rowOf(t, a, "d", All)
	expect(t, "utilization", row.Utilization, 0.7)
	expect(t, "demand without a system", row.Demand, math.NaN())
	expect(t, "arrivals", row.Arrivals, math.NaN())
}

func TestAClassIsNotIdleWhereItsBusyTimeIsMissing(t *testing.T) {
	row := rowOf(t, analyzed(
		Observation{Device: "d", Class: "a", Completions: over(100), Busy: over(0.2 * hour)},
		Observation{Device: "d", Class: "b", Completions: over(100), Busy: Sum{0.3 * hour / 2, hour / 2}},
	), "d", All)
	expect(t, "utilization", row.Utilization, 0.5)
	expect(t, "busy time", row.BusyTime, 0.35*hour)
}

// The open example of Lazowska et al., Quantitative System Performance, chapter 6.
func TestForcedFlowDemandsAndBottleneck(t *testing.T) {
	const jobs = 0.3 * hour
	device := func(name string, visits, service float64) Observation {
		residence := visits * service / (1 - 0.3*visits*service)
		return Observation{
			Device: name, Completions: over(jobs * visits), Busy: over(jobs * visits * service),
			Response: each(residence/visits, jobs*visits),
		}
	}
	a := analyzed(Observation{Device: System, Completions: over(jobs)},
		device("cpu", 121, 0.005), device("disk1", 70, 0.030), device("disk2", 50, 0.027))
	cpu := rowOf(t, a, "cpu", All)
	expect(t, "visits", cpu.VisitRatio, 121)
	expect(t, "throughput", cpu.Throughput, 36.3)
	expect(t, "utilization", cpu.Utilization, 0.1815)
	expect(t, "demand", cpu.Demand, 0.605)
	expect(t, "queue", cpu.QueueLength, 0.1815/(1-0.1815))
	expect(t, "general response-time law", rowOf(t, a, System, All).ResponseTime, 8.683740233203023)
	if b := a.Bottlenecks[0]; b.Device != "disk1" {
		t.Errorf("bottleneck = %s, want disk1", b.Device)
	}
	expect(t, "highest throughput", a.Bottlenecks[0].MaxThroughput, 1/2.1)
	if len(a.Findings) > 0 {
		t.Errorf("a clean log raised %v", a.Findings)
	}
}

func TestInteractiveLawGivesTheMissingFigure(t *testing.T) {
	// 25 users with R = 5 min and Z = 15 min complete 1.25 jobs a minute.
	for missing, forget := range map[string]func(*Observation){
		"X": func(o *Observation) { o.Completions = Sum{} },
		"N": func(o *Observation) { o.Population = Sum{} },
		"R": func(o *Observation) { o.Response = Sum{} },
		"Z": func(o *Observation) { o.Think = Sum{} },
	} {
		for _, class := range []string{All, "users"} {
			o := Observation{Device: System, Class: class, Completions: over(75), Population: level(25), Response: each(300, 75), Think: each(900, 75)}
			forget(&o)
			row := rowOf(t, analyzed(o), System, All)
			expect(t, "X without "+missing, row.Throughput, 1.25/60)
			expect(t, "N without "+missing, row.Population, 25)
			expect(t, "R without "+missing, row.ResponseTime, 300)
			expect(t, "Z without "+missing, row.ThinkTime, 900)
		}
	}
}

func TestThinkTimeBelowZero(t *testing.T) {
	run := func(response float64) *Analysis {
		return analyzed(Observation{Device: System, Completions: over(1000 * hour), Population: level(10), Response: each(response, 1)})
	}
	if a := run(0.01002); a.Rows[0].ThinkTime != 0 || len(a.Findings) > 0 {
		t.Errorf("a hair below zero gave %v and %v", a.Rows[0].ThinkTime, a.Findings)
	}
	if a := run(0.02); !math.IsNaN(a.Rows[0].ThinkTime) || len(a.Findings) != 1 || a.Findings[0].Code != "interactive-law" {
		t.Errorf("far below zero gave %v and %v", a.Rows[0].ThinkTime, a.Findings)
	}
}

func TestClassesAddUp(t *testing.T) {
	a := analyzed(
		Observation{Device: System, Class: "a", Completions: over(900)},
		Observation{Device: System, Class: "b", Completions: over(100)},
		Observation{Device: "cpu", Class: "a", Completions: over(1800), Response: Sum{1 * hour, hour}}, // weighted by time
		Observation{Device: "cpu", Class: "b", Completions: over(200), Response: each(11, 200)},
		Observation{Device: "cpu", Busy: over(1440), Servers: level(4)},
		Observation{Device: "disk", Class: "a", Completions: over(900), Busy: over(90)},
		Observation{Device: "disk", Class: "b", Completions: over(100)},
	)
	cpu := rowOf(t, a, "cpu", All)
	expect(t, "completions", cpu.Completions, 2000)
	expect(t, "response time", cpu.ResponseTime, 2)
	expect(t, "utilization", cpu.Utilization, 0.1)
	expect(t, "demand", cpu.Demand, 1.44)
	expect(t, "a class's share of the busy time", rowOf(t, a, "cpu", "a").Demand, math.NaN())
	expect(t, "a class's demand", rowOf(t, a, "disk", "a").Demand, 0.1)
	expect(t, "busy time that one class lacks", rowOf(t, a, "disk", All).BusyTime, math.NaN())
}

func TestUnobservedTimeIsNotIdle(t *testing.T) {
	a := analyzed(
		Observation{Device: System, Completions: over(hour)},
		Observation{Device: "cpu", Duration: 1800, Busy: Sum{900, 1800}},
		// These two classes were logged one after the other.
		Observation{Device: "disk"},
		Observation{Device: "disk", Class: "a", Duration: 1800, Busy: Sum{900, 1800}},
		Observation{Device: "disk", Class: "b", Duration: 1800, Busy: Sum{900, 1800}},
	)
	expect(t, "cpu utilization", rowOf(t, a, "cpu", All).Utilization, 0.5)
	expect(t, "cpu demand", rowOf(t, a, "cpu", All).Demand, 0.5)
	expect(t, "disk utilization", rowOf(t, a, "disk", All).Utilization, 0.5)
}

func TestRoutingAndOutputFlow(t *testing.T) {
	// A central server: 10% of visits to the cpu end the job, 60% go to one disk and 30% to the other.
	p := period(
		Observation{Device: "cpu", Completions: over(1000)},
		Observation{Device: "d1", Completions: over(600)},
		Observation{Device: "d2", Completions: over(300)},
	)
	p.Transitions = []Transition{
		{All, System, "cpu", 100}, {All, "cpu", System, 100}, {All, "cpu", "d1", 600},
		{All, "cpu", "d2", 300}, {All, "d1", "cpu", 600}, {All, "d2", "cpu", 300},
	}
	a := Analyze(&Log{Periods: []Period{p}})
	expect(t, "output flow", rowOf(t, a, System, All).Throughput, 100/hour)
	expect(t, "p(cpu, d1)", a.Routing[0].Routes[0].Probability, 0.6)
	for i, want := range []float64{10, 6, 3} {
		visits := a.Routing[0].Visits[i]
		expect(t, "visits by the equations", visits.VisitRatio, want)
		expect(t, "visits by forced flow", rowOf(t, a, visits.Device, All).VisitRatio, want)
	}
}

func TestMergeWeighsByCompletionsAndTime(t *testing.T) {
	merged := Merge([]Period{
		period(Observation{Device: "d", Duration: 10, Completions: Sum{90, 10}, Response: each(1, 90), Queue: Sum{90, 10}}),
		period(Observation{Device: "d", Duration: 30, Completions: Sum{10, 30}, Response: each(3, 10), Queue: Sum{30, 30}}),
	})
	o, _ := merged.Total("d")
	expect(t, "response time", o.Response.Mean(), 1.2)
	expect(t, "queue length", o.Queue.Mean(), 3)
	if _, found := merged.Total("c"); found {
		t.Error("found a device that is not there")
	}
}
