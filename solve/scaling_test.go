package solve

import (
	"math"
	"strings"
	"testing"
)

func scaledRate(jobs int, laws ...Law) float64 {
	return (&Station{Scaling: &Scaling{Laws: laws}}).Rate(jobs)
}

func TestLawsMatchTheirFormulas(t *testing.T) {
	for name, c := range map[string]struct {
		laws []Law
		jobs int
		want float64
	}{
		"constant":              {[]Law{{}}, 50, 50},
		"universal scalability": {[]Law{{Contention: 0.03, Coherency: 0.001}}, 20, 20 / (1 + 0.03*19 + 0.001*20*19)},
		"a sharp cap":           {[]Law{{Knee: 10, Sharpness: 1e6, Growth: 1}}, 1000, 10},
		"a power law":           {[]Law{{Knee: 4, Sharpness: 1e6, Growth: 0.5}}, 64, 16},
		"a soft bend":           {[]Law{{Knee: 4, Growth: 1}}, 12, 12 * 1.25 / 4},
		"all shared":            {[]Law{{Shared: 1}}, 7, 1},
		"a blend":               {[]Law{{Weight: 3}, {Weight: 1, Shared: 1}}, 16, 8},
	} {
		if got := scaledRate(c.jobs, c.laws...); math.Abs(got/c.want-1) > 1e-9 {
			t.Errorf("%s: the speedup is %v, want %v", name, got, c.want)
		}
		if got := scaledRate(1, c.laws...); math.Abs(got-1) > 1e-12 {
			t.Errorf("%s: the speedup of one job is %v", name, got)
		}
	}
}

func TestSharedLawMatchesMeanValueAnalysis(t *testing.T) {
	for _, share := range []float64{0.5, 0.06, 0.0005} {
		queue := 0.0
		for jobs := 1; jobs <= 3000; jobs++ {
			stay := share * (1 + queue)
			want := float64(jobs) / (1 - share + stay)
			queue = want * stay
			if got := scaledRate(jobs, Law{Shared: share}); math.Abs(got/want-1) > 1e-9 {
				t.Fatalf("share %v, %d jobs: the speedup is %v, want %v", share, jobs, got, want)
			}
		}
	}
}

func TestBadScalingIsRefused(t *testing.T) {
	for want, laws := range map[string][]Law{
		"at least one":    nil,
		"contention must": {{Contention: -1}},
		"sharpness must":  {{Knee: 1, Growth: 1, Sharpness: math.NaN()}},
		"needs a knee":    {{Growth: 1}},
		"needs a growth":  {{Knee: 8}},
		"law 2: shared":   {{}, {Shared: 2}},
	} {
		if err := sweptNetwork(1, 1, laws...).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// sweptNetwork was measured with 8 to 32 servers and 10 to 200 clients.
func sweptNetwork(clients float64, servers int, laws ...Law) *Network {
	return &Network{
		Classes:  []Class{{Name: "all", Population: clients}},
		Stations: []Station{{Name: "pool", Servers: servers, Demand: map[string]float64{"all": 0.01}, Scaling: &Scaling{Laws: laws, Measured: 32}}},
		Calibration: &Calibration{
			Measured: []Range{{"classes.all.population", 10, 200}, {"stations.pool.servers", 8, 32}},
			Sweep:    &SweepError{Throughput: 0.05, ResponseTime: 0.05},
		},
	}
}

func TestSweepIntervalsWidenOnlyPastWhatWasMeasured(t *testing.T) {
	margins := func(clients float64, servers int, law Law) (below, above float64) {
		solution, err := Solve(t.Context(), sweptNetwork(clients, servers, law), Options{})
		if err != nil {
			t.Fatal(err)
		}
		c := solution.Classes[0]
		return math.Log(c.Throughput / c.ThroughputInterval[0]), math.Log(c.ThroughputInterval[1] / c.Throughput)
	}
	plain := func(margin float64) bool { return math.Abs(margin-0.05) < 1e-6 }
	if below, above := margins(20, 128, Law{}); !plain(below) || !plain(above) {
		t.Errorf("servers that stay idle widened the interval to %v and %v", below, above)
	}
	if below, above := margins(200, 64, Law{}); below < 0.4 || !plain(above) {
		t.Errorf("a rate that still climbs may meet a limit, but cannot beat constant service; got %v and %v", below, above)
	}
	if below, above := margins(200, 64, Law{Shared: 0.2}); below > 0.07 || above > 0.07 {
		t.Errorf("a rate that has levelled off should stay nearly certain; got %v and %v", below, above)
	}
	if below, _ := margins(200, 2, Law{}); below < 0.15 {
		t.Errorf("a pool below the measured sizes has a margin of only %v", below)
	}
}
