// Calibration measures how well calibrate.Fit recovers the truth of simulated
// logs, and how it does on public measurements. It prints Markdown.
//
//	go run ./calibration [-logs 400] [-only demands,waiting]
//
// The public sets are read from $HEADROOM_PUBLIC_DATA, and skipped where it is unset.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
)

var (
	logs    = flag.Int("logs", 400, "simulated logs in the main evaluation; the others use a share of it")
	first   = flag.Uint64("seed", 30000, "the seed of the first log")
	only    = flag.String("only", "", "the evaluations to run, joined by commas")
	match   = flag.String("match", "", "run only the hard logs whose names hold this text")
	verbose = flag.Bool("v", false, "list the logs that went wrong")
)

func main() {
	flag.Parse()
	for _, e := range []struct {
		name string
		run  func()
	}{
		{"demands", evaluateDemands}, {"hard", evaluateHardLogs}, {"assumptions", evaluateAssumptions},
		{"waiting", evaluateWaiting}, {"public", evaluatePublic},
	} {
		if *only == "" || slices.Contains(strings.Split(*only, ","), e.name) {
			fmt.Printf("\n## %s\n\n", e.name)
			e.run()
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func fit(l *operational.Log) *calibrate.Result {
	return must(calibrate.Fit(context.Background(), l, calibrate.Options{}))
}

// predict solves a model at new arrival rates.
func predict(r *calibrate.Result, rate func(class int) float64) *solve.Solution {
	network := r.Network.Clone()
	for c := range network.Classes {
		network.Classes[c].ArrivalRate = rate(c)
	}
	return must(solve.Solve(context.Background(), network, solve.Options{}))
}

func warnings(r *calibrate.Result) (codes []string) {
	for _, f := range r.Findings {
		if f.Severity.AtLeast(finding.Warning) {
			codes = append(codes, f.Code)
		}
	}
	return codes
}

func note(format string, args ...any) {
	if *verbose {
		fmt.Printf("    "+format+"\n", args...)
	}
}

// A sample collects figures.
type sample []float64

func (s *sample) add(v float64) { *s = append(*s, v) }

func (s *sample) count(happened bool) {
	if happened {
		s.add(1)
	} else {
		s.add(0)
	}
}

func (s *sample) inside(v float64, interval solve.Interval) {
	s.count(v >= interval[0] && v <= interval[1])
}

func (s sample) mean() string {
	var sum float64
	for _, v := range s {
		sum += v
	}
	return percent(sum / float64(len(s)))
}

func (s sample) quantile(share float64) string {
	if len(s) == 0 {
		return percent(math.NaN())
	}
	return percent(slices.Sorted(slices.Values(s))[int(share*float64(len(s)-1))])
}

func percent(share float64) string {
	if math.IsNaN(share) {
		return "–"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

func header(titles ...string) {
	row(titles...)
	row(slices.Repeat([]string{"---"}, len(titles))...)
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
