package operational

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestBrokenAssumptionsAreFound(t *testing.T) {
	for name, c := range map[string]struct {
		code string
		o    Observation
	}{
		"lost jobs":      {"flow-imbalance", Observation{Device: "d", Arrivals: over(1000), Completions: over(900), Busy: over(1800)}},
		"few lost jobs":  {"flow-imbalance", Observation{Device: "d", Arrivals: over(100), Completions: over(80), Busy: over(1000)}},
		"overload":       {"flow-imbalance", Observation{Device: "d", Arrivals: over(11000), Completions: over(10000), Busy: over(hour), Queue: level(500)}},
		"too busy":       {"busy-exceeds-interval", Observation{Device: "d", Busy: over(2.1 * hour), Servers: level(2)}},
		"queue in error": {"littles-law", Observation{Device: "d", Completions: over(10 * hour), Response: each(0.2, 1), Queue: level(3)}},
		"ms for seconds": {"littles-law", Observation{Device: "d", Completions: over(hour), Response: each(5000, 1), Queue: level(5)}},
		"half the time":  {"uneven-coverage", Observation{Device: "d", Completions: over(100), Busy: Sum{10, hour / 2}}},
		"idle clients": {"interactive-law", Observation{
			Device: System, Completions: over(10 * hour), Response: each(0.2, 1), Think: each(1, 1), Population: level(15),
		}},
		"arrivals alone": {"flow-balance-assumed", Observation{Device: "d", Arrivals: over(10)}},
	} {
		findings := Check(&Log{Periods: []Period{period(c.o), period(c.o)}})
		if len(findings) != 1 || findings[0].Code != c.code || findings[0].Count != 2 || findings[0].Device != c.o.Device {
			t.Errorf("%s: got %+v, want one %s counted twice", name, findings, c.code)
		}
	}
}

func TestClassesCannotExceedAll(t *testing.T) {
	for all, want := range map[float64]int{300: 1, 1000: 0, 5000: 0} {
		findings := analyzed(
			Observation{Device: "d", Completions: over(all)},
			Observation{Device: "d", Class: "a", Completions: over(600)},
			Observation{Device: "d", Class: "b", Completions: Sum{800, 2 * hour}},
		).Findings
		if len(findings) != want || want > 0 && findings[0].Code != "classes-exceed-all" {
			t.Errorf("%v in all: got %+v, want %d of classes-exceed-all", all, findings, want)
		}
	}
}

func TestBusyTimeIsNotClamped(t *testing.T) {
	expect(t, "utilization", analyzed(Observation{Device: "d", Busy: over(1.5 * hour)}).Rows[0].Utilization, 1.5)
}

func TestASteadyLeakShowsOverTheWholeLog(t *testing.T) {
	log := &Log{Step: time.Hour}
	for range 100 {
		log.Periods = append(log.Periods, period(Observation{Device: "d", Arrivals: over(100), Completions: over(97), Busy: over(1800)}))
	}
	if findings := Check(log); len(findings) != 1 || findings[0].Code != "flow-imbalance" {
		t.Errorf("got %+v, want flow-imbalance", findings)
	}
}

// simulatedQueue logs an M/M/1 queue with a mean service time of one second.
func simulatedQueue(load float64, length time.Duration, periods int, seed uint64) *Log {
	random, step := rand.New(rand.NewPCG(seed, 0)), length.Seconds()
	observations := make([]Observation, periods)
	spread := func(from, to float64, measure func(*Observation) *Sum) {
		for i := int(from / step); i < periods && float64(i)*step < to; i++ {
			measure(&observations[i]).Total += min(to, float64(i+1)*step) - max(from, float64(i)*step)
		}
	}
	for now, free := random.ExpFloat64()/load, 0.0; now < float64(periods)*step; now += random.ExpFloat64() / load {
		start := max(now, free)
		free = start + random.ExpFloat64()
		observations[int(now/step)].Arrivals.Total++
		spread(start, free, func(o *Observation) *Sum { return &o.Busy })
		spread(now, free, func(o *Observation) *Sum { return &o.Queue })
		if i := int(free / step); i < periods {
			observations[i].Completions.Total++
			observations[i].Response = observations[i].Response.Plus(Sum{free - now, 1})
		}
	}
	log := &Log{Step: length}
	for _, o := range observations {
		o.Device, o.Duration = "d", step
		o.Arrivals.Weight, o.Completions.Weight, o.Busy.Weight, o.Queue.Weight = step, step, step, step
		log.Periods = append(log.Periods, period(o))
	}
	return log
}

func TestASoundQueueRaisesNothing(t *testing.T) {
	for seed := range uint64(3) {
		for _, load := range []float64{0.1, 0.5, 0.8, 0.95} {
			for _, length := range []time.Duration{5 * time.Second, time.Minute, 20 * time.Minute} {
				log := simulatedQueue(load, length, 200, seed)
				if findings := Check(log); len(findings) > 0 {
					t.Errorf("load %v in periods of %v: %+v", load, length, findings)
				}
				for _, p := range log.Periods {
					p.Observations[0].Queue, p.Observations[0].Response = Sum{}, Sum{}
				}
				if findings := Check(log); len(findings) > 0 {
					t.Errorf("load %v in periods of %v, queue not measured: %+v", load, length, findings)
				}
			}
		}
	}
}

func TestADeviceObservedForPartOfTheSystemsTimeIsNoted(t *testing.T) {
	system := Observation{Device: System, Completions: over(100)}
	for seconds, want := range map[float64]int{hour / 2: 1, 0.95 * hour: 0} {
		findings := Check(&Log{Periods: []Period{period(Observation{Device: "d", Busy: Sum{10, seconds}}, system)}})
		if len(findings) != want || want == 1 && (findings[0].Code != "uneven-coverage" || findings[0].Device != "d") {
			t.Errorf("observed for %v s: got %+v", seconds, findings)
		}
	}
}
