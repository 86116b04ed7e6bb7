// Package counter turns readings of cumulative counters into intervals.
package counter

import (
	"context"

	"github.com/headroom-capacity/headroom/ingest/internal/record"
)

// A Set gathers the readings of one source, from all its files and in any order.
// The zero Set is ready, and safe for concurrent use.
type Set struct{}

// Flush hands over the intervals between the readings, and empties the set.
func (s *Set) Flush(context.Context, record.Sink) error { return nil }

// Close frees what a set holds if it is not to be flushed.
func (s *Set) Close() {}
