package ingest

import (
	"bytes"
	"strings"
	"testing"
	"time"
)

func TestWrittenRowsReadBackTheSame(t *testing.T) {
	for name, text := range map[string]string{
		"counts":   regularHeader + strings.Join(regularRows(3, 100, 17*time.Second, 10*time.Second), ""),
		"rates":    "time,device,servers,throughput,service_time,response_time\n10,db,2,5,0.1,0.3\n20.2,db,2,0,,\n29.9,db,2,7,0.2,0.7\n90,db,4,1,1,1\n",
		"jitter":   "time,duration,device,completions\n10,10,db,1\n19,10,db,2\n30.5,10,db,3\n",
		"unsorted": "start,end,device,completions\n60,120,db,1\n0,60,db,2\n0,60,db,2\n",
		"labels":   "period,duration,device,throughput,population,think_time\nz,10,system,5,4,0.5\na,20,system,7,8,0.5\n",
		"servers":  "start,end,device,class,servers,utilization\n0,10,cpu,,4,0.5\n0,10,cpu,a,,0.25\n",
		"visits":   "job,device,class,arrival_time,completion_time\n1,cpu,a,0.5,50\n1,disk,a,50,130.25\n2,cpu,b,20,70\n",
		"names":    "start,end,device,class,completions\n0,1,=1+1,-x,1\n0,1,''=y,\"a,\"\"b\"\"\nc\",2\n0,1,@sum,größe,3\n",
	} {
		sources := []Source{{Path: folderOf(t, "log.csv", text)}}
		for _, format := range []Format{CSV, Parquet, Arrow} {
			for _, periods := range [][2]time.Duration{{0, 0}, {0, time.Minute}, {time.Minute, time.Minute}} {
				if name == "labels" && periods[1] > 0 {
					continue
				}
				want, err := Read(t.Context(), sources, Options{Period: periods[1]})
				if err != nil {
					t.Fatal(err)
				}
				var stored bytes.Buffer
				if _, _, err = Write(t.Context(), &stored, format, sources, Options{Period: periods[0]}); err != nil {
					t.Fatalf("%s as %s: %v", name, format, err)
				}
				if format == CSV && (strings.Contains(stored.String(), ",=") || strings.Contains(stored.String(), ",@")) {
					t.Errorf("a spreadsheet would run a cell of %s", &stored)
				}
				got, err := Read(t.Context(), []Source{{Path: "-"}}, Options{Period: periods[1], Stdin: &stored})
				if err != nil {
					t.Fatalf("%s from %s: %v", name, format, err)
				}
				if difference := differenceOf(got, want); difference != "" {
					t.Errorf("%s through %s with periods %v: %s", name, format, periods, difference)
				}
			}
		}
	}
}
