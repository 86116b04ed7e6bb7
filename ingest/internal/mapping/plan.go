package mapping

import (
	"errors"

	"github.com/headroom-capacity/headroom/ingest/internal/counter"
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

var errNotBuilt = errors.New("mapping is not built yet")

// A Plan maps the rows of one table. It is for one goroutine: see Clone.
type Plan struct{}

// Compile binds a spec to a table. Readings of cumulative counters go to counters.
func Compile(Spec, table.Head, *counter.Set) (*Plan, error) { return nil, errNotBuilt }

// Row maps one row. A bad row goes to sink.BadRow.
func (p *Plan) Row(*table.Row, record.Sink) error { return errNotBuilt }

// Close hands over what was held back, and the plan's findings.
func (p *Plan) Close(record.Sink) error { return errNotBuilt }

// Used lists the columns that the plan reads. The others may be left Null.
func (p *Plan) Used() []int { return nil }

// Direct describes the plan to a fast reader, or returns nil if it is not direct.
func (p *Plan) Direct() *Direct { return nil }

// Clone returns a direct plan's twin for another goroutine. It needs no Close.
func (p *Plan) Clone() *Plan { return p }

func (p *Plan) directSeries([]table.Cell) (record.Series, bool) { return record.Series{}, false }

func (p *Plan) directInstant(Clock, *table.Cell) (int64, bool) { return 0, false }
