// Live measures a real HTTP server at 20%, 50% and 73% of one core, calibrates on
// the first two loads and predicts the third. It prints Markdown. It needs Linux and
// two idle cores: the server takes core 1, so the clients must stay off it.
//
//	go build -o /tmp/live ./live && taskset -c 0 /tmp/live -logs DIR
//
// A server whose logs are already in DIR is not measured again.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/ingest"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
)

var (
	root  = flag.String("logs", "live-logs", "the folder for the logs")
	stage = flag.Duration("stage", 100*time.Second, "how long each load lasts")

	loads   = []float64{0.2, 0.5, 0.73}
	classes = []string{"small", "medium", "large"}
	demands = []float64{0.003, 0.009, 0.015} // seconds of arithmetic
)

// A setup is a server and its clients. The logs state none of this.
type setup struct {
	name                 string
	users                int // 0 means Poisson arrivals
	exponential, inOrder bool
}

func (s setup) folder(load float64) string {
	return filepath.Join(*root, strings.NewReplacer(", ", "-", " ", "-").Replace(s.name), fmt.Sprintf("%.0f", 100*load))
}

func main() {
	serving, inOrder := flag.Bool("serve", false, "be the server"), flag.Bool("in-order", false, "serve one request at a time")
	flag.Parse()
	if *serving {
		serve(*inOrder)
		return
	}
	fmt.Println("| server | change in work per request | utilization | predicted | open formula | response time: error | worst class | classes covered | half-width | verdict |")
	fmt.Println("|---|--:|--:|--:|--:|--:|--:|--:|--:|---|")
	for _, s := range []setup{
		{name: "12 users, exponential work", users: 12, exponential: true},
		{name: "6 users, constant work", users: 6},
		{name: "20 users, served in order", users: 20, inOrder: true},
		{name: "Poisson arrivals, constant work"},
	} {
		if _, err := os.Stat(filepath.Join(s.folder(loads[2]), "cpu.csv")); err != nil {
			record(s)
		}
		score(s)
	}
}

func score(s setup) {
	ctx := context.Background()
	known := must(ingest.Read(ctx, []ingest.Source{{Path: s.folder(loads[0])}, {Path: s.folder(loads[1])}}, ingest.Options{Finest: true}))
	model := must(calibrate.Fit(ctx, known, calibrate.Options{}))

	truth := totals(s.folder(loads[2]))
	network := model.Network.Clone()
	for c, class := range network.Classes {
		network.Classes[c].ArrivalRate = truth[class.Name].Completions.Mean()
	}
	solution := must(solve.Solve(ctx, network, solve.Options{}))

	utilization := truth[operational.All].Busy.Mean()
	var measured, predicted, formula, worst, width float64
	covered := 0
	for _, class := range solution.Classes {
		response, interval := truth[class.Name].Response.Mean(), *class.ResponseTimeInterval
		measured, predicted = measured+class.Throughput*response, predicted+class.Throughput*class.ResponseTime
		formula += class.Throughput * network.Stations[0].Demand[class.Name] / (1 - utilization)
		if miss := class.ResponseTime/response - 1; math.Abs(miss) > math.Abs(worst) {
			worst = miss
		}
		if response >= interval[0] && response <= interval[1] {
			covered++
		}
		width = max(width, (interval[1]-interval[0])/2/response)
	}
	fmt.Printf("| %s | %+.0f%% | %.1f%% | %.1f%% | %+.0f%% | %+.1f%% | %+.1f%% | %d of %d | %.0f%% | %s |\n", s.name,
		100*(workPerRequest(truth)/workPerRequest(totals(s.folder(loads[1])))-1), 100*utilization, 100*solution.Stations[0].Utilization,
		100*(formula/measured-1), 100*(predicted/measured-1), 100*worst, covered, len(classes), 100*width, model.Validation.Verdict)
}

// totals returns a folder's measurements by class. Only the CPU has operational.All.
func totals(folder string) map[string]operational.Observation {
	byClass := map[string]operational.Observation{}
	for _, o := range must(ingest.Read(context.Background(), []ingest.Source{{Path: folder}}, ingest.Options{})).Periods[0].Observations {
		byClass[o.Class] = o
	}
	return byClass
}

func workPerRequest(totals map[string]operational.Observation) float64 {
	var throughput float64
	for _, class := range classes {
		throughput += totals[class].Completions.Mean()
	}
	return totals[operational.All].Busy.Mean() / throughput
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
