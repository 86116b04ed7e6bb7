package mapping

import (
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// Direct describes a plan that makes one record of each row, takes each field
// from one column, and keeps no state between rows. A fast reader may then build
// the usual records itself, and must hand every other row to Plan.Row.
//
// A usual interval has at least one measure, each from 0 to its Max, and ends
// after it starts. A usual visit arrives, starts and completes in that order.
// An empty cell leaves a measure out; in a time column it is not usual.
type Direct struct {
	Events bool
	// Labels are the columns that Series reads.
	Labels []int
	// Job is the column of a visit's job, whose name is the trimmed text, or -1.
	Job int
	// Start and End bound an interval. Arrival, Start and Completion are a visit's.
	Start, End, Arrival, Completion Clock
	// Measures of a visit are at most its Servers.
	Measures []Measure
	// Fixed holds the measures that are constants. Each record starts as a copy.
	Fixed record.Interval

	plan *Plan
}

// A Measure is a column of plain numbers, with a point as the decimal mark.
type Measure struct {
	Column     int
	Field      record.Field
	Times, Per float64 // the field is the cell * Times / Per, in that order
	Max        float64 // of the field
	Positive   bool    // 0 is not usual
	Whole      bool    // a fraction is not usual
}

// A Clock is a column of instants. RFC 3339 text and cells of kind Instant mean
// what they say. Direct.Instant reads all other spellings.
type Clock struct {
	Column int // -1 if there is none
	// Tick is the nanoseconds in one unit of a whole number, or 0 if only
	// Direct.Instant can read numbers.
	Tick int64
	// UTC says that a time with no zone is in UTC.
	UTC bool
}

// Series returns the series of a row, of which only the Labels columns need be
// filled. It reports false if the row is not usual. The answer depends on those
// cells alone, so it may be cached.
func (d *Direct) Series(cells []table.Cell) (record.Series, bool) {
	return d.plan.directSeries(cells)
}

// Instant reads a cell of a clock's column as Unix nanoseconds. It reports false
// if the row is not usual. The answer may be cached.
func (d *Direct) Instant(clock Clock, c *table.Cell) (int64, bool) {
	return d.plan.directInstant(clock, c)
}
