package ingest

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/headroom-capacity/headroom/ingest/internal/rollup"
	"github.com/headroom-capacity/headroom/operational"
)

// An outcome is everything that a reading gives.
type outcome struct {
	log              *operational.Log
	failure, skipped string
}

func outcomeOf(path string, opts Options, careful bool, chunkSize int) (o outcome) {
	var skipped bytes.Buffer
	if opts.BadRows != nil {
		opts.BadRows = &skipped
	}
	r := newReading(opts, rollup.Config{SortMemory: 64 << 10, Budget: 300})
	defer r.sink.Close()
	r.careful, r.chunkSize = careful, chunkSize
	log, err := r.read(context.Background(), []Source{{Path: path}})
	return outcome{log, fmt.Sprint(err), skipped.String()}
}

func (o outcome) String() string {
	if o.log == nil {
		return o.failure
	}
	return fmt.Sprintf("%.1500s\n%+v\n%.600s", fmt.Sprintf("%+v", o.log.Periods), o.log.Findings, o.skipped)
}

// A messyLog makes logs in many spellings, mostly regular and now and then not.
type messyLog struct {
	*rand.Rand
	mess     int // one cell in so many is odd
	spelling int
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (m messyLog) rarely() bool { return m.IntN(m.mess) == 0 }

func (m messyLog) instant(t time.Time) string {
	if m.rarely() && m.IntN(4) == 0 {
		return oneOf(m.Rand, "", "soon", "2026-02-30T00:00:00Z", "2026-01-01T25:00:00Z", "9999-01-01T00:00:00Z", " "+t.Format(time.RFC3339), "2026-01-01T00:00:00+99:00")
	}
	return [...]string{
		t.Format(time.RFC3339Nano), t.Format("2006-01-02 15:04:05.000"), t.In(time.FixedZone("", 19800)).Format(time.RFC3339Nano),
		strconv.FormatInt(t.UnixMilli(), 10), strconv.FormatFloat(float64(t.UnixMilli())/1e3, 'f', -1, 64),
		`"` + t.Format("2006-01-02 15:04:05.999+00") + `"`, t.Format("02 Jan 2006 15:04:05.000"), fmt.Sprint(float64(t.UnixMilli()%1e7) / 1e3 * (1 + 1e-13)),
	}[m.spelling]
}

func (m messyLog) number(v float64) string {
	if m.rarely() {
		return oneOf(m.Rand, "", "", "NA", "0", "-1", "1e2", "2.5e-07", " 3", `"4"`, "5.", ".5", "abc", "1e400", "123456789.123456789", "00012", "7\x00")
	}
	return strconv.FormatFloat(v, 'f', oneOf(m.Rand, -1, 0, 2, 6, 8), 64)
}

func (m messyLog) name(usual string) string {
	if m.rarely() {
		return oneOf(m.Rand, `"`+usual+`"`, " "+usual, `"a,b;c"`, "\"two\nlines\"", `"say ""hi"""`, `5" disk`, "größe", "caf\xe9", "", "all", "'=x", strings.Repeat("long", 12))
	}
	return usual
}

func (m messyLog) text() string {
	columns := oneOf(m.Rand,
		"start end device class arrivals completions busy_time",
		"time device completions busy_time response_time note",
		"class time duration note device completions queue_length servers",
		"start end device throughput utilization response_time_ms",
		"period device start end busy_time",
		"start device completions service_time",
		"job device class arrival_time completion_time",
		"arrival_time start_time completion_time servers device",
	)
	delimiter, ending := oneOf(m.Rand, ",", ",", ";", "\t"), oneOf(m.Rand, "\n", "\n", "\r\n")
	header := strings.ReplaceAll(columns, " ", delimiter)
	lines, origin := []string{header}, time.Date(2026, 1, 1, 23, 50, 0, 0, time.UTC)
	for i := range oneOf(m.Rand, 5, 200, 1300) {
		start := origin.Add(time.Duration(i/4) * 10 * time.Second)
		if m.rarely() {
			start = start.Add(time.Duration(m.IntN(4000)-2000) * time.Millisecond)
		}
		var cells []string
		for column := range strings.FieldsSeq(columns) {
			cells = append(cells, m.cell(column, i, start))
		}
		line := strings.Join(cells, delimiter)
		if m.rarely() {
			line = oneOf(m.Rand, "", "# a note", header, line[:len(line)/2], line+delimiter+"x", "\ufeff"+line, lines[m.IntN(len(lines))])
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, ending) + oneOf(m.Rand, ending, "")
}

func (m messyLog) cell(column string, row int, start time.Time) string {
	switch column {
	case "start", "arrival_time":
		return m.instant(start)
	case "start_time":
		return m.instant(start.Add(time.Second))
	case "end", "time", "completion_time":
		return m.instant(start.Add(10 * time.Second))
	case "duration":
		return "10"
	case "servers":
		return strconv.Itoa(2 + row/700)
	case "device":
		return m.name("dev" + strconv.Itoa(row%4))
	case "class", "note":
		return m.name("c" + strconv.Itoa(row%2))
	case "period", "job":
		return m.name(strconv.Itoa(row / 50))
	case "utilization":
		return m.number(m.Float64())
	}
	return m.number(10.1 * m.Float64())
}

func (m messyLog) options() Options {
	opts := oneOf(m.Rand, Options{}, Options{Period: time.Minute}, Options{Period: 25 * time.Second}, Options{Finest: true},
		Options{Period: time.Hour, To: time.Date(2026, 1, 2, 0, 3, 3, 0, time.UTC), Devices: []Device{{Name: "dev1", Servers: 3}, {Name: "dev2", Ignore: true}}})
	if m.IntN(5) > 0 {
		opts.BadRows = new(bytes.Buffer)
	}
	return opts
}

func TestFastEqualsCareful(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	path, read := filepath.Join(t.TempDir(), "log"), 0
	compare := func(seed uint64, m messyLog, data []byte, opts Options) {
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		want := outcomeOf(path, opts, true, 0)
		runtime.GOMAXPROCS(oneOf(m.Rand, 1, 2, 3, 7))
		if got := outcomeOf(path, opts, false, oneOf(m.Rand, 40, 1000, 1<<18)); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d, %.300q\nfast: %v\ncareful: %v", seed, data, got, want)
		}
		if want.log != nil {
			read++
		}
	}
	const seeds = 100
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 1))
		m := messyLog{random, oneOf(random, 30, 400, 1<<30), random.IntN(8)}
		compare(seed, m, []byte(m.text()), m.options())
		var stored bytes.Buffer
		opts := Options{BadRows: new(bytes.Buffer)}
		if _, _, err := Write(context.Background(), &stored, oneOf(random, Parquet, Arrow), []Source{{Path: path}}, opts); err == nil {
			compare(seed, m, stored.Bytes(), m.options())
		}
	}
	if read < seeds {
		t.Errorf("only %d logs could be read, which proves too little", read)
	}
}

func FuzzFastEqualsCareful(f *testing.F) {
	f.Add("0,10,cpu,a,1,2.5\n10,20,\"c,pu\",,3,\n", uint8(0))
	f.Add("2026-01-01T00:00:00Z,2026-01-01 00:00:10.5+01:00,cpu,a,1e3,0.25\r\n# note\n\n", uint8(0))
	f.Add("j1,cpu,1.5,2.25\nNA,disk,2,2\n\"j\n2\",cpu,1,9", uint8(1))
	heads := []string{
		"start,end,device,class,completions,busy_time\n100,110,cpu,a,1,1\n",
		"job,device,arrival_time,completion_time\nj0,cpu,0,1\n",
	}
	path := filepath.Join(f.TempDir(), "log.csv")
	f.Fuzz(func(t *testing.T, body string, head uint8) {
		if err := os.WriteFile(path, []byte(heads[head%2]+body), 0o666); err != nil {
			t.Fatal(err)
		}
		opts := Options{BadRows: new(bytes.Buffer)}
		if got, want := outcomeOf(path, opts, false, 16), outcomeOf(path, opts, true, 0); !reflect.DeepEqual(got, want) {
			t.Fatalf("fast: %v\ncareful: %v", got, want)
		}
	})
}
