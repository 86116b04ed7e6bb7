package report

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"strconv"
	"testing"

	"github.com/headroom-capacity/headroom/operational"
)

func TestLawsCSVKeepsItsOrderAcrossBlocks(t *testing.T) {
	for _, n := range []int{0, 1, 1024, 5000} {
		rows := make([]operational.Row, n)
		for i := range rows {
			rows[i].Duration = float64(i)
		}
		document := Laws(&operational.Analysis{Rows: rows})
		var out bytes.Buffer
		if err := document.Write(&out, CSV); err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(&out).ReadAll()
		if err != nil || len(records) != n+1 {
			t.Fatalf("%d rows gave %d records, %v", n, len(records), err)
		}
		for i, record := range records[1:] {
			if record[3] != strconv.Itoa(i) {
				t.Fatalf("row %d of %d has the duration of row %s", i, n, record[3])
			}
		}
		reader, closed := io.Pipe()
		_ = reader.Close()
		if err := document.Write(closed, CSV); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("writing %d rows to a closed pipe gave %v", n, err)
		}
	}
}
