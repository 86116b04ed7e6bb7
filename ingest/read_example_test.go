package ingest_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/headroom-capacity/headroom/ingest"
)

func ExampleRead() {
	rows := strings.NewReader(`start,end,device,completions,busy_time
2026-01-01T00:00:00Z,2026-01-01T00:30:00Z,disk,9000,360
2026-01-01T00:30:00Z,2026-01-01T01:30:00Z,disk,54000,2160
`)
	measured, err := ingest.Read(context.Background(), []ingest.Source{{Path: "-"}}, ingest.Options{Period: time.Hour, Stdin: rows})
	if err != nil {
		log.Fatal(err)
	}
	for _, period := range measured.Periods {
		disk, _ := period.Total("disk")
		fmt.Printf("%s: %.0f s observed, %.0f a second, %.0f%% busy\n", period.Label, disk.Duration, disk.Completions.Mean(), 100*disk.Busy.Mean())
	}
	// Output:
	// 2026-01-01T00:00:00Z: 3600 s observed, 10 a second, 40% busy
	// 2026-01-01T01:00:00Z: 1800 s observed, 15 a second, 60% busy
}
