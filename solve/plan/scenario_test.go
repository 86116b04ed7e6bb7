package plan_test

import (
	"reflect"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

func scenario(changes string) plan.Scenario {
	var s plan.Scenario
	if err := yaml.Unmarshal([]byte("{name: change, changes: ["+changes+"]}"), &s); err != nil {
		panic(err)
	}
	return s
}

const shop = `classes: [{name: api, arrival_rate: 10}, {name: batch, arrival_rate: 2}]
stations:
  - {name: cpu, servers: 2, demand: {api: 60ms, batch: 200ms}}
  - {name: disk, service_time: {api: 10ms, batch: 10ms}, visits: {api: 3, batch: 20}}
  - {name: ssd, service_time: {api: 2ms}, visits: {api: 5}}`

func TestChangesMoveUtilizationAsTheLawsSay(t *testing.T) {
	for changes, want := range map[string]map[string]float64{
		"{grow: {class: api, factor: 1.5}}":                          {"cpu": 0.65, "disk": 0.85},
		"{grow: {factor: 1.1}}":                                      {"cpu": 0.55},
		"{off_peak: {class: batch}}":                                 {"cpu": 0.3, "disk": 0.3},
		"{off_peak: {class: batch, share: 0.25}}":                    {"disk": 0.6},
		"{speed_up: {device: disk, factor: 2}}":                      {"disk": 0.35},
		"{speed_up: {device: disk, factor: 2, class: batch}}":        {"disk": 0.5},
		"{add_servers: {device: cpu, count: 2}}":                     {"cpu": 0.25},
		"{move: {class: batch, from: disk, to: disk2}}":              {"disk": 0.3, "disk2": 0.4},
		"{move: {class: api, from: disk, to: ssd, share: 0.5}}":      {"disk": 0.55, "ssd": 0.13},
		"{split: {device: disk, into: 2}}":                           {"disk-1": 0.35, "disk-2": 0.35},
		"{split: {device: cpu, into: 2, servers: 1}}":                {"cpu-1": 0.5},
		"{pool: {devices: [disk, ssd]}}":                             {"disk+ssd": 0.4},
		"{pool: {devices: [disk, ssd], name: ssd}}":                  {"ssd": 0.4},
		"{set: stations.cpu.demand.api=10ms}, {grow: {factor: 1.2}}": {"cpu": 0.3},
	} {
		network := model(shop)
		solution := solved(t, must(scenario(changes).Apply(network)))
		for station, utilization := range want {
			near(t, changes+": "+station, solution.Station(station).Utilization, utilization, 1e-12)
		}
		if !reflect.DeepEqual(network, model(shop)) {
			t.Errorf("%s changed the baseline", changes)
		}
	}
}

// A queue service at 100 requests a second: 30% go to all three servers, and 70% to one.
func TestQueueEachAgainstOneQueue(t *testing.T) {
	network := model(`classes: [{name: a, arrival_rate: 100}]
stations:
  - {name: parser, demand: 0.1ms}
  - {name: push, service_time: 20ms, visits: 0.3}
  - {name: pop, service_time: 13ms, visits: 0.7}`)
	split, pooled := scenario("{split: {device: pop, into: 2}}"), scenario("{split: {device: pop, into: 2}}, {pool: {devices: [pop-1, pop-2]}}")
	pooled.Name = "pooled"
	cases := must(plan.Compare(t.Context(), network, []plan.Scenario{split, pooled}, goals("stations.pop.utilization<=70%")))
	rest := 0.0001/0.99 + 0.006/0.4
	for i, want := range []struct {
		bottleneck            string
		utilization, response float64
	}{{"pop", 0.91, 0.0091 / 0.09}, {"push", 0.455, 0.0091 / 0.545}, {"push", 0.455, 0.0091 / (1 - 0.455*0.455)}} {
		h := cases[i].Headroom
		near(t, "utilization", h.Goals[0].Value, want.utilization, 1e-12)
		near(t, "response time", h.Solution.Classes[0].ResponseTime, rest+want.response, 1e-12)
		if h.Bottleneck != want.bottleneck || len(cases[i].Changes) != i {
			t.Errorf("%s: bottleneck %s after %v", cases[i].Name, h.Bottleneck, cases[i].Changes)
		}
	}
}

func TestChangesKeepRoutingPoolsAndCalibration(t *testing.T) {
	network := model(`classes: [{name: a, arrival_rate: 1}]
stations: [{name: cpu, service_time: 0.05}, {name: disk, service_time: 0.1}]
routing: [{to: cpu}, {from: cpu, to: disk, probability: 0.8}, {from: disk, to: cpu}]
pools: [{name: memory, size: 2, stations: [cpu, disk]}]`)
	network.Calibration = &solve.Calibration{Stations: []solve.StationFit{{Name: "disk", Background: 0.1, LoadError: 0.05}}}
	for changes, want := range map[string]map[string]float64{
		"{split: {device: disk, into: 2}}":                                               {"cpu": 0.25, "disk-2": 0.25},
		"{move: {from: disk, to: new, share: 0.25}}":                                     {"disk": 0.4, "new": 0.1},
		"{speed_up: {device: disk, factor: 2}}":                                          {"disk": 0.25},
		"{split: {device: disk, into: 2}}, {pool: {devices: [disk-1, disk-2], name: d}}": {"d": 0.25},
	} {
		changed := must(scenario(changes + ", {cap: {pool: memory, limit: 9}}").Apply(network))
		if pool := changed.Pools[0]; len(pool.Stations) != len(changed.Stations) || pool.Size != 9 {
			t.Errorf("%s leaves the pool %+v", changes, pool)
		}
		changed.Pools = nil
		solution := solved(t, changed)
		for station, utilization := range want {
			near(t, changes+": "+station, solution.Station(station).Utilization, utilization, 1e-9)
		}
	}
	if fits := network.Calibration.Stations; len(fits) != 1 || fits[0].Background != 0.1 {
		t.Errorf("the baseline's calibration became %+v", fits)
	}
}

func TestFaultyScenarios(t *testing.T) {
	for changes, want := range map[string]string{
		"":                                    "has no changes",
		"{}":                                  "expected one of grow",
		"{grow: {class: apj, factor: 2}}":     `change 1: grow: there is no class "apj"; did you mean "api"?`,
		"{grow: {class: api}}":                "factor is 0",
		"{grow: {factor: 2}, set: x=1}":       "grow and set are in one item",
		"{off_peak: {class: api, share: 30}}": "share is 30",
		"{add_servers: {device: cpu, count: -2}}":    "only 2 servers",
		"{move: {class: batch, from: ssd, to: cpu}}": "no work of batch",
		"{split: {device: dsk, into: 2}}":            `did you mean "disk"`,
		"{pool: {devices: [disk, disk]}}":            "listed twice",
		"{pool: {devices: [disk, ssd], name: cpu}}":  "already",
		"{cap: {pool: memory, limit: 3}}":            `no pool "memory"`,
		"{set: stations.cpu.servers}":                "not PATH=VALUE",
	} {
		_, err := plan.Compare(t.Context(), model(shop), []plan.Scenario{scenario(changes)}, nil)
		wantError(t, err, want)
	}
	same := scenario("{grow: {factor: 2}}")
	_, err := plan.Compare(t.Context(), model(shop), []plan.Scenario{same, same}, nil)
	wantError(t, err, "is taken")
}

func TestASetChangeIsDescribedInWords(t *testing.T) {
	changes := scenario("{set: stations.disk.service_time.api=5ms}, {set: classes.api.arrival_rate=9}")
	cases := must(plan.Compare(t.Context(), model(shop), []plan.Scenario{changes}, nil))
	if want := []string{"the service time of api at disk set to 5ms", "the arrival rate of api set to 9"}; !reflect.DeepEqual(cases[1].Changes, want) {
		t.Errorf("got %q, want %q", cases[1].Changes, want)
	}
}
