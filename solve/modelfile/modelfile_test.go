package modelfile_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
)

func ExampleParse() {
	network, err := modelfile.Parse("shop.yaml", []byte(`
version: 1
classes:
  - {name: users, population: 40, think_time: 2s}
stations:
  - {name: disk, service_time: {users: 4ms}, visits: {users: 7}}
`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(network.Station("disk").Demand["users"])
	// Output: 0.028
}

const everything = `version: 1
classes:
  - {name: users, population: 40, think_time: 2s, priority: 2}
  - {name: api, arrival_rate: 720/min, arrival_cv: 2, arrival_distribution: lognormal}
  - {name: batch, population_distribution: [0.5, 0.5]}
  - {name: mail, arrival_rate: 0.1}
  - {name: bounce}
stations:
  - {name: cpu, servers: 4, cost: 12.5, demand: {users: 30ms, api: 0.012, batch: 1h}}
  - {name: disk, discipline: FIFO, service_cv: 0, capacity: 9, service_time: {users: 4ms}, visits: {users: 7}}
  - {name: network, kind: delay, service_time: 1ms}
  - {name: db, speedup: [1, 1.8, 2.4], demand: {api: 28.74ms}}
  - {name: smtp, scaling: {laws: [{weight: 1, contention: 0.1}]}, service_time: {mail: 50us, bounce: 3ns}}
routing:
  - {class: mail, to: {network: 0.25, smtp: 0.75}}
  - {class: mail, from: smtp, to: smtp, to_class: bounce, probability: 0.1}
pools:
  - {name: threads, size: 8, stations: [cpu, disk]}
forks:
  - {name: both, branches: [[db], [cpu, disk]]}
calibration:
  window: 60
  measured:
    - {path: classes.api.arrival_rate, low: 1, high: 20}
`

func written(t rapid.TB, n *solve.Network) string {
	var out bytes.Buffer
	if err := modelfile.Write(&out, n); err != nil {
		t.Fatalf("%v", err)
	}
	back, err := modelfile.Parse("written", out.Bytes())
	if err != nil || !reflect.DeepEqual(back, n) {
		t.Fatalf("read back %+v with error %v, want %+v, from\n%s", back, err, n, &out)
	}
	return out.String()
}

func TestEveryField(t *testing.T) {
	n, err := modelfile.Parse("model", []byte(everything))
	if err != nil {
		t.Fatal(err)
	}
	wantDisk := solve.Station{
		Name: "disk", Discipline: solve.FCFS, Capacity: 9, Service: solve.Variability{Shape: solve.Deterministic},
		Demand: map[string]float64{"users": 0.028}, Visits: map[string]float64{"users": 7},
	}
	if !reflect.DeepEqual(n.Stations[1], wantDisk) || n.Class("api").ArrivalRate != 12 || !n.Class("bounce").Open || len(n.Stations[2].Demand) != 5 {
		t.Errorf("read %+v", n)
	}
	text := written(t, n)
	for _, line := range []string{
		"  - {name: users, population: 40, think_time: 2s, priority: 2}\n", "demand: {users: 30ms, api: 12ms, batch: 3600s}\n",
		"service_time: {users: 4ms}\n", "{mail: 50us, bounce: 3ns}", "- {path: classes.api.arrival_rate, low: 1, high: 20}\n",
	} {
		if !strings.Contains(text, line) {
			t.Errorf("no %q in\n%s", line, text)
		}
	}
}

func TestTextbookModelsRoundTrip(t *testing.T) {
	paths, err := filepath.Glob("../../configs/textbook/*.yaml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %v, with error %v", paths, err)
	}
	for _, path := range paths {
		n, err := modelfile.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		written(t, n)
	}
}

func TestAnyNameAndNumberRoundTrips(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	awkward := rapid.SampledFrom([]string{"null", "~", "<<", "010", "1e3", "true", "no", "a: b", "#x", " a ", "a\nb", "\n", "a,b", "{", "*a", "2026-01-01", "\xff", "- a", "? a"})
	name := rapid.OneOf(awkward, rapid.StringN(1, 200, -1))
	number := rapid.OneOf(rapid.Float64Range(1e-12, 1e6), rapid.Map(rapid.IntRange(1, 1e6), func(i int) float64 { return float64(i) / 1e5 }))
	rapid.Check(t, func(t *rapid.T) {
		class, station := name.Draw(t, "class"), name.Draw(t, "station")
		written(t, &solve.Network{
			Classes: []solve.Class{{Name: class, Population: number.Draw(t, "population"), ThinkTime: number.Draw(t, "think")}},
			Stations: []solve.Station{{
				Name: station, Demand: map[string]float64{class: number.Draw(t, "demand")}, Visits: map[string]float64{class: number.Draw(t, "visits")},
			}},
			Pools: []solve.Pool{{Name: station + "'", Size: 1, Stations: []string{station}}},
		})
	})
}

func TestErrorsNameTheLineAndField(t *testing.T) {
	for _, c := range [][3]string{
		{"version: 1", "version: 2\nfuture: yes", "m:1: version: the model has version 2"},
		{"version: 1", "version: one", `m:1: version: expected 1`},
		{"think_time", "thinktime", `m:3: classes[0]: unknown field "thinktime"; did you mean "think_time"?`},
		{"population: 40", "population: -1", `m:3: class "users": population: -1 is negative`},
		{"population: 40", "population: .nan", `m:3: class "users": population: NaN is out of range`},
		{"population: 40", "population: many", `m:3: classes[0].population: expected a number, found "many"`},
		{"population: 40, ", "", `m:3: class "users": population: is missing`},
		{"population: 40", "population: 4, arrival_rate: 1", `m:3: class "users": arrival_rate: a class has a population or`},
		{"[0.5, 0.5]", "[0.5, 0.4]", `m:5: class "batch": population_distribution: the probabilities add up to 0.9`},
		{"servers: 4", "servers: 0", `m:9: station "cpu": servers: 0 is out of range`},
		{"servers: 4", "servers: 2.5", `m:9: stations[0].servers: expected a whole number`},
		{"users: 30ms", "user: 30ms", `m:9: station "cpu": demand.user: there is no class "user"; did you mean "users"?`},
		{"30ms", "30 parsecs", `m:9: stations[0].demand.users: "30 parsecs" is not a time`},
		{"users: 30ms", "users:30ms", `m:9: stations[0].demand.users:30ms: the value is missing`},
		{"users: 4ms", "usres: 4ms", `m:10: station "disk": service_time.usres: there is no class "usres"`},
		{"FIFO", "fcsf", `m:10: station "disk": discipline: "fcsf" is not known; did you mean "fcfs"?`},
		{"visits: {users: 7}", "visits: {users: -7}", `m:10: station "disk": visits.users: -7 is negative`},
		{"kind: delay", "kind: dealy", `m:11: station "network": kind: "dealy" is not known; did you mean "delay"?`},
		{"name: db", "name: cpu", `m:12: station "cpu": name: is used twice`},
		{"1.8", "0", `m:12: station "db": speedup: value 2 is 0`},
		{"api: 28.74ms", "mail: 1", `m:12: station "db": demand.mail: the class has routing`},
		{"from: smtp", "from: smpt", `m:16: route "smpt → smtp": from: there is no station "smpt"; did you mean "smtp"?`},
		{"size: 8", "size: 0", `m:18: pool "threads": size: 0 is out of range`},
		{"window: 60", "window: -60", "m:21: calibration:"},
		{everything, "", "m:1: the model has no classes"},
	} {
		_, err := modelfile.Parse("m", []byte(strings.Replace(everything, c[0], c[1], 1)))
		if err == nil || !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("with %q got\n%v, want\n%s", c[1], err, c[2])
		}
	}
}

// Whatever parses must solve or be refused, and never give a negative figure.
func FuzzParse(f *testing.F) {
	f.Add(everything)
	f.Add(everything[:strings.Index(everything, "forks:")])
	f.Add(`{classes: [{name: a, population: 3}, {name: b, arrival_rate: 1}], stations: [{name: s, servers: 2, demand: 0.5}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		n, err := modelfile.Parse("fuzz", []byte(text))
		if err != nil {
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		s, err := solve.Solve(ctx, n, solve.Options{ExactWithin: time.Millisecond})
		for i := 0; err == nil && i < len(s.Classes); i++ {
			if c := s.Classes[i]; c.Throughput < 0 || c.ResponseTime < 0 {
				t.Errorf("got %+v", c)
			}
		}
	})
}

func TestVisitsNeedAServiceTime(t *testing.T) {
	const model = "classes: [{name: a, population: 1}, {name: b, population: 1}]\nstations:\n- {name: cpu, demand: 1}\n- {name: disk, service_time: {a: 1}, visits: %s}\n"
	for visits, refused := range map[string]bool{"{b: 7}": true, "{a: 7, b: 0}": false, "7": false} {
		_, err := modelfile.Parse("m", []byte(strings.Replace(model, "%s", visits, 1)))
		if (err != nil) != refused || (refused && !strings.HasPrefix(err.Error(), `m:4: station "disk": visits.b:`)) {
			t.Errorf("visits: %s gave %v", visits, err)
		}
	}
}
