// Package delimited reads CSV and its relatives as people save them.
package delimited

import (
	"io"

	"github.com/headroom-capacity/headroom/ingest/internal/record"
	"github.com/headroom-capacity/headroom/ingest/internal/table"
)

// A Table is a file whose delimiter and header have been found.
type Table struct {
	Head table.Head
	// Delimiter parts the cells. A space stands for any run of blanks.
	Delimiter byte
	// Width is the number of cells in a usual row.
	Width int
	// Line is the number of the first line after the header.
	Line int64
	// Offset is where that line starts in the file, or -1 if the text was recoded.
	Offset int64
}

// Body returns the text after the header, as UTF-8. It can be read once.
func (t *Table) Body() io.Reader { return nil }

// A Scanner reads the rows in any part of a table's body.
type Scanner struct{}

// NewScanner returns a scanner for one goroutine.
func (t *Table) NewScanner() *Scanner { return &Scanner{} }

// Scan calls visit with each row in text, which holds whole rows and starts at
// the given line. It passes over blank rows, comments and repeated headers, and
// reports ragged rows to sink.BadRow. It returns the number of rows.
func (s *Scanner) Scan(text []byte, line int64, sink record.Sink, visit func(*table.Row, record.Sink) error) (int64, error) {
	return 0, nil
}
