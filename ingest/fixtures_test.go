package ingest

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/operational"
)

// folderOf writes files, given as a name and its content in turn, and returns their folder.
func folderOf(t testing.TB, namesAndContents ...string) string {
	t.Helper()
	folder := t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		path := filepath.Join(folder, pair[0])
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(pair[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

// tryFiles reads each content as a file of one folder. Spaces stand for line breaks.
func tryFiles(t testing.TB, opts Options, contents ...string) (*operational.Log, error) {
	t.Helper()
	var files []string
	for i, content := range contents {
		files = append(files, fmt.Sprintf("log%d.csv", i+1), strings.Join(strings.Fields(content), "\n")+"\n")
	}
	return Read(context.Background(), []Source{{Path: folderOf(t, files...)}}, opts)
}

func rollUp(t testing.TB, opts Options, contents ...string) *operational.Log {
	t.Helper()
	log, err := tryFiles(t, opts, contents...)
	if err != nil {
		t.Fatal(err)
	}
	return log
}

func observed(t testing.TB, log *operational.Log, period int, device, class string) operational.Observation {
	t.Helper()
	if period >= len(log.Periods) {
		t.Fatalf("there are %d periods, want more than %d", len(log.Periods), period)
	}
	o, found := log.Periods[period].Find(device, class)
	if !found {
		t.Fatalf("period %d has no %s/%s: %+v", period, device, class, log.Periods[period].Observations)
	}
	return o
}

func agree(a, b float64) bool {
	return math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= 1e-9*max(math.Abs(a), math.Abs(b))+1e-12
}

// wantFigures takes what was got and what is wanted, in turn.
func wantFigures(t testing.TB, gotAndWant ...float64) {
	t.Helper()
	for i := 0; i < len(gotAndWant); i += 2 {
		if got, want := gotAndWant[i], gotAndWant[i+1]; !agree(got, want) {
			t.Errorf("figure %d is %v, want %v", i/2+1, got, want)
		}
	}
}

// wantWarnings checks the codes of all findings above info.
func wantWarnings(t testing.TB, log *operational.Log, codes ...string) {
	t.Helper()
	var got []string
	for _, f := range log.Findings {
		if f.Severity != finding.Info {
			got = append(got, f.Code)
		}
	}
	if slices.Sort(got); !slices.Equal(slices.Compact(got), codes) {
		t.Errorf("the warnings are %v, want %v: %+v", got, codes, log.Findings)
	}
}

func wantFailure(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v, want one with %q", err, part)
		}
	}
}

// differenceOf compares the periods of two logs, allowing for rounding. It returns "" if they agree.
func differenceOf(a, b *operational.Log) string {
	if len(a.Periods) != len(b.Periods) {
		return fmt.Sprintf("%d periods against %d", len(a.Periods), len(b.Periods))
	}
	figures := func(o operational.Observation) (all []float64) {
		for _, s := range []operational.Sum{o.Arrivals, o.Completions, o.Busy, o.Queue, o.Servers, o.Population, o.Response, o.Service, o.Think} {
			all = append(all, s.Total, s.Weight)
		}
		return append(all, o.Duration)
	}
	for i, p := range a.Periods {
		q := b.Periods[i]
		if p.Label != q.Label || len(p.Observations) != len(q.Observations) {
			return fmt.Sprintf("period %q with %d observations against %q with %d", p.Label, len(p.Observations), q.Label, len(q.Observations))
		}
		for j, o := range p.Observations {
			if other := q.Observations[j]; o.Device != other.Device || o.Class != other.Class || !slices.EqualFunc(figures(o), figures(other), agree) {
				return fmt.Sprintf("in period %q:\n%+v against\n%+v", p.Label, o, other)
			}
		}
	}
	return ""
}
