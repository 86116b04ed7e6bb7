package report

import (
	"slices"
	"testing"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/solve"
)

func TestDemandsOfTheBusiestDeviceComeFirst(t *testing.T) {
	fit := &calibrate.Result{
		Network: &solve.Network{Calibration: &solve.Calibration{Stations: []solve.StationFit{{Name: "pool", Peak: 0.1}, {Name: "disk", Peak: 0.8}}}},
		Demands: []calibrate.Demand{{Device: "pool", Demand: 9}, {Device: "disk", Demand: 1}, {Device: "disk", Demand: 2}},
	}
	var order []float64
	for _, d := range demandsByPeak(fit) {
		order = append(order, d.Demand)
	}
	if want := []float64{2, 1, 9}; !slices.Equal(order, want) {
		t.Errorf("order %v, want %v", order, want)
	}
}
