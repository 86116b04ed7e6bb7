package rollup

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/headroom-capacity/headroom/operational"
)

// A layout is the periods of one group while they are filled.
type layout struct {
	step    int64
	periods []operational.Period
	place   map[int64]int // by the number of the period on the clock
}

func (l *layout) number(instant int64) int64 {
	if l.step == 0 {
		return 0
	}
	return floorDiv(instant, l.step)
}

// periods turns the cells of a group into its periods, and frees them.
func (b *Builder) periods(ctx context.Context, g *group) ([]operational.Period, error) {
	all := slices.DeleteFunc(slices.Clone(g.series), func(s *series) bool { return len(s.cells) == 0 })
	slices.SortFunc(all, func(a, b *series) int {
		return cmp.Or(cmp.Compare(a.Device, b.Device), cmp.Compare(a.Class, b.Class), cmp.Compare(a.Instance, b.Instance), cmp.Compare(a.basis, b.basis))
	})
	l, err := b.layOut(g, all)
	if err != nil {
		return nil, err
	}
	ofOneServer := map[[2]string]bool{}
	joint := l.jointTimes(all)
	for len(all) > 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		first, n := all[0], 1
		for n < len(all) && all[n].Device == first.Device && all[n].Class == first.Class {
			n++
		}
		ofOneServer[[2]string{first.Device, first.Class}] = first.traits&busyOfOneServer != 0
		l.fill(all[:n])
		all = all[n:]
	}
	for i := range l.periods {
		shareServers(l.periods[i].Observations, ofOneServer)
	}
	l.addJointTimes(joint)
	l.addTransitions(g)
	return l.periods, nil
}

// layOut makes the periods that the series have cells in.
func (b *Builder) layOut(g *group, all []*series) (*layout, error) {
	l := &layout{step: b.step, place: map[int64]int{}}
	whole, timed := span{}, false
	for _, s := range all {
		for i := range s.cells {
			l.place[l.number(s.cells[i].start)]++
		}
		if extent, known := s.extent(); known && timed {
			whole = span{min(whole.start, extent.start), max(whole.end, extent.end)}
		} else if known {
			whole, timed = extent, true
		}
		if len(l.place) > MaxPeriods {
			return nil, b.tooManyPeriods()
		}
	}
	for i, number := range slices.Sorted(maps.Keys(l.place)) {
		p := operational.Period{Label: cmp.Or(g.label, operational.All), Experiment: g.experiment, Factors: g.factors}
		if l.step > 0 {
			whole, timed = span{number * l.step, periodEnd(number*l.step, l.step)}, true
		}
		if timed {
			p.Label, p.Start, p.End = cmp.Or(g.label, stamp(whole.start)), instant(whole.start), instant(whole.end)
		}
		p.Observations = make([]operational.Observation, 0, l.place[number])
		l.periods, l.place[number] = append(l.periods, p), i
	}
	return l, nil
}

// A part is a cell and the series that it is of.
type part struct {
	*cell
	of *series
}

// fill adds the observations of one device and class.
func (l *layout) fill(same []*series) {
	parts := map[int][]part{}
	alone := len(same) == 1 && same[0].basis != summaries
	add := func(period int, c *cell) {
		p := &l.periods[period]
		p.Observations = append(p.Observations, c.observation(same[0].Device, same[0].Class))
	}
	for _, s := range same {
		for i := range s.cells {
			c := &s.cells[i]
			c.countIdle(s.traits)
			if period := l.place[l.number(c.start)]; alone {
				add(period, c)
			} else {
				parts[period] = append(parts[period], part{c, s})
			}
		}
		s.cells = nil
	}
	for period, list := range parts {
		add(period, merge(list))
	}
}

// merge makes one cell of a period's parts, which are sorted by instance.
func merge(parts []part) *cell {
	instances := parts[:1]
	for _, p := range parts[1:] {
		switch last := instances[len(instances)-1]; {
		case last.of.Instance != p.of.Instance:
			instances = append(instances, p)
		case last.of == p.of || last.timed() && p.timed() && (p.start >= last.end || p.end <= last.start):
			last.add(p.cell)
		default:
			last.complete(p.cell)
		}
	}
	if len(instances) == 1 {
		return instances[0].cell
	}
	return sideBySide(instances)
}

func (p part) timed() bool { return p.of.basis != floatingRows && p.end > p.start }

// complete gives c the measures that only another record of the same time has.
func (c *cell) complete(other *cell) {
	c.weighAlike(other)
	for i, sum := range other.sums {
		if !c.sums[i].Known() {
			c.sums[i] = sum
		}
	}
}

// sideBySide adds up instances. Rates and levels add, each for the share of the
// time in which its instance was there, and that time counts once.
func sideBySide(instances []part) *cell {
	shares := presence(instances)
	var sum cell
	for _, p := range instances {
		if p.sums[busy].Known() && !p.sums[servers].Known() && p.of.Device != operational.System {
			p.sums[servers] = operational.Sum{Total: p.seconds, Weight: p.seconds}
		}
	}
	for i := range sum.sums[:response] {
		var mean, weight float64
		for k, p := range instances {
			if p.sums[i].Known() {
				mean += float64(p.sums[i].Mean() * shares[k])
				weight = max(weight, p.sums[i].Weight/shares[k])
			}
		}
		sum.sums[i] = operational.Sum{Total: mean * weight, Weight: weight}
	}
	for k, p := range instances {
		sum.seconds = max(sum.seconds, p.seconds/shares[k])
		// An instance weighs by its throughput, however long its log is.
		times, per := 1.0, 1.0
		if done := p.visits(); done.Known() {
			times, per = sum.visits().Weight*shares[k], done.Weight
		}
		for i := response; i < numSums; i++ {
			sum.sums[i] = sum.sums[i].Plus(scaled(p.sums[i], times, per))
		}
	}
	return &sum
}

// presence returns the share of their joint time in which each instance was
// there. The instances of a labelled run that mostly overlap were all there
// throughout: they were only started, or their clocks set, a little apart.
func presence(instances []part) []float64 {
	shares := slices.Repeat([]float64{1}, len(instances))
	var spans []span
	for _, p := range instances {
		if !p.timed() {
			return shares
		}
		spans = append(spans, p.span)
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	joint, covered, shortest := 0.0, spans[0].start, spans[0].seconds()
	for _, s := range spans {
		if s.end > covered {
			joint += span{max(s.start, covered), s.end}.seconds()
			covered = s.end
		}
		shortest = min(shortest, s.seconds())
	}
	if instances[0].of.Period != "" && shortest >= 0.75*joint {
		return shares
	}
	for k, p := range instances {
		shares[k] = p.span.seconds() / joint
	}
	return shares
}

// shareServers gives each class of a device the servers that another row of the
// device states. Utilization was per server, so busy time from it grows to match.
func shareServers(observations []operational.Observation, ofOneServer map[[2]string]bool) {
	for len(observations) > 0 {
		n, stated := 0, operational.Sum{}
		for ; n < len(observations) && observations[n].Device == observations[0].Device; n++ {
			if o := &observations[n]; o.Servers.Known() && (!stated.Known() || o.Class == operational.All) {
				stated = o.Servers
			}
		}
		for i := 0; i < n && stated.Known(); i++ {
			if o := &observations[i]; !o.Servers.Known() {
				o.Servers = operational.Sum{Total: stated.Mean() * o.Duration, Weight: o.Duration}
				if ofOneServer[[2]string{o.Device, o.Class}] {
					o.Busy.Total *= stated.Mean()
				}
			}
		}
		observations = observations[n:]
	}
}

// addTransitions counts the group's transitions, which are sorted by route, in their periods.
func (l *layout) addTransitions(g *group) {
	for _, t := range g.transitions {
		p := &l.periods[l.place[l.number(t.At)]]
		if n := len(p.Transitions) - 1; n >= 0 && p.Transitions[n].Class == t.Class && p.Transitions[n].From == t.From && p.Transitions[n].To == t.To {
			p.Transitions[n].Count += t.Count
		} else {
			p.Transitions = append(p.Transitions, t.Transition)
		}
	}
}
