//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const instantLayout = "2006-01-02T15:04:05.000Z"

// logs holds the three CSV files until the sweep is complete.
type logs struct{ sweep, events, cache bytes.Buffer }

func newLogs() *logs {
	var l logs
	l.sweep.WriteString("period,start,end,device,arrivals,completions,busy_time,response_time,queue_length,servers,population,think_time\n")
	l.events.WriteString("job,device,arrival_time,start_time,completion_time,servers\n")
	l.cache.WriteString("period,duration,device,completions,busy_time\n")
	return &l
}

// A tally is what a device's visits add up to within one interval.
type tally struct {
	arrivals, completions   int
	busy, present, response time.Duration
}

func tallyVisits(visits []visit, from, to time.Duration) tally {
	var t tally
	for _, v := range visits {
		if from <= v.arrival && v.arrival < to {
			t.arrivals++
		}
		if from <= v.completion && v.completion < to {
			t.completions++
			t.response += v.completion - v.arrival
		}
		t.busy += max(0, min(v.completion, to)-max(v.start, from))
		t.present += max(0, min(v.completion, to)-max(v.arrival, from))
	}
	return t
}

func (t tally) meanResponse() string {
	if t.completions == 0 {
		return ""
	}
	return fmt.Sprintf("%.9f", t.response.Seconds()/float64(t.completions))
}

func (l *logs) addIntervals(r result, warmUp, interval time.Duration, intervals int) {
	for i := range intervals {
		from := warmUp + time.Duration(i)*interval
		to := from + interval
		place := fmt.Sprintf("%s,%s,%s", r.label(), r.began.Add(from).UTC().Format(instantLayout), r.began.Add(to).UTC().Format(instantLayout))
		t := tallyVisits(r.system, from, to)
		fmt.Fprintf(&l.sweep, "%s,system,%d,%d,,%s,,,%d,0\n", place, t.arrivals, t.completions, t.meanResponse(), r.clients)
		for _, d := range r.devices() {
			t := tallyVisits(d.visits, from, to)
			fmt.Fprintf(&l.sweep, "%s,%s,%d,%d,%.9f,%s,%.6f,%d,,\n", place, d.name, t.arrivals, t.completions,
				t.busy.Seconds(), t.meanResponse(), t.present.Seconds()/interval.Seconds(), d.servers)
		}
	}
	fmt.Fprintf(&l.cache, "%s,%.6f,memcached,%d,%.6f\n", r.label(), r.length.Seconds(), len(r.system), r.cacheBusy.Seconds())
}

func (l *logs) addEvents(r result) {
	for _, d := range r.devices() {
		for _, v := range d.visits {
			fmt.Fprintf(&l.events, "%d-%d,%s,%.7f,%.7f,%.7f,%d\n", v.job.client, v.job.number, d.name,
				v.arrival.Seconds(), v.start.Seconds(), v.completion.Seconds(), d.servers)
		}
	}
}

type device struct {
	name    string
	servers int
	visits  []visit
}

func (r result) devices() []device {
	return []device{{"network-thread", 1, r.network}, {"workers", r.workers, r.pool}}
}

func (l *logs) write(folder string) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(folder, "sweep.csv"), l.sweep.Bytes(), 0o644),
		os.WriteFile(filepath.Join(folder, "events.csv"), l.events.Bytes(), 0o644),
		os.WriteFile(filepath.Join(folder, "memcached.csv"), l.cache.Bytes(), 0o644),
	)
}
