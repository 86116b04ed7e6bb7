package arrowlog_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/headroom-capacity/headroom/ingest"
	"github.com/headroom-capacity/headroom/ingest/arrowlog"
)

func Example() {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "time", Type: arrow.FixedWidthTypes.Timestamp_s},
		{Name: "host", Type: arrow.BinaryTypes.String},
		{Name: "completions", Type: arrow.PrimitiveTypes.Int64},
	}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[
		{"time": "2026-01-01T00:01:00", "host": "db", "completions": 600},
		{"time": "2026-01-01T00:02:00", "host": "db", "completions": 1800}]`))
	if err != nil {
		log.Fatal(err)
	}
	records, err := array.NewRecordReader(schema, []arrow.Record{batch})
	if err != nil {
		log.Fatal(err)
	}
	defer records.Release()

	source := ingest.Source{Path: "metrics", Columns: map[string]ingest.Column{"device": {Name: "host"}}}
	measured, err := ingest.Read(context.Background(), []ingest.Source{source},
		ingest.Options{Tables: map[string]ingest.Table{"metrics": arrowlog.Table(records)}})
	if err != nil {
		log.Fatal(err)
	}
	db, _ := measured.Periods[0].Total("db")
	fmt.Println(db.Completions.Mean(), "a second")
	// Output: 20 a second
}
