package ingest

import (
	"context"
	"errors"

	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/operational"
)

// readServer reads a source that has no path.
func (s Source) readServer(context.Context, Options, record.SummarySink) (operational.Input, error) {
	return operational.Input{}, errors.New("a source needs a path, or a prometheus or clickhouse block")
}
