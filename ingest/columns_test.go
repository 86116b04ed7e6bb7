package ingest

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/headroom-capacity/headroom/operational"
)

var newYear = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// sameLogAsCSV reads the log that testdata/parquet/duckdb.sql describes.
func sameLogAsCSV(t *testing.T, rows int) *operational.Log {
	var text strings.Builder
	text.WriteString(regularHeader)
	for i := range rows {
		busy, start := fmt.Sprint(float64(i%40)/8), newYear.Unix()+int64(i/3*10)
		if i%11 == 0 {
			busy = ""
		}
		fmt.Fprintf(&text, "%d,%d,d%d,%d,%s\n", start, start+10, i%3, i%7, busy)
	}
	return rollUp(t, Options{Period: 10 * time.Minute}, text.String())
}

func wantSameLog(t *testing.T, path string, want *operational.Log) {
	t.Helper()
	for _, careful := range []bool{false, true} {
		got := outcomeOf(path, Options{Period: 10 * time.Minute}, careful, 0)
		if got.log == nil {
			t.Fatal(got.failure)
		}
		if difference := differenceOf(got.log, want); difference != "" {
			t.Errorf("%s: %s", filepath.Base(path), difference)
		}
	}
}

func TestParquetFromDuckDB(t *testing.T) {
	paths, _ := filepath.Glob("testdata/parquet/*.parquet")
	want := sameLogAsCSV(t, 1200)
	for _, path := range paths {
		wantSameLog(t, path, want)
	}
	wantFigures(t, float64(len(paths)), 5)
}

// A sparkRow has its times as Spark writes them.
type sparkRow struct {
	Start       deprecated.Int96 `parquet:"start"`
	End         time.Time        `parquet:"end,timestamp(microsecond),delta"`
	Device      string           `parquet:"device,delta"`
	Completions uint32           `parquet:"completions,dict"`
	Busy        *float64         `parquet:"busy_time,optional"`
}

func sparkFile(t testing.TB, rows int, change func(i int, row *sparkRow), options ...parquet.WriterOption) string {
	var all []sparkRow
	for i := range rows {
		since := time.Duration(i/3) * 10 * time.Second
		ofDay := uint64(since % (24 * time.Hour))
		row := sparkRow{
			Start: deprecated.Int96{uint32(ofDay), uint32(ofDay >> 32), 2461042 + uint32(since/(24*time.Hour))},
			End:   newYear.Add(since + 10*time.Second), Device: fmt.Sprint("d", i%3), Completions: uint32(i % 7),
		}
		if i%11 > 0 {
			row.Busy = new(float64(i%40) / 8)
		}
		if change != nil {
			change(i, &row)
		}
		all = append(all, row)
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, all, options...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestParquetInManyGroupsAndPages(t *testing.T) {
	const rows = 20_000
	want := sameLogAsCSV(t, rows)
	for _, options := range [][]parquet.WriterOption{
		{parquet.MaxRowsPerRowGroup(300), parquet.DataPageVersion(1)},
		{parquet.MaxRowsPerRowGroup(7001), parquet.PageBufferSize(999), parquet.Compression(&parquet.Snappy)},
	} {
		stored := sparkFile(t, rows, nil, options...)
		wantSameLog(t, folderOf(t, "log.parquet", stored), want)
		wantSameLog(t, folderOf(t, "log.parquet.gz", gzipped(stored)), want)
	}
}

func TestParquetReportsItsFirstBadRow(t *testing.T) {
	folder := folderOf(t, "log.parquet", sparkFile(t, 9000, func(i int, row *sparkRow) {
		switch i {
		case 4321:
			row.End = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)
		case 4600:
			row.Busy = new(-1.0)
		}
	}, parquet.MaxRowsPerRowGroup(500)))
	_, err := Read(t.Context(), []Source{{Path: folder}}, Options{})
	wantFailure(t, err, `log.parquet:4322: column "end"`, "9999")
	opts := Options{BadRows: new(bytes.Buffer)}
	if fast, careful := outcomeOf(folder, opts, false, 0), outcomeOf(folder, opts, true, 0); fast.skipped != careful.skipped || strings.Count(fast.skipped, "\n") != 3 {
		t.Errorf("skipped fast:\n%s\nand with care:\n%s", fast.skipped, careful.skipped)
	}
}

func TestAListIsNoMeasure(t *testing.T) {
	source := Source{Path: "testdata/parquet/snappy.parquet", Columns: map[string]Column{"arrivals": {Name: "host.rack"}}}
	log, err := Read(t.Context(), []Source{source}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	o := observed(t, log, 0, "d0", "all")
	wantFigures(t, o.Arrivals.Total, o.Completions.Total)
	source.Columns["arrivals"] = Column{Name: "extra"}
	_, err = Read(t.Context(), []Source{source}, Options{})
	wantFailure(t, err, "a list")
}

func storedSamples(t testing.TB) (samples [][]byte) {
	paths, _ := filepath.Glob("testdata/parquet/*.parquet")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		samples = append(samples, data)
	}
	var arrow bytes.Buffer
	if _, _, err := Write(context.Background(), &arrow, Arrow, []Source{{Path: "-"}}, Options{Stdin: strings.NewReader(firstMinute)}); err != nil {
		t.Fatal(err)
	}
	return append(samples, []byte(sparkFile(t, 40, nil)), arrow.Bytes(), arrow.Bytes()[8:])
}

// FuzzStoredTables asks only that a damaged file gives a log or a short error that names it.
func FuzzStoredTables(f *testing.F) {
	for _, sample := range storedSamples(f) {
		f.Add(sample)
		for i := range 40 {
			damaged := bytes.Clone(sample)
			damaged[len(sample)-1-i*i*len(sample)/1600] ^= byte(0x80>>(i%8) | i%2*0x7f)
			f.Add(damaged)
		}
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, data []byte) {
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(t.Context(), []Source{{Path: path}}, Options{}); err != nil && (!strings.Contains(err.Error(), path) || len(err.Error()) > 2000 || strings.Contains(err.Error(), "runtime error")) {
			t.Errorf("the error is %v", err)
		}
	})
}
