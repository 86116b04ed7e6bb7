package lab

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/headroom-capacity/headroom/calibrate/internal/sweep"
	"github.com/headroom-capacity/headroom/operational"
	"github.com/headroom-capacity/headroom/solve"
)

// A Factorial is a 2^k·r analysis, by the sign-table method of Jain, The Art of
// Computer Systems Performance Analysis (1991), chapter 18.
type Factorial struct {
	Factors []Factor `json:"factors"`
	// Held lists the factors that are the same in all runs of the design.
	Held []operational.Factor `json:"held"`
	Runs int                  `json:"runs"`
	// Responses holds throughput and, where it was measured, response time.
	Responses []Response `json:"responses"`
}

// A Factor is a setting at its two levels.
type Factor struct {
	Name string `json:"name"`
	Low  string `json:"low"`
	High string `json:"high"`
}

// A Response is the variation in one measure, allocated to its causes.
type Response struct {
	Measure string   `json:"measure"` // "throughput" or "response_time"
	Mean    float64  `json:"mean"`
	Effects []Effect `json:"effects"` // single factors first, then pairs, and so on
	// ErrorShare is the part of the variation that lies between repetitions; NaN without any.
	ErrorShare float64 `json:"error_share"`
}

// An Effect is that of one factor, or of the interaction of several.
type Effect struct {
	Factors []string `json:"factors"`
	// Value is the coefficient: half the change from the low level to the high.
	Value    float64         `json:"value"`
	Interval *solve.Interval `json:"interval"` // nil without repetitions
	Share    float64         `json:"share"`    // of the variation
}

func analyzeFactors(all []*sweep.Data) *Factorial {
	runs, columns := factorColumns(all)
	d, held := findDesign(columns, len(runs))
	if len(d.factors) < 2 && (len(d.factors) == 0 || len(d.varied[0].levels()) > 2) {
		return nil
	}
	f := &Factorial{Factors: d.factors, Runs: len(d.runs), Held: []operational.Factor{}}
	for _, c := range held {
		f.Held = append(f.Held, operational.Factor{Name: c.name, Value: c.values[d.runs[0]]})
	}
	throughputs, responses := make([][]float64, 1<<len(d.factors)), make([][]float64, 1<<len(d.factors))
	for _, run := range d.runs {
		cell := d.cell(run)
		throughputs[cell] = append(throughputs[cell], runs[run].Throughput)
		if r := runs[run].Response; r > 0 {
			responses[cell] = append(responses[cell], r)
		}
	}
	f.Responses = append(f.Responses, allocate("throughput", d.factors, throughputs))
	if !slices.ContainsFunc(responses, func(cell []float64) bool { return len(cell) == 0 }) {
		f.Responses = append(f.Responses, allocate("response_time", d.factors, responses))
	}
	return f
}

// allocate takes the repetitions of each cell. Where their numbers differ, every
// cell still weighs the same, and counts with the harmonic mean of those numbers.
func allocate(measure string, factors []Factor, cells [][]float64) Response {
	means := make([]float64, len(cells))
	var errorSquares, freedom, inverseCounts float64
	for i, cell := range cells {
		means[i] = stat.Mean(cell, nil)
		for _, v := range cell {
			errorSquares += (v - means[i]) * (v - means[i])
		}
		freedom += float64(len(cell) - 1)
		inverseCounts += 1 / float64(len(cell))
	}
	weight := float64(len(cells)*len(cells)) / inverseCounts // 2^k·r
	r := Response{Measure: measure, Mean: stat.Mean(means, nil), ErrorShare: math.NaN()}
	total := errorSquares
	for mask := 1; mask < len(cells); mask++ {
		e := effect(mask, factors, means)
		if freedom > 0 {
			margin := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.95) * math.Sqrt(errorSquares/freedom/weight)
			e.Interval = &solve.Interval{e.Value - margin, e.Value + margin}
		}
		total += weight * e.Value * e.Value
		r.Effects = append(r.Effects, e)
	}
	for i, e := range r.Effects {
		r.Effects[i].Share = weight * e.Value * e.Value / total
	}
	if freedom > 0 {
		r.ErrorShare = errorSquares / total
	}
	slices.SortStableFunc(r.Effects, func(a, b Effect) int { return cmp.Compare(len(a.Factors), len(b.Factors)) })
	return r
}

// effect applies one column of the sign table: that of the factors in mask.
func effect(mask int, factors []Factor, means []float64) Effect {
	var e Effect
	for i, f := range factors {
		if mask>>i&1 == 1 {
			e.Factors = append(e.Factors, f.Name)
		}
	}
	for cell, mean := range means {
		if lowLevels := bits.OnesCount(uint(mask &^ cell)); lowLevels%2 == 1 {
			mean = -mean
		}
		e.Value += mean / float64(len(means))
	}
	return e
}
