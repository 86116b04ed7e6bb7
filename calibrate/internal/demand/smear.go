package demand

import (
	"cmp"
	"slices"

	"github.com/headroom-capacity/headroom/calibrate/internal/frame"
	"github.com/headroom-capacity/headroom/calibrate/internal/regress"
)

// Smeared reports whether a frame's windows are too short: whether the busy time
// of one of the busiest devices follows the jobs of the windows before and after.
// That happens where jobs are in flight at the edges, clocks or grids disagree, or
// counts are noisy. Each biases regression, and each fades in longer windows.
func Smeared(f *frame.Frame) bool {
	s := &Study{frame: f}
	var devices []*Device
	for k := range f.Devices {
		if d := s.newDevice(k, Settings{}); d.meanWork > 0 && len(d.parts) > 0 {
			devices = append(devices, d)
		}
	}
	slices.SortStableFunc(devices, func(a, b *Device) int { return cmp.Compare(b.meanWork, a.meanWork) })
	return slices.ContainsFunc(devices[:min(len(devices), 4)], func(d *Device) bool { return s.smeared(last(d.parts)) })
}

func (s *Study) smeared(p *part) bool {
	s.screen(p, false)
	m := s.sample(p, s.frame.Rows())
	if m.empty() || len(m.Y) < len(m.Columns)+20 {
		return false
	}
	work := m.Predict(m.roughDemands())
	neighbours := make([]float64, len(work))
	for i := range work {
		neighbours[i] = (work[max(i-1, 0)] + work[min(i+1, len(work)-1)]) / 2
	}
	model := regress.Solve(m.With(m.ones(), neighbours))
	column := len(m.Columns) + 1
	// Where load moves smoothly, a window and its neighbours are alike and no harm is done.
	level, mean := 0.0, m.mean(work)
	for i, w := range work {
		level += m.Weights[i] * (w - mean) * (w - mean)
	}
	roughness := min(model.Roughness(column)*4/level, 1)
	if len(m.Columns) > 1 {
		roughness = 1 // the mix may be rough although the total is not
	}
	// Neighbours cannot cause more than all the work. Where they seem to, they only
	// lend a smooth load the freedom to trace something else, such as a change in demand.
	share := model.Coefficients[column]
	return share*roughness > 0.01 && share < 2 && model.Noise(m.assumedNoise()).Significance(column) > 3
}
