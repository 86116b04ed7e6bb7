//go:build linux

// Lab measures a small middleware in front of a real memcached, over a sweep of
// clients and workers, and writes the logs that ../README.md describes.
//
// It listens on loopback only, starts and stops its own memcached, and gives up
// if the sweep takes much longer than planned.
package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A sweep is the set of runs to make, and how to make each.
type sweep struct {
	clients, workers counts
	repetitions      int
	warmUp, interval time.Duration
	intervals        int
	linkDelay        time.Duration
	meanKeys         int
	seed             uint64
	memcached, out   string
}

// A setting is one run of the sweep.
type setting struct{ clients, workers, repetition int }

func (s setting) label() string {
	return fmt.Sprintf("c%02d-w%02d-r%d", s.clients, s.workers, s.repetition)
}

func main() {
	s := sweep{clients: counts{1, 4, 8, 12, 16, 32, 64}, workers: counts{2, 4, 8, 16, 32}}
	flag.Var(&s.clients, "clients", "client counts")
	flag.Var(&s.workers, "workers", "worker counts")
	flag.IntVar(&s.repetitions, "repetitions", 3, "runs of each setting")
	flag.DurationVar(&s.warmUp, "warm-up", 300*time.Millisecond, "time before a run is recorded")
	flag.DurationVar(&s.interval, "interval", 500*time.Millisecond, "length of a log row")
	flag.IntVar(&s.intervals, "intervals", 3, "rows per run and device")
	flag.DurationVar(&s.linkDelay, "link-delay", time.Millisecond, "emulated round trip from a worker to memcached")
	flag.IntVar(&s.meanKeys, "keys", 1000, "mean number of keys in a request")
	flag.Uint64Var(&s.seed, "seed", 1, "seed for the requests and the order of the runs")
	flag.StringVar(&s.memcached, "memcached", "memcached", "command that starts memcached")
	flag.StringVar(&s.out, "out", "", "folder for the logs (required)")
	flag.Parse()
	if s.out == "" || flag.NArg() > 0 || min(s.repetitions, s.intervals, s.meanKeys) < 1 || s.interval <= 0 {
		flag.Usage()
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.measure(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab:", err)
		os.Exit(1)
	}
}

func (s sweep) measure(ctx context.Context) error {
	// A worker blocks in system calls. With a scheduler slot each, none waits for Go to hand one over.
	runtime.GOMAXPROCS(slices.Max(s.workers) + 4)

	random := rand.New(rand.NewPCG(s.seed, 0))
	settings := s.shuffledSettings(random)
	length := s.warmUp + time.Duration(s.intervals)*s.interval
	ctx, cancel := context.WithTimeout(ctx, time.Duration(len(settings))*(length+time.Second)+10*time.Second)
	defer cancel()

	cache, err := startMemcached(ctx, s.memcached)
	if err != nil {
		return err
	}
	defer cache.stop()
	bench := testBench{cache: cache, requests: makeRequests(random, s.meanKeys), linkDelay: s.linkDelay}

	logs := newLogs()
	for i, setting := range settings {
		r, err := bench.run(ctx, setting, length)
		if err != nil {
			return fmt.Errorf("run %s: %w", setting.label(), err)
		}
		logs.addIntervals(r, s.warmUp, s.interval, s.intervals)
		fmt.Fprintf(os.Stderr, "%d/%d %s: %.0f requests/s, memcached %.0f%% busy\n", i+1, len(settings),
			setting.label(), float64(len(r.system))/r.length.Seconds(), 100*r.cacheBusy.Seconds()/r.length.Seconds())
	}
	traced, err := bench.run(ctx, setting{clients: 8, workers: 4}, 400*time.Millisecond)
	if err != nil {
		return fmt.Errorf("traced run: %w", err)
	}
	logs.addEvents(traced)
	return logs.write(s.out)
}

// shuffledSettings mixes the runs, so that a slow spell of the machine does not
// look like an effect of one setting.
func (s sweep) shuffledSettings(random *rand.Rand) []setting {
	var settings []setting
	for _, clients := range s.clients {
		for _, workers := range s.workers {
			for repetition := range s.repetitions {
				settings = append(settings, setting{clients, workers, repetition + 1})
			}
		}
	}
	random.Shuffle(len(settings), func(i, j int) { settings[i], settings[j] = settings[j], settings[i] })
	return settings
}

// counts is a flag that holds positive numbers joined by commas.
type counts []int

func (c *counts) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(*c)), "[]"), " ", ",")
}

func (c *counts) Set(text string) error {
	*c = nil
	for word := range strings.SplitSeq(text, ",") {
		n, err := strconv.Atoi(word)
		if err != nil || n < 1 || n > 500 {
			return fmt.Errorf("%q is not a count from 1 to 500", word)
		}
		*c = append(*c, n)
	}
	return nil
}
