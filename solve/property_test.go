package solve_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"github.com/headroom-capacity/headroom/solve"
)

// A family describes random product-form networks.
type family struct {
	closed, open      int // the most classes of each kind
	jobs, servers     int // the most per class and station
	shortest, longest float64
	speedups          bool
}

var (
	smallMixed = family{closed: 3, open: 2, jobs: 3, servers: 4, shortest: 0.01, longest: 1, speedups: true}
	multiclass = family{closed: 3, open: 2, jobs: 25, servers: 16, shortest: 1e-9, longest: 3600, speedups: true}
	balanced   = family{closed: 3, open: 1, jobs: 20, servers: 8, shortest: 0.01, longest: 0.1, speedups: true}
	huge       = family{closed: 1, open: 1, jobs: 100_000, servers: 1024, shortest: 1e-9, longest: 3600}
)

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func (f family) draw(random *rand.Rand) *solve.Network {
	n := &solve.Network{}
	count := func(most int) int { return int(logUniform(random, 1, float64(most)+1)) }
	for c := range 1 + random.IntN(f.closed) {
		think := logUniform(random, f.shortest, f.longest) * float64(random.IntN(2))
		n.Classes = append(n.Classes, solve.Class{Name: fmt.Sprint("closed", c), Population: float64(f.jobs + 1 - count(f.jobs)), ThinkTime: think})
		if random.IntN(2) == 0 {
			n.Classes[c].Population = float64(count(f.jobs))
		}
	}
	for c := range random.IntN(f.open + 1) {
		n.Classes = append(n.Classes, solve.Class{Name: fmt.Sprint("open", c), Open: true, ArrivalRate: 1 / f.longest})
	}
	for k := range 1 + random.IntN(4) {
		s := solve.Station{Name: fmt.Sprint("s", k), Demand: map[string]float64{}}
		switch kind := random.IntN(5); {
		case kind == 0 && k > 0:
			s.Kind = solve.Delay
		case kind <= 2:
			s.Servers = count(f.servers)
		case kind == 3 && f.speedups:
			for range count(2 * f.servers) {
				s.Speedup = append(s.Speedup, logUniform(random, 0.5, 4)) // rising and falling
			}
			s.Servers = random.IntN(f.servers)
		}
		for _, c := range n.Classes {
			if k == 0 || random.IntN(5) > 0 {
				s.Demand[c.Name] = logUniform(random, f.shortest, f.longest)
			}
		}
		n.Stations = append(n.Stations, s)
	}
	scaleOpenLoad(n, 0.05+0.85*random.Float64())
	return n
}

// scaleOpenLoad gives the busiest station that share of its capacity in open load.
func scaleOpenLoad(n *solve.Network, share float64) {
	highest := 0.0
	for _, s := range n.Stations {
		load := 0.0
		for _, c := range n.Classes {
			load += c.ArrivalRate * s.Demand[c.Name]
		}
		highest = max(highest, load/s.Rate(2048), load/200)
	}
	for i := range n.Classes {
		if n.Classes[i].Open {
			n.Classes[i].ArrivalRate *= share / highest
		}
	}
}

func (f family) each(t *testing.T, count int, check func(t *testing.T, n *solve.Network)) {
	t.Helper()
	for seed := range count {
		n := f.draw(rand.New(rand.NewPCG(uint64(seed), uint64(f.jobs))))
		if check(t, n); t.Failed() {
			t.Fatalf("seed %d: %+v", seed, *n)
		}
	}
}

func TestAgreesWithEnumeration(t *testing.T) {
	smallMixed.each(t, 300, func(t *testing.T, n *solve.Network) {
		want := byEnumeration(n)
		sameMeans(t, solved(t, n, solve.Options{}), want, 1e-11)
		got := solved(t, n, solve.Options{Distributions: true})
		sameMeans(t, got, want, 1e-11)
		near(t, "G", math.Exp(*got.LogG), math.Exp(*want.LogG), 1e-11)
		for k, s := range got.Stations {
			var sum, mean float64
			for jobs, p := range s.Distribution {
				sum, mean = sum+p, mean+p*float64(jobs)
			}
			near(t, "total probability", sum, 1, 1e-11)
			near(t, "mean of the distribution", 1+mean, 1+s.QueueLength, 1e-9)
			near(t, "probability of no job", 1+s.Distribution[0], 1+want.Stations[k].Distribution[0], 1e-11)
		}
	})
}

// checkLaws tests Little's law, that populations add up, and that utilizations are shares.
func checkLaws(t *testing.T, n *solve.Network, s *solve.Solution) {
	t.Helper()
	for c, class := range n.Classes {
		x, jobs, time := s.Classes[c].Throughput, 0.0, 0.0
		for _, station := range s.Stations {
			at := station.Classes[c]
			near(t, "queue by Little's law", at.QueueLength, x*at.ResidenceTime, 1e-12)
			jobs, time = jobs+at.QueueLength, time+at.ResidenceTime
		}
		for _, pool := range s.Pools {
			jobs, time = jobs+x*pool.Classes[c].WaitTime, time+pool.Classes[c].WaitTime
		}
		near(t, "response time", s.Classes[c].ResponseTime, time, 1e-12)
		if !class.Open {
			near(t, "population", jobs+x*class.ThinkTime, class.Population, 1e-9)
		}
		if !(x > 0 && time > 0) || math.IsInf(x+time, 0) {
			t.Errorf("%s has throughput %v and response time %v", class.Name, x, time)
		}
	}
	for k, station := range n.Stations {
		work := 0.0
		for c, class := range n.Classes {
			work += s.Classes[c].Throughput * station.Demand[class.Name]
		}
		if work > station.PeakRate()*(1+1e-7) || !(s.Stations[k].Utilization >= 0) {
			t.Errorf("%s does %v of its %v, at a utilization of %v", station.Name, work, station.PeakRate(), s.Stations[k].Utilization)
		}
	}
}

func checkBounds(t *testing.T, n *solve.Network, s *solve.Solution) {
	t.Helper()
	bounds, err := solve.Bounds(n)
	if err != nil {
		t.Fatal(err)
	}
	within := func(what string, v float64, bound solve.Interval) {
		if !(v >= bound[0]*(1-1e-9) && v <= bound[1]*(1+1e-9)) {
			t.Errorf("%s %v lies outside %v", what, v, bound)
		}
	}
	for c, b := range bounds {
		within("throughput", s.Classes[c].Throughput, b.Throughput)
		within("throughput", s.Classes[c].Throughput, b.BalancedThroughput)
		within("response time", s.Classes[c].ResponseTime, b.ResponseTime)
		within("response time", s.Classes[c].ResponseTime, b.BalancedResponseTime)
	}
}

func TestLawsAndBounds(t *testing.T) {
	oneClass := family{closed: 1, jobs: 60, servers: 8, shortest: 0.01, longest: 0.2}
	for f, count := range map[family]int{multiclass: 150, balanced: 150, oneClass: 1000, huge: 30} {
		f.each(t, count, func(t *testing.T, n *solve.Network) {
			s := solved(t, n, solve.Options{Method: solve.Exact})
			checkLaws(t, n, s)
			checkBounds(t, n, s)
		})
	}
}

func TestOpenBounds(t *testing.T) {
	family{closed: 1, jobs: 1, servers: 8, shortest: 0.01, longest: 0.05}.each(t, 500, func(t *testing.T, n *solve.Network) {
		n.Classes[0] = solve.Class{Name: n.Classes[0].Name, Open: true, ArrivalRate: 1}
		scaleOpenLoad(n, 0.7)
		checkBounds(t, n, solved(t, n, solve.Options{}))
	})
}

func TestMVAEqualsConvolution(t *testing.T) {
	for f, count := range map[family]int{multiclass: 100, balanced: 100, huge: 15} {
		f.servers, f.speedups = 1, false
		f.each(t, count, func(t *testing.T, n *solve.Network) {
			byMVA := solved(t, n, solve.Options{})
			// A table of ones is a plain server, which only convolution can take.
			n.Stations[0].Speedup, n.Stations[0].Servers = []float64{1, 1, 1}, 0
			byConvolution := solved(t, n, solve.Options{})
			if byMVA.Method != "mva" || byConvolution.Method != "convolution" {
				t.Errorf("solved by %s and %s", byMVA.Method, byConvolution.Method)
			}
			sameMeans(t, byConvolution, byMVA, 1e-10)
			for k, s := range byMVA.Stations[1:] {
				near(t, "probability of waiting", byConvolution.Stations[k+1].WaitProbability, s.WaitProbability, 1e-10)
			}
		})
	}
}

func TestServersEqualTheirTable(t *testing.T) {
	balanced.each(t, 100, func(t *testing.T, n *solve.Network) {
		want := solved(t, n, solve.Options{})
		for k := range n.Stations {
			if s := &n.Stations[k]; s.Kind != solve.Delay && s.Speedup == nil {
				s.Servers = max(s.Servers, 1) // one server is a plain station
				for jobs := range s.Servers + 2 {
					s.Speedup = append(s.Speedup, float64(jobs+1))
				}
			}
		}
		sameMeans(t, solved(t, n, solve.Options{}), want, 1e-11)
	})
}

// Two equal classes behave as one, which pits the lattice against the line.
func TestSplittingAClassChangesNothing(t *testing.T) {
	family{closed: 1, open: 1, jobs: 200, servers: 64, shortest: 1e-6, longest: 10, speedups: true}.each(t, 40, func(t *testing.T, n *solve.Network) {
		want := solved(t, n, solve.Options{})
		want.Classes = nil
		twin := n.Classes[0]
		twin.Name, twin.Population = "twin", math.Floor(twin.Population/3)
		n.Classes[0].Population -= twin.Population
		n.Classes = append(n.Classes, twin)
		for _, s := range n.Stations {
			s.Demand["twin"] = s.Demand["closed0"]
		}
		sameMeans(t, solved(t, n, solve.Options{}), want, 1e-11)
	})
}

// twoStations solves a cycle of two stations as a birth-death chain in 200-bit numbers.
func twoStations(jobs int, first, second *solve.Station) (throughput, queue float64) {
	number := func(v float64) *big.Float { return new(big.Float).SetPrec(200).SetFloat64(v) }
	weight, total, rate, present := number(1), number(1), number(0), number(0)
	for n := 1; n <= jobs; n++ {
		weight.Mul(weight, number(second.Rate(jobs-n+1))).Quo(weight, number(second.Demand["c"]))
		rate.Add(rate, weight)
		weight.Mul(weight, number(first.Demand["c"])).Quo(weight, number(first.Rate(n)))
		if weight.MantExp(nil) > total.MantExp(nil)+300 { // the earlier terms no longer count
			total = number(0)
		}
		total.Add(total, weight)
		present.Add(present, new(big.Float).Mul(weight, number(float64(n))))
	}
	throughput, _ = rate.Quo(rate, total).Float64()
	queue, _ = present.Quo(present, total).Float64()
	return throughput, queue
}

func TestKeepsItsDigitsAtFullSize(t *testing.T) {
	demand := func(v float64) map[string]float64 { return map[string]float64{"c": v} }
	for name, stations := range map[string][]solve.Station{
		"at the knee":     {{Servers: 1024, Demand: demand(1)}, {Kind: solve.Delay, Demand: demand(96.6)}},
		"two bottlenecks": {{Servers: 1024, Demand: demand(3600)}, {Servers: 512, Demand: demand(1800.01)}},
		"nanoseconds":     {{Servers: 1000, Demand: demand(1e-6)}, {Demand: demand(1e-9)}},
		"retrograde": {
			{Scaling: &solve.Scaling{Laws: []solve.Law{{Weight: 1, Contention: 0.02, Coherency: 1e-7}}}, Demand: demand(0.01)},
			{Kind: solve.Delay, Demand: demand(20.3)},
		},
	} {
		t.Run(name, func(t *testing.T) {
			stations[0].Name, stations[1].Name = "first", "second"
			n := &solve.Network{Classes: []solve.Class{{Name: "c", Population: 100_000}}, Stations: stations}
			got := solved(t, n, solve.Options{})
			throughput, queue := twoStations(100_000, &stations[0], &stations[1])
			near(t, "throughput", got.Classes[0].Throughput, throughput, 1e-10)
			near(t, "queue length", got.Stations[0].QueueLength, queue, 1e-10)
			if !got.Exact {
				t.Errorf("solved by %s", got.Method)
			}
		})
	}
}

func TestApproximationsConvergeAndKeepTheLaws(t *testing.T) {
	many := family{closed: 8, open: 2, jobs: 3000, servers: 64, shortest: 0.001, longest: 1}
	for f, count := range map[family]int{smallMixed: 200, multiclass: 200, balanced: 200, huge: 50, many: 30} {
		f.each(t, count, func(t *testing.T, n *solve.Network) {
			for _, method := range []solve.Method{solve.Schweitzer, solve.Linearizer} {
				s, err := solve.Solve(t.Context(), n, solve.Options{Method: method})
				if err != nil {
					t.Error(err)
					return
				}
				if checkLaws(t, n, s); s.Exact || s.Method != string(method) {
					t.Errorf("method %s, exact %v", s.Method, s.Exact)
				}
			}
		})
	}
}

func TestLinearizerAccuracy(t *testing.T) {
	for servers, target := range map[int]float64{1: 0.003, 8: 0.015} {
		var sum, count float64
		family{closed: 3, jobs: 15, servers: servers, shortest: 0.01, longest: 0.1}.each(t, 200, func(t *testing.T, n *solve.Network) {
			exact := solved(t, n, solve.Options{})
			for c, got := range solved(t, n, solve.Options{Method: solve.Linearizer}).Classes {
				sum, count = sum+math.Abs(got.Throughput/exact.Classes[c].Throughput-1), count+1
			}
		})
		if sum/count > target {
			t.Errorf("with up to %d servers the mean error is %.4f, want at most %v", servers, sum/count, target)
		}
	}
}

func TestSameBitsOnAnyNumberOfCores(t *testing.T) {
	n := &solve.Network{}
	for c, jobs := range []float64{14, 17, 16, 9} {
		n.Classes = append(n.Classes, solve.Class{Name: fmt.Sprint(c), Population: jobs, ThinkTime: float64(c)})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for k := range 600 {
		n.Stations = append(n.Stations, solve.Station{Name: fmt.Sprint(k), Demand: map[string]float64{}})
		for _, c := range n.Classes {
			n.Stations[k].Demand[c.Name] = random.Float64()
		}
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, method := range []solve.Method{solve.Exact, solve.Linearizer} {
		runtime.GOMAXPROCS(1)
		want := solved(t, n, solve.Options{Method: method})
		runtime.GOMAXPROCS(4)
		if got := solved(t, n, solve.Options{Method: method}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s differs on four cores: %v, against %v", method, got.Classes, want.Classes)
		}
	}
}
