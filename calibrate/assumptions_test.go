package calibrate_test

import (
	"slices"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/internal/synth"
)

func TestStepInADemand(t *testing.T) {
	for _, at := range []int{30, 200, 340, 380} {
		s := shop()
		s.Factor = func(row, _, class int, _ float64) float64 {
			if row >= at && class == 1 {
				return 1.4
			}
			return 1
		}
		r := fitSystem(t, s)
		wantWarnings(t, r, "demand-drift")
		if len(r.Changes) != 1 {
			t.Fatalf("step at %d: changes %+v", at, r.Changes)
		}
		change, when := r.Changes[0], synth.Start.Add(time.Duration(at)*time.Minute).Format(time.RFC3339)
		if change.Class != "buy" || change.Period != when || change.Gradual || r.Measured[at-1].Current || !r.Measured[at].Current {
			t.Errorf("want buy at %s, got %+v", when, change)
		}
		wantNear(t, "change", change.After/change.Before, 1.4, 0.05)
		wantDemand(t, r, "cpu", "buy", 0.056, 0.04, calibrate.Regression)
		wantDemand(t, r, "cpu", "browse", 0.01, 0.04, calibrate.Regression)
	}
}

func TestChangeThatWasRolledBack(t *testing.T) {
	s := shop()
	s.Factor = func(row, _, _ int, _ float64) float64 {
		if row >= 100 && row < 260 {
			return 1.4
		}
		return 1
	}
	r := fitSystem(t, s)
	if len(r.Changes) != 2 || r.Changes[1].Class != "all" {
		t.Errorf("changes: %+v", r.Changes)
	}
	wantDemand(t, r, "cpu", "buy", 0.04, 0.03, calibrate.Regression)
}

func TestAStepInLoadIsNoDrift(t *testing.T) {
	for _, seed := range []uint64{4, 14} {
		s := synth.Server{Seed: seed, Demands: []float64{0.025, 0.075, 0.125}, ServiceCV: 1, InOrder: seed == 4, Step: 30 * time.Second}
		users := map[uint64][2]int{4: {15, 15}, 14: {4, 10}}[seed]
		wantWarnings(t, fitLog(t, s.Log(s.StageAt(0.2, users[0], 120), s.StageAt(0.5, users[1], 120)), calibrate.Options{}), "unidentifiable-demands")
	}
}

func TestGradualDriftIsFollowed(t *testing.T) {
	s := shop()
	s.Factor = func(row, _, _ int, _ float64) float64 { return 1 + 0.4*float64(row)/400 }
	r := fitSystem(t, s)
	wantWarnings(t, r, "demand-drift")
	wantDemand(t, r, "cpu", "buy", 0.056, 0.03, calibrate.Kalman)
	wantTruth(t, r, s, 1.2, 0.06)
}

func TestServiceThatDependsOnLoad(t *testing.T) {
	for _, slope := range []float64{0.6, -0.6} {
		s := shop()
		s.Factor = func(_, _, _ int, utilization float64) float64 { return 1 + slope*utilization }
		wantWarnings(t, fitSystem(t, s), "load-dependent-service")
	}
}

func TestRoutingThatDependsOnLoad(t *testing.T) {
	log := editLog(shop().Log(), func(_ int, rows observations) observations {
		jobs := rows[1].Completions.Mean() + rows[2].Completions.Mean()
		visits := jobs * (1 + jobs/30)
		return append(rows, observations{{Device: "disk", Class: "all", Completions: synth.Mean(visits, 60), Busy: synth.Mean(0.002*visits, 60)}}...)
	})
	r := fitLog(t, log, calibrate.Options{})
	if codes := warningCodes(r); !slices.Contains(codes, "load-dependent-routing") || slices.Contains(codes, "load-dependent-service") {
		t.Errorf("findings: %+v", r.Findings)
	}
}

func TestAHiddenQueueFailsValidation(t *testing.T) {
	s := shop()
	s.Mix, s.Load = synth.Noise{Size: 0.05}, synth.Scattered(0.6)
	s.Devices = []synth.Device{{Name: "cpu", Demand: []float64{0.001, 0.004}}, {Name: "lock", Demand: []float64{0.023, 0.023}}}
	log := editLog(s.Log(), func(_ int, rows observations) observations { return slices.Delete(rows, 1, 2) })
	if v := fitLog(t, log, calibrate.Options{}).Validation; v.Verdict != calibrate.Poor {
		t.Errorf("validation: %s, %s", v.Verdict, v.Summary)
	}
}

func TestValidationBeatsTheNaiveGuess(t *testing.T) {
	v := fitSystem(t, shop()).Validation
	var held []string
	for _, test := range v.Tests {
		held = append(held, test.HeldOut+": "+test.Measure)
		if test.Error > 0.03 || test.Measure == "response_time" && test.NaiveError < 3*test.Error || len(test.Points) < 4 {
			t.Errorf("%+v", test)
		}
	}
	want := []string{"highest loads: response_time", "highest loads: utilization", "later time: response_time", "later time: utilization"}
	if !slices.Equal(held, want) {
		t.Errorf("tests: %v", held)
	}
}

// bench/calibration runs the same on more logs, to tighter bounds.
func TestCleanLogs(t *testing.T) {
	const logs = 40
	var demands, covered, warned float64
	for seed := range uint64(logs) {
		s := synth.Random(seed)
		r := fitSystem(t, s)
		warned += min(float64(len(warningCodes(r))), 1)
		for _, device := range s.Devices {
			for c, class := range s.Classes {
				demands++
				if d := demandOf(t, r, device.Name, class.Name); d.Interval[0] <= device.Demand[c] && device.Demand[c] <= d.Interval[1] {
					covered++
				}
			}
		}
	}
	if share := covered / demands; share < 0.84 || share > 0.96 || warned > logs/20 {
		t.Errorf("coverage %.3f; %v logs of %d raised a warning", share, warned, logs)
	}
}
