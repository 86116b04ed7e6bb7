package rollup

import (
	"cmp"
	"slices"

	"github.com/headroom-capacity/headroom/operational"
)

// A jointTime is how long any class of a device was observed in a period, where
// that is longer than each class was. Without it, one class in the first half of
// an hour and another in the second would add up to twice the real load.
type jointTime struct {
	period  int
	device  string
	seconds float64
}

// jointTimes takes series that are sorted by device.
func (l *layout) jointTimes(all []*series) (joint []jointTime) {
	for len(all) > 0 {
		n := 1
		for n < len(all) && all[n].Device == all[0].Device {
			n++
		}
		device := slices.DeleteFunc(slices.Clone(all[:n]), func(s *series) bool { return s.Class == operational.All || s.basis == floatingRows })
		all = all[n:]
		if !slices.ContainsFunc(device, func(s *series) bool { return s.Class != device[0].Class && !s.coversAs(device[0]) }) {
			continue
		}
		byPeriod := map[int][]*cell{}
		for _, s := range device {
			for i := range s.cells {
				period := l.place[l.number(s.cells[i].start)]
				byPeriod[period] = append(byPeriod[period], &s.cells[i])
			}
		}
		for period, cells := range byPeriod {
			if seconds, longest := jointSeconds(cells); seconds > 1.01*longest {
				joint = append(joint, jointTime{period, device[0].Device, seconds})
			}
		}
	}
	return joint
}

// coversAs reports whether two series cover the same time without a hole, or with the same holes.
func (s *series) coversAs(other *series) bool {
	if len(s.cells) != len(other.cells) {
		return false
	}
	for i := range s.cells {
		if s.cells[i].span != other.cells[i].span {
			return false
		}
	}
	return true
}

// jointSeconds estimates the union of the time that cells cover. A cell knows
// only its edges and its seconds, so where cells overlap, their holes are taken
// to coincide: a collector that stops, stops for all classes.
func jointSeconds(cells []*cell) (joint, longest float64) {
	slices.SortFunc(cells, func(a, b *cell) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(b.seconds, a.seconds)) })
	covered := cells[0].start
	for _, c := range cells {
		if longest = max(longest, c.seconds); c.end > covered && c.end > c.start {
			joint += c.seconds * span{max(c.start, covered), c.end}.seconds() / c.span.seconds()
			covered = c.end
		}
	}
	return joint, longest
}

// addJointTimes states each joint time as a class All without measures, unless All was measured.
func (l *layout) addJointTimes(joint []jointTime) {
	for _, j := range joint {
		p := &l.periods[j.period]
		i, measured := slices.BinarySearchFunc(p.Observations, j.device, func(o operational.Observation, device string) int {
			return cmp.Or(cmp.Compare(o.Device, device), cmp.Compare(o.Class, operational.All))
		})
		if !measured {
			p.Observations = slices.Insert(p.Observations, i, operational.Observation{Device: j.device, Class: operational.All, Duration: j.seconds})
		}
	}
}
