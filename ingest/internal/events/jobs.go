package events

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/headroom-capacity/headroom/ingest/internal/spill"
	"github.com/headroom-capacity/headroom/operational"
)

// A Transition counts the jobs that took a route in the slot that starts At.
type Transition struct {
	operational.Transition
	At int64
}

// A route is a move between two series in one slot. The system is series -1.
type route struct{ from, to, slot int32 }

// A stay is a job's time in the system.
type stay struct {
	first *Series
	Span
}

// A follower reads files of jobs. Several work side by side.
type follower struct {
	log    *Log
	system *system
	routes map[route]int64
	stays  []stay

	job        stay
	key        uint64
	previous   *Series
	visit      Span // the previous one
	slot, left int  // where it arrived and completed
}

// system holds the devices that stand for the system, where the log has none.
type system struct {
	mu      sync.Mutex
	store   *spill.Store
	derived map[*group]bool
	classes map[*Series]*Series // by the series of a job's first visit
}

func (f *follower) follow(ctx context.Context, jobs *spill.Stream) error {
	defer jobs.Release()
	cursor := jobs.Sorted(ctx)
	for words := cursor.Next(); words != nil; words = cursor.Next() {
		arrival := spill.Instant(words[1])
		f.take(words[0], f.log.series[words[3]], Span{arrival, arrival + int64(words[2])})
		if len(f.stays) >= 4096 {
			if err := f.handOver(); err != nil {
				return err
			}
		}
	}
	f.leave()
	if err := cursor.Err(); err != nil {
		return err
	}
	return f.handOver()
}

func (f *follower) take(key uint64, s *Series, visit Span) {
	g := s.device.group
	if f.previous != nil && (key != f.key || g != f.previous.device.group || g.cover.gapWithin(f.job.End, visit.Start)) {
		f.leave()
	}
	if f.previous == s && f.visit == visit && visit.End > visit.Start {
		return // a duplicate row, which the device's sweep reports
	}
	if f.previous == nil {
		f.slot = 0
	}
	f.slot = g.slots.find(visit.Start, f.slot)
	first, last := g.slots.ends(visit.Start, visit.End, f.slot)
	if f.previous == nil {
		f.key, f.job = key, stay{s, visit}
		f.routes[route{-1, int32(s.id), int32(first)}]++
	} else {
		f.job.End = max(f.job.End, visit.End)
		f.routes[route{int32(f.previous.id), int32(s.id), int32(f.left)}]++
	}
	f.previous, f.visit, f.left = s, visit, last
}

// gapWithin reports whether the log has a gap between two instants. A job's name
// on both sides of one is more likely used again than one long job.
func (c *cover) gapWithin(from, to int64) bool {
	if len(c.gaps) == 0 {
		return false
	}
	i, _ := slices.BinarySearchFunc(c.gaps, from, func(gap Span, from int64) int { return cmp.Compare(gap.Start, from) })
	return i < len(c.gaps) && c.gaps[i].End <= to
}

func (f *follower) leave() {
	if f.previous != nil {
		f.routes[route{int32(f.previous.id), -1, int32(f.left)}]++
		f.stays, f.previous = append(f.stays, f.job), nil
	}
}

// handOver files the stays as visits to the system.
func (f *follower) handOver() error {
	f.system.mu.Lock()
	defer f.system.mu.Unlock()
	for _, stay := range f.stays {
		s := f.system.seriesFor(stay.first)
		if s == nil {
			continue
		}
		if err := s.device.add(s, &Visit{Arrival: stay.Start, Completion: stay.End}); err != nil {
			return err
		}
	}
	f.stays = f.stays[:0]
	return nil
}

func (y *system) seriesFor(first *Series) *Series {
	s, known := y.classes[first]
	if g := first.device.group; !known && y.derived[g] {
		d := g.device(y.store, operational.System, "", 0)
		if i := slices.IndexFunc(d.classes, func(s *Series) bool { return s.class == first.class }); i >= 0 {
			s = d.classes[i]
		} else {
			s = d.class(first.class)
		}
		y.classes[first] = s
	}
	return s
}

// transitions names the routes that lie in observed slots, by group and in order.
func (l *Log) transitions(followers []*follower) map[*group][]Transition {
	byGroup := map[*group][]Transition{}
	for _, f := range followers {
		for r, count := range f.routes {
			t := Transition{Transition: operational.Transition{From: operational.System, To: operational.System, Count: float64(count)}}
			var g *group
			if r.to >= 0 {
				s := l.series[r.to]
				g, t.Class, t.To = s.device.group, s.class, s.device.name
			}
			if r.from >= 0 {
				s := l.series[r.from]
				g, t.Class, t.From = s.device.group, s.class, s.device.name
			}
			if t.At = g.slots.edges[r.slot]; g.slots.observed[r.slot] {
				byGroup[g] = append(byGroup[g], t)
			}
		}
	}
	for _, list := range byGroup {
		slices.SortFunc(list, func(a, b Transition) int {
			return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
		})
	}
	return byGroup
}
