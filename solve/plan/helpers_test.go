package plan_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func model(text string) *solve.Network {
	return must(modelfile.Parse("model.yaml", []byte("version: 1\n"+text)))
}

func oneStation(class, station string, args ...any) *solve.Network {
	return model(fmt.Sprintf("classes: [{name: a, "+class+"}]\nstations: [{name: s, "+station+"}]", args...))
}

// textbook is the network of Lazowska and others, chapter 6, under a class of choice.
func textbook(class string) *solve.Network {
	return model("classes: [{name: a, " + class + `}]
stations: [{name: cpu, demand: 0.605}, {name: disk1, demand: 2.1}, {name: disk2, demand: 1.35}]`)
}

func goals(texts ...string) (parsed []plan.Goal) {
	for _, text := range texts {
		parsed = append(parsed, must(plan.ParseGoal(text)))
	}
	return parsed
}

func solved(t *testing.T, network *solve.Network) *solve.Solution {
	return must(solve.Solve(t.Context(), network, solve.Options{}))
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= within*math.Abs(want) && !math.IsInf(want, 0)) {
		t.Errorf("%s is %.10g, want %.10g within %g", what, got, want, within)
	}
}

func wantFinding(t *testing.T, findings []finding.Finding, code, words string) {
	t.Helper()
	if !slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Code == code && strings.Contains(f.Message, words) }) {
		t.Errorf("no %s finding with %q in %v", code, words, findings)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

// erlangC is the probability of waiting in M/M/m, from the recursion for Erlang's B.
func erlangC(servers int, load float64) float64 {
	b := 1.0
	for m := 1; m <= servers; m++ {
		b = load * b / (float64(m) + load*b)
	}
	return b / (1 - load/float64(servers)*(1-b))
}

// responseTail is P(T > t) in M/M/m with FCFS and a service time of 1.
func responseTail(servers int, load, t float64) float64 {
	drain := float64(servers) - load
	return math.Exp(-t) + erlangC(servers, load)*(math.Exp(-drain*t)-math.Exp(-t))/(1-drain)
}

// uncertain gives a network a 5% error on every station's load and a 10% error on response times.
func uncertain(network *solve.Network) *solve.Network {
	network.Calibration = &solve.Calibration{}
	for _, s := range network.Stations {
		network.Calibration.Stations = append(network.Calibration.Stations, solve.StationFit{Name: s.Name, LoadError: 0.05})
	}
	for _, c := range network.Classes {
		network.Calibration.Classes = append(network.Calibration.Classes, solve.ClassFit{Name: c.Name, ResponseError: 0.1})
	}
	return network
}
