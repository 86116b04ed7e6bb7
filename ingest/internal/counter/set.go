// Package counter turns readings of cumulative counters into intervals.
//
//  1. A Set gathers the readings of a source, from all its files and in any
//     order. Past a fixed size it keeps them in a temporary file.
//  2. Flush goes through each series in order of time and takes differences.
//  3. Where a counter falls, the rates around the fall tell a wrap from a restart,
//     a small step back or a stray reading. An interval that cannot be known is
//     left out and reported, so that none becomes a spike.
package counter

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/headroom-capacity/headroom/ingest/internal/record"
)

// maxSeries bounds the memory that names take.
const maxSeries = 1 << 20

// A Value is a counter's reading. Its whole part is exact, as a float is not
// near the top of 64 bits.
type Value struct {
	Whole    uint64
	Fraction float64
}

// ValueOf converts a number that is finite and not negative.
func ValueOf(v float64) Value {
	if v >= math.MaxUint64 {
		return Value{math.MaxUint64, v - math.MaxUint64}
	}
	whole, fraction := math.Modf(v)
	return Value{uint64(whole), fraction}
}

func (v Value) float() float64 { return float64(v.Whole) + v.Fraction }

func (v Value) minus(other Value) float64 {
	if v.Whole < other.Whole {
		return -other.minus(v)
	}
	return float64(v.Whole-other.Whole) + (v.Fraction - other.Fraction)
}

// A Total is the reading of one counter. Arrivals, Completions and BusyTime give
// their differences. ResponseTime and ServiceTime are sums over jobs, and give
// means over the Completions of the same instant. QueueLength is in job-seconds.
type Total struct {
	Field      record.Field
	Value      Value
	Times, Per float64 // a difference * Times / Per is in base units
}

// A Reading is what the counters of one series showed at one instant. Readings
// of one series and instant are joined, so each may hold a single Total.
type Reading struct {
	record.Series
	File   string // or the server
	Line   int64  // 0 if there is none
	Time   int64  // Unix nanoseconds
	Totals []Total
	// Gauges, if not nil, holds plain values for the interval that ends at Time.
	Gauges *record.Interval
}

// A Set gathers the readings of one source. The zero Set is ready, and safe for
// concurrent use.
type Set struct {
	mu      sync.Mutex
	series  []record.Series
	idOf    map[record.Series]uint32
	origins []origin
	store   store
}

// An origin is what the entries from one column of one file share.
type origin struct {
	file       string
	times, per float64
}

// Add keeps a reading.
func (s *Set) Add(r *Reading) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	id, known := s.idOf[r.Series]
	if !known {
		if len(s.series) >= maxSeries {
			return fmt.Errorf("%s: counters have more than %d series, which is the limit", r.File, maxSeries)
		}
		if s.idOf == nil {
			s.idOf = map[record.Series]uint32{}
		}
		id = uint32(len(s.series))
		s.idOf[r.Series], s.series = id, append(s.series, r.Series)
	}
	e := entry{series: id, time: r.Time, line: r.Line}
	for _, t := range r.Totals {
		e.field, e.value, e.origin = t.Field, t.Value, s.originOf(origin{r.File, t.Times, t.Per})
		s.store.add(e)
	}
	for f := range record.NumFields {
		if r.Gauges != nil && r.Gauges.Has(f) && f != record.Duration {
			e.field, e.gauge, e.value, e.origin = f, true, Value{Fraction: r.Gauges.Values[f]}, s.originOf(origin{r.File, 1, 1})
			s.store.add(e)
		}
	}
	return s.store.spillIfFull(s.compare)
}

// originOf looks only at the latest origins, as files come one or two at a time.
func (s *Set) originOf(o origin) uint32 {
	from := max(0, len(s.origins)-64)
	if at := slices.Index(s.origins[from:], o); at >= 0 {
		return uint32(from + at)
	}
	s.origins = append(s.origins, o)
	return uint32(len(s.origins) - 1)
}

// Flush hands over the intervals between the readings, and empties the set.
func (s *Set) Flush(ctx context.Context, sink record.Sink) error {
	defer s.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	var w *walker
	count := 0
	err := s.store.each(s.compare, func(e *entry) error {
		if count++; count%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if w == nil || w.series != s.series[e.series] {
			if err := w.finish(); err != nil {
				return err
			}
			w = &walker{series: s.series[e.series], sink: sink}
		}
		return w.add(e, &s.origins[e.origin])
	})
	if err != nil {
		return err
	}
	return w.finish()
}

// Close frees what a set holds if it is not to be flushed.
func (s *Set) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.store.close()
	s.series, s.idOf, s.origins = nil, nil, nil
}
