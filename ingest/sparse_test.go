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
		"busy then rare": func(i int) bool { return i < 300 || i%9 == 0 || i%18 == 2 },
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

func TestAClassSampledEvenlyKeepsItsOwnStep(t *testing.T) {
	rows := "time,device,class,completions"
	for at := 10; at <= 600; at += 10 {
		if rows += fmt.Sprintf(" %d,web,often,1", at); at%30 == 0 {
			rows += fmt.Sprintf(" %d,web,seldom,60", at)
		}
	}
	log := rollUp(t, Options{}, rows)
	wantFigures(t, observed(t, log, 0, "web", "seldom").Completions.Mean(), 60.0/30)
	wantWarnings(t, log)
}

func TestOtherFilesAndDevicesKeepTheirOwnStep(t *testing.T) {
	const header, often = "time,device,class,completions ", "10,web,a,1 20,web,a,1 30,web,a,1 40,web,a,1 50,web,a,1 60,web,a,1 "
	wantFigures(t,
		observed(t, rollUp(t, Options{}, header+often, header+"30,web,b,1 60,web,b,1"), 0, "web", "b").Duration, 60,
		observed(t, rollUp(t, Options{}, header+often+"30,db,b,1 60,db,b,1"), 0, "db", "b").Duration, 60)
}
