package forecast

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/calibrate/forecast/internal/series"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/plan"
)

// feedModel dates the devices and goals from the classes' forecasts.
func (f *forecaster) feedModel(ctx context.Context, model *calibrate.Result, goals []plan.Goal) error {
	w := f.newWorkload(model.Network)
	for k, station := range model.Network.Stations {
		if err := ctx.Err(); err != nil {
			return err
		}
		if station.Kind != solve.Delay {
			f.addDevice(station.Name, func(step int) series.Estimate { return w.utilization(k, step) })
		}
	}
	f.result.Findings = append(f.result.Findings, f.risingDemands(w, model.Changes)...)
	return f.dateGoals(ctx, w, goals)
}

// extrapolateDevices stands in for a model: it forecasts each device's own utilization.
func (f *forecaster) extrapolateDevices(ctx context.Context, goals []plan.Goal) error {
	usage := f.past.collect(func(o operational.Observation) (string, operational.Sum) {
		perServer := operational.Sum{Total: o.Busy.Total / o.ServerCount(), Weight: o.Busy.Weight}
		return o.Device, only(o.Class == operational.All && o.Device != operational.System && o.ServerCount() > 0, perServer)
	})
	if len(usage) == 0 && len(f.loads) == 0 {
		return fmt.Errorf("%w: the log has no arrivals, completions or busy time", ErrNoSeries)
	}
	f.result.Dated = false
	longest := 0.0
	for _, name := range sortedKeys(usage) {
		if err := ctx.Err(); err != nil {
			return err
		}
		_, estimates, _ := f.predict("", usage[name])
		longest = max(longest, usage[name].Days())
		f.addDevice(name, func(step int) series.Estimate { return estimates[step] })
	}
	f.result.Findings = append(f.result.Findings, noModel(len(usage) > 0, len(goals) > 0))
	if len(f.loads) == 0 && !f.result.Dated {
		f.result.Findings = append(f.result.Findings, shortHistory("", longest, false))
	}
	return nil
}

func (f *forecaster) addDevice(name string, utilization func(step int) series.Estimate) {
	device := Device{Name: name}
	reached := [3]int{-1, -1, -1}
	for step := range f.steps {
		e := utilization(step)
		for i, u := range [3]float64{e.Mean + e.Above, e.Mean, e.Mean - e.Below} {
			if u >= 1 && reached[i] < 0 {
				reached[i] = step
			}
		}
		usage := Usage{f.timeOf(step), e.Mean, solve.Interval{max(0, e.Mean-e.Below), e.Mean + e.Above}}
		switch week := step / f.week(); {
		case step%f.week() == 0:
			device.Weeks = append(device.Weeks, usage)
		case e.Mean > device.Weeks[week].Utilization:
			device.Weeks[week] = usage
		}
		if step >= f.steps-f.week() {
			device.Final = max(device.Final, e.Mean)
		}
	}
	device.Weeks = device.Weeks[:f.steps/f.week()] // part of a week may lack the peak
	device.Utilization = device.Weeks[0].Utilization
	device.Saturation, device.Range = f.date(reached[1]), Range{f.date(reached[0]), f.date(reached[2])}
	f.result.Devices = append(f.result.Devices, device)
}

func (f *forecaster) rankDevices() {
	order := func(d Device) int64 {
		if d.Saturation == nil {
			return math.MaxInt64
		}
		return d.Saturation.Unix()
	}
	slices.SortStableFunc(f.result.Devices, func(a, b Device) int {
		return cmp.Or(cmp.Compare(order(a), order(b)), cmp.Compare(b.Final, a.Final))
	})
	if len(f.result.Devices) > 0 {
		f.result.Findings = append(f.result.Findings, f.farDate(f.result.Devices[0])...)
		f.result.Findings = append(f.result.Findings, f.hiddenPeaks()...)
	}
}
