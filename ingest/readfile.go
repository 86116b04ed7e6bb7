package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/headroom-capacity/headroom/ingest/internal/counter"
	"github.com/headroom-capacity/headroom/ingest/internal/paths"
	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
	"github.com/headroom-capacity/headroom/operational"
)

// unrecognised is the error for a file that is no log of any known kind.
type unrecognised struct{ error }

func (u unrecognised) Unwrap() error { return u.error }

// A fileReading is the reading of one file.
type fileReading struct {
	*reading
	source    Source
	name      string
	content   *content
	constants []table.Constant
	counters  *counter.Set
	to        record.Sink
}

// readFile sends the rows of a file to a sink. Whatever goes wrong, the error names the file.
func (r *reading) readFile(ctx context.Context, source Source, f file, sink record.Sink, counters *counter.Set) (input operational.Input, err error) {
	c, err := r.open(ctx, f)
	if err != nil {
		return input, err
	}
	defer c.close()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is corrupt, or of a kind that cannot be read (%v)", cause)
		}
		switch {
		case ctx.Err() != nil:
			err = ctx.Err()
		case c.failure != nil:
			err = fmt.Errorf("%s: %w", f.name(), c.failure) // not the half row that it left
		case err != nil && !strings.Contains(err.Error(), f.name()):
			err = fmt.Errorf("%s: %w", f.name(), err)
		}
	}()
	reading := fileReading{
		reading: r, source: source, name: f.name(), content: c, counters: counters, to: sink,
		constants: append(source.runConstants(f.path), paths.Partitions(f.path)...),
	}
	input.Name = f.name()
	input.Format, input.Rows, err = reading.read(ctx)
	if !f.pipe {
		c.meter.advance(max(0, f.size-c.meter.bytes))
	}
	return input, err
}

func (f *fileReading) read(ctx context.Context) (format string, rows int64, err error) {
	if _, err := f.content.Peek(1); errors.Is(err, io.EOF) {
		return "", 0, fmt.Errorf("%s: %w: the file is empty", f.name, ErrNoRows)
	} else if err != nil {
		return "", 0, paths.Explain(f.name, err)
	}
	if advice := f.content.foreign(); advice != "" {
		return "", 0, unrecognised{fmt.Errorf("%s: %s", f.name, advice)}
	}
	return f.readText(ctx)
}

func (f *fileReading) readText(ctx context.Context) (format string, rows int64, err error) {
	in, err := f.source.openText(f.name, f.content, f.constants, f.counters)
	if err != nil {
		return "", 0, unrecognised{err}
	}
	rows, err = in.read(ctx, f.to)
	return in.format, rows, err
}
