// Package ingest reads logs from files and servers into observation periods.
package ingest

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/headroom-capacity/headroom/operational"
)

// Options say how rows become periods.
type Options struct {
	// Period is the length of clock-aligned periods. If it is 0, rows that share
	// a label form a period, and all others form one period.
	Period time.Duration
	// Finest, where Period is 0, puts unlabelled rows into the shortest
	// clock-aligned periods that the sampling and a fixed memory budget allow.
	// Calibration builds its windows from those.
	Finest bool
	// From and To keep only the time between them. Zero means no limit.
	From, To time.Time
	// Devices override what the logs say.
	Devices []Device
	// Defaults holds settings for every source that does not state its own.
	Defaults Source
	// BadRows, if not nil, receives the rows that cannot be read, and reading goes on.
	BadRows io.Writer
	// Stdin is what the path "-" reads.
	Stdin io.Reader
	// Progress, if not nil, is told the bytes read so far and in all (0 if unknown).
	Progress func(done, total int64)
}

// A Device states what a log leaves out about a device.
type Device struct {
	Name    string `yaml:"name"`
	Servers int    `yaml:"servers"` // for rows that give none
	Ignore  bool   `yaml:"ignore"`  // leave the device out
}

// Read rolls the sources up into periods.
func Read(_ context.Context, _ []Source, _ Options) (*operational.Log, error) {
	return nil, errors.New("reading logs is not built yet")
}
