package main

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/solve"
)

//go:embed peers
var peerSources embed.FS

const repetitions = 5

// A size describes a closed network whose demands per server are 1 to 30 ms.
type size struct{ classes, jobs, stations, servers int }

func (s size) String() string {
	text := fmt.Sprintf("%s of %s, %s", units.Plural(s.classes, "class"), units.Plural(s.jobs, "job"), units.Plural(s.stations, "station"))
	if s.servers > 1 {
		text += " of " + units.Plural(s.servers, "server")
	}
	return text
}

func (s size) network() *solve.Network {
	random, n := rand.New(rand.NewPCG(1, 1)), &solve.Network{}
	for c := range s.classes {
		n.Classes = append(n.Classes, solve.Class{Name: fmt.Sprint("c", c), Population: float64(s.jobs), ThinkTime: random.Float64()})
	}
	for k := range s.stations {
		station := solve.Station{Name: fmt.Sprint("s", k), Servers: s.servers, Demand: map[string]float64{}}
		for _, c := range n.Classes {
			station.Demand[c.Name] = (0.001 + 0.029*random.Float64()) * float64(s.servers)
		}
		n.Stations = append(n.Stations, station)
	}
	return n
}

// A timing is the median time of some runs, and the first class's throughput.
type timing struct{ seconds, throughput float64 }

func median(runs int, run func() (timing, error)) (timing, error) {
	timings := make([]timing, runs)
	for i := range timings {
		var err error
		if timings[i], err = run(); err != nil {
			return timing{}, err
		}
	}
	slices.SortFunc(timings, func(a, b timing) int { return cmp.Compare(a.seconds, b.seconds) })
	return timings[runs/2], nil
}

func timeHeadroom(ctx context.Context, n *solve.Network, method solve.Method, runs int) (timing, error) {
	return median(runs, func() (timing, error) {
		runtime.GC()
		start := time.Now()
		solution, err := solve.Solve(ctx, n, solve.Options{Method: method})
		if err != nil {
			return timing{}, err
		}
		return timing{time.Since(start).Seconds(), solution.Classes[0].Throughput}, nil
	})
}

// timePeer runs a program that times itself, so that starting it does not count.
func timePeer(ctx context.Context, n *solve.Network, command []string) (timing, error) {
	input := fmt.Sprintln(len(n.Classes), len(n.Stations))
	for _, c := range n.Classes {
		input += fmt.Sprintln(int(c.Population), c.ThinkTime)
		for _, s := range n.Stations {
			input += fmt.Sprintln(s.Demand[c.Name])
		}
	}
	return median(3, func() (t timing, err error) {
		peer := exec.CommandContext(ctx, command[0], command[1:]...)
		peer.Stdin = strings.NewReader(input)
		output, err := peer.Output()
		if err == nil {
			_, err = fmt.Sscan(string(output), &t.seconds, &t.throughput)
		}
		return t, err
	})
}

func speed(ctx context.Context) (err error) {
	folder, err := os.MkdirTemp("", "solvers")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	if err := os.CopyFS(folder, peerSources); err != nil {
		return err
	}
	if err := againstPeers(ctx, filepath.Join(folder, "peers")); err != nil {
		return err
	}
	fmt.Println("\n| model | method | time |\n|---|---|--:|")
	for _, c := range []struct {
		size
		method solve.Method
	}{
		{size{50, 100, 1000, 1}, solve.Linearizer}, {size{50, 100, 1000, 8}, solve.Linearizer}, {size{50, 100, 1000, 1}, solve.Schweitzer},
		{size{1, 288, 2, 64}, solve.Exact}, {size{1, 100_000, 5, 1024}, solve.Exact}, {size{3, 60, 5, 8}, solve.Exact},
	} {
		t, err := timeHeadroom(ctx, c.network(), c.method, 3)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %s | %s |\n", c.size, c.method, units.Seconds(t.seconds))
	}
	return nil
}

func againstPeers(ctx context.Context, folder string) error {
	plain, native := filepath.Join(folder, "plain"), filepath.Join(folder, "native")
	for binary, flags := range map[string][]string{plain: {"-O3"}, native: {"-O3", "-march=native", "-ffast-math"}} {
		if output, err := exec.CommandContext(ctx, "gcc", append(flags, "-o", binary, filepath.Join(folder, "mva.c"))...).CombinedOutput(); err != nil {
			return fmt.Errorf("gcc: %w: %s", err, output)
		}
	}
	octave := []string{"octave-cli", "--quiet", "--norc", filepath.Join(folder, "mva.m")}
	cores, large := runtime.GOMAXPROCS(0), size{4, 60, 20, 1}
	defer runtime.GOMAXPROCS(cores)
	fmt.Println("| exact MVA | cores | Headroom | peer | its time | ratio |\n|---|--:|--:|---|--:|--:|")
	for _, c := range []struct {
		size
		cores   int
		peer    string
		command []string
	}{
		{large, cores, "C, `gcc -O3`", []string{plain}},
		{large, 1, "C, `gcc -O3`", []string{plain}},
		{large, cores, "C, `-O3 -march=native -ffast-math`", []string{native}},
		{size{1, 100_000, 50, 1}, cores, "Octave `qncsmva`", octave},
		{size{3, 20, 10, 1}, cores, "Octave `qncmmva`", octave},
	} {
		runtime.GOMAXPROCS(c.cores)
		ours, err := timeHeadroom(ctx, c.network(), solve.Exact, repetitions)
		if err != nil {
			return err
		}
		theirs, err := timePeer(ctx, c.network(), c.command)
		if err != nil {
			return fmt.Errorf("%s: %w", c.peer, err)
		}
		if !(math.Abs(ours.throughput/theirs.throughput-1) < 1e-9) {
			return fmt.Errorf("%s gives a throughput of %v, and Headroom %v", c.peer, theirs.throughput, ours.throughput)
		}
		fmt.Printf("| %s | %d | %s | %s | %s | %s× |\n", c.size, c.cores, units.Seconds(ours.seconds),
			c.peer, units.Seconds(theirs.seconds), units.Number(theirs.seconds/ours.seconds))
	}
	if status, err := os.ReadFile("/proc/self/status"); err == nil {
		fmt.Printf("\nPeak resident memory: %s\n", regexp.MustCompile(`VmHWM:\s*(.*)`).FindSubmatch(status)[1])
	}
	return nil
}
