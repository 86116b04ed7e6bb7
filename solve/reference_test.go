package solve_test

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
)

// testdata/networks.jsonl holds models and their solutions by convolution in 60-digit decimals.
func TestReferenceNetworks(t *testing.T) {
	data, err := os.ReadFile("testdata/networks.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	cases := 0
	for line := range bytes.Lines(data) {
		var c struct {
			Name   string
			Model  json.RawMessage
			Expect solve.Solution
		}
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		cases++
		t.Run(c.Name, func(t *testing.T) {
			// Asking for distributions takes another path through the solver.
			for _, distributions := range []bool{false, true} {
				got := solved(t, parsed(t, string(c.Model)), solve.Options{Distributions: distributions})
				if !got.Exact || len(got.Findings) > 0 {
					t.Errorf("exact = %v with findings %v, want exact and none", got.Exact, got.Findings)
				}
				sameMeans(t, got, &c.Expect, 1e-12)
			}
		})
	}
	if cases != 49 {
		t.Errorf("read %d cases, want 49", cases)
	}
}

// A tester is what tests and property checks have in common.
type tester interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

func parsed(t tester, model string) *solve.Network {
	t.Helper()
	network, err := modelfile.Parse("model", []byte(model))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return network
}

func solved(t tester, network *solve.Network, options solve.Options) *solve.Solution {
	t.Helper()
	solution, err := solve.Solve(context.Background(), network, options)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return solution
}

func near(t tester, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) && !(math.IsNaN(got) && math.IsNaN(want)) {
		t.Errorf("%s = %.15g, want %.15g (off by %.2g)", what, got, want, got/want-1)
	}
}

func sameMeans(t tester, got, want *solve.Solution, tolerance float64) {
	t.Helper()
	for _, c := range want.Classes {
		near(t, c.Name+" throughput", got.Class(c.Name).Throughput, c.Throughput, tolerance)
		near(t, c.Name+" response time", got.Class(c.Name).ResponseTime, c.ResponseTime, tolerance)
	}
	for _, s := range want.Stations {
		near(t, s.Name+" utilization", got.Station(s.Name).Utilization, s.Utilization, tolerance)
		near(t, s.Name+" queue length", got.Station(s.Name).QueueLength, s.QueueLength, tolerance)
	}
}
