package ingest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// The same rows with their length stated are the reference.
func TestASparseClassTakesItsDevicesStep(t *testing.T) {
	for name, present := range map[string]func(i int) bool{
		"a few rows":     func(i int) bool { return i == 3 || i == 20 || i == 26 || i == 51 },
		"many rows":      func(i int) bool { return i%7 == 0 || i%11 == 0 },
		"busy then rare": func(i int) bool { return i < 300 || i%9 == 0 },
	} {
		var samples, spans []string
		for i := 1; i <= 600; i++ {
			for _, class := range []string{"rare", "usual"} {
				if class == "usual" || present(i) {
					samples = append(samples, fmt.Sprintf("%d,web,%s,30\n", 10*i, class))
					spans = append(spans, fmt.Sprintf("%d,%d,web,%s,30\n", 10*i-10, 10*i, class))
				}
			}
		}
		opts := Options{Period: 5 * time.Minute}
		want := rollUp(t, opts, "start,end,device,class,completions\n"+strings.Join(spans, ""))
		for _, order := range []string{"forwards", "backwards"} {
			if difference := differenceOf(rollUp(t, opts, "time,device,class,completions\n"+strings.Join(samples, "")), want); difference != "" {
				t.Errorf("%s, %s: %s", name, order, difference)
			}
			slices.Reverse(samples)
		}
	}
}

func TestOtherFilesAndDevicesKeepTheirOwnStep(t *testing.T) {
	const header, often = "time,device,class,completions ", "10,web,a,1 20,web,a,1 30,web,a,1 40,web,a,1 50,web,a,1 60,web,a,1 "
	wantFigures(t,
		observed(t, rollUp(t, Options{}, header+often, header+"30,web,b,1 60,web,b,1"), 0, "web", "b").Duration, 60,
		observed(t, rollUp(t, Options{}, header+often+"30,db,b,1 60,db,b,1"), 0, "db", "b").Duration, 60)
}
