//go:build linux

package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestTallyGivesEachIntervalItsShare(t *testing.T) {
	visits := []visit{
		{arrival: 5, start: 8, completion: 12},   // began before the interval
		{arrival: 11, start: 12, completion: 15}, // within it
		{arrival: 14, start: 18, completion: 25}, // ends after it
		{arrival: 20, start: 25, completion: 26}, // belongs to the next
	}
	want := tally{arrivals: 2, completions: 2, busy: 2 + 3 + 2, present: 2 + 4 + 6, response: 7 + 4}
	if got := tallyVisits(visits, 10, 20); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSweepWritesARowPerRunIntervalAndDevice(t *testing.T) {
	if _, err := exec.LookPath("memcached"); err != nil {
		t.Skip("memcached is not installed")
	}
	s := sweep{
		clients: counts{1, 3}, workers: counts{2}, repetitions: 1, intervals: 2, interval: 50 * time.Millisecond,
		meanKeys: 10, memcached: "memcached", out: t.TempDir(),
	}
	if err := s.measure(context.Background()); err != nil {
		t.Fatal(err)
	}
	log, err := os.ReadFile(filepath.Join(s.out, "sweep.csv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, label := range []string{"c01-w02-r1,", "c03-w02-r1,"} {
		if rows := strings.Count(string(log), label); rows != 2*3 {
			t.Errorf("%s has %d rows, want 6", label, rows)
		}
	}
}
