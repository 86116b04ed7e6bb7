package ingest

import (
	"context"
	"errors"
	"io"

	"github.com/headroom-capacity/headroom/ingest/internal/counter"
	"github.com/headroom-capacity/headroom/ingest/internal/delimited"
	"github.com/headroom-capacity/headroom/ingest/internal/mapping"
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// A textInput is an open file of text whose format is known.
type textInput struct {
	format string
	// read reads the whole file with care, and returns the number of rows.
	read func(context.Context, record.Sink) (int64, error)
	// csv and plan are set for a delimited table. A fast reader that takes the
	// place of read ends with finish.
	csv  *delimited.Table
	plan *mapping.Plan
}

// openText recognises the format of a file that is not Parquet or Arrow.
func (s Source) openText(string, io.Reader, []table.Constant, *counter.Set) (*textInput, error) {
	return nil, errors.New("reading text is not built yet")
}

// finish hands over what the plan held back, and the findings about the file.
func (t *textInput) finish(sink record.Sink) error { return t.plan.Close(sink) }
