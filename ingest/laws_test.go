package ingest

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/operational"
)

func lawsOf(t *testing.T, text string, period time.Duration) *operational.Analysis {
	t.Helper()
	return operational.Analyze(rollUp(t, Options{Period: period}, text))
}

func TestArrivalsWeighMeansWhereNoCompletionsAreCounted(t *testing.T) {
	for _, column := range []string{"response_time", "service_time"} {
		text := "start,end,device,arrivals," + column + "\n"
		for i := 0; i < 2000; i += 2 {
			text += fmt.Sprintf("%d,%d,d,10,0.001\n%[2]d,%d,d,90,0.002\n", i, i+1, i+2)
		}
		row := lawsOf(t, text, 0).Rows[0]
		got := row.ResponseTime
		if column == "service_time" {
			got = row.ServiceTime
		}
		if !(math.Abs(got-0.0019) < 1e-12) {
			t.Errorf("%s = %v, want 0.0019", column, got)
		}
	}
}

func TestJobsOfTheSystemCountOnce(t *testing.T) {
	for name, rows := range map[string]string{
		"a change of class":  "1,d,a,0,1\n1,e,b,1,2\n",
		"visits without job": "1,d,a,0,2\nNA,e,a,0,1\nNaN,e,a,1,2\n,e,a,2,3\n",
	} {
		row := lawsOf(t, "job,device,class,arrival_time,completion_time\n"+rows, 0).Rows[0]
		if row.Device != operational.System || row.Completions != 1 || row.ResponseTime != 2 {
			t.Errorf("%s: got %+v, want one job of 2 s", name, row)
		}
	}
}

func TestALongVisitDoesNotBreakLittlesLaw(t *testing.T) {
	var text strings.Builder
	text.WriteString("device,servers,arrival_time,completion_time\nd,2,0,200\n")
	for i := range 3000 {
		fmt.Fprintf(&text, "d,2,%.1f,%.1[1]f1\n", float64(i)/10)
	}
	if findings := lawsOf(t, text.String(), time.Minute).Findings; len(findings) > 0 {
		t.Errorf("got %+v, want no finding", findings)
	}
}

func TestNaNInParquetIsNotMeasured(t *testing.T) {
	stored := sparkFile(t, 1200, func(_ int, row *sparkRow) {
		if row.Busy == nil {
			row.Busy = new(math.NaN())
		}
	})
	wantSameLog(t, folderOf(t, "log.parquet", stored), sameLogAsCSV(t, 1200))
}
