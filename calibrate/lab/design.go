package lab

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/headroom-capacity/headroom/calibrate/internal/sweep"
	"github.com/headroom-capacity/headroom/internal/repetition"
)

// maxFactors keeps a design's table readable: 63 effects.
const maxFactors = 6

// A column is one factor's setting in every run.
type column struct {
	name   string
	values []string
}

// levels returns the distinct settings, numbers in their order.
func (c column) levels() []string {
	return slices.Compact(slices.SortedFunc(slices.Values(c.values), compareLevels))
}

func compareLevels(a, b string) int {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	if errX != nil {
		x = math.Inf(1)
	}
	if errY != nil {
		y = math.Inf(1)
	}
	return cmp.Or(cmp.Compare(x, y), cmp.Compare(a, b))
}

// factorColumns returns the used runs and their factors. Clients, servers and the
// experiment count as factors where the log's own do not already determine them.
func factorColumns(all []*sweep.Data) (runs []*sweep.Run, columns []column) {
	implied := []column{{name: "experiment"}, {name: "servers"}, {name: "clients"}}
	for _, d := range all {
		for i := range d.Runs {
			r := &d.Runs[i]
			if r.Status != sweep.Used {
				continue
			}
			servers := 0.0
			if d.Pool != sweep.NoPool {
				implied[1].name, servers = d.PoolName(), r.Uses[d.Pool].Servers
			}
			runs = append(runs, r)
			for j, value := range []string{r.Period.Experiment, whole(servers), whole(r.Population)} {
				implied[j].values = append(implied[j].values, value)
			}
		}
	}
	for _, c := range slices.Concat(namedColumns(runs), implied) {
		if !determined(c, columns) {
			columns = append(columns, c)
		}
	}
	return runs, columns
}

func whole(v float64) string { return strconv.FormatFloat(v, 'f', 0, 64) }

func namedColumns(runs []*sweep.Run) []column {
	var columns []column
	for _, r := range runs {
		for _, f := range r.Period.Factors {
			if !repetition.IsFactor(f.Name) && !slices.ContainsFunc(columns, func(c column) bool { return c.name == f.Name }) {
				columns = append(columns, column{name: f.Name})
			}
		}
	}
	for i := range columns {
		for _, r := range runs {
			columns[i].values = append(columns[i].values, sweep.FactorValue(r.Period, columns[i].name))
		}
	}
	return columns
}

// key joins one run's settings of some factors.
func key(columns []column, run int) string {
	var parts []string
	for _, c := range columns {
		parts = append(parts, c.values[run])
	}
	return strings.Join(parts, "\x00")
}

// determined reports whether other factors fix a factor's value, so that it adds nothing.
func determined(c column, others []column) bool {
	seen := map[string]string{}
	for run, value := range c.values {
		k := key(others, run)
		if earlier, found := seen[k]; found && earlier != value {
			return false
		}
		seen[k] = value
	}
	return true
}

// A design is a complete grid of two levels per factor, with the other factors held.
type design struct {
	factors []Factor
	varied  []column
	runs    []int
}

// findDesign adds one factor after another for as long as a complete grid remains.
// Factors with more levels, such as clients, would swamp the rest, so they join
// at their extremes only where fewer than two have exactly two.
func findDesign(columns []column, runs int) (d design, held []column) {
	for run := range runs {
		d.runs = append(d.runs, run)
	}
	held = slices.Clone(columns)
	for _, twoLevel := range []bool{true, false} {
		if len(d.varied) >= 2 {
			break
		}
		for _, c := range columns {
			if (len(c.levels()) == 2) != twoLevel || len(d.varied) == maxFactors {
				continue
			}
			rest := slices.DeleteFunc(slices.Clone(held), func(h column) bool { return h.name == c.name })
			if wider, found := d.with(c, rest); found {
				d, held = wider, rest
			}
		}
	}
	if len(d.varied) > 0 { // of several grids, take the one at the highest settings
		top := slices.MaxFunc(d.runs, func(a, b int) int {
			return slices.CompareFunc(strings.Split(key(held, a), "\x00"), strings.Split(key(held, b), "\x00"), compareLevels)
		})
		d.runs = slices.DeleteFunc(d.runs, func(run int) bool { return key(held, run) != key(held, top) })
	}
	return d, held
}

// with adds a factor at the two levels furthest apart that leave a complete grid.
func (d design) with(c column, held []column) (design, bool) {
	levels := c.levels()
	for gap := len(levels) - 1; gap > 0 && len(levels) <= 60; gap-- {
		for low := len(levels) - 1 - gap; low >= 0; low-- {
			f := Factor{Name: c.name, Low: levels[low], High: levels[low+gap]}
			wider := design{factors: append(slices.Clone(d.factors), f), varied: append(slices.Clone(d.varied), c)}
			candidates := slices.DeleteFunc(slices.Clone(d.runs), func(run int) bool { return c.values[run] != f.Low && c.values[run] != f.High })
			if wider.runs = wider.complete(candidates, held); len(wider.runs) > 0 {
				return wider, true
			}
		}
	}
	return d, false
}

// complete keeps the runs whose setting of the held factors has every cell of the grid.
func (d design) complete(runs []int, held []column) []int {
	cells := map[string]map[int]bool{}
	for _, run := range runs {
		k := key(held, run)
		if cells[k] == nil {
			cells[k] = map[int]bool{}
		}
		cells[k][d.cell(run)] = true
	}
	maps.DeleteFunc(cells, func(_ string, seen map[int]bool) bool { return len(seen) < 1<<len(d.factors) })
	return slices.DeleteFunc(runs, func(run int) bool { return cells[key(held, run)] == nil })
}

// cell has a bit set for each factor that is at its high level in a run.
func (d design) cell(run int) int {
	cell := 0
	for i, f := range d.factors {
		if d.varied[i].values[run] == f.High {
			cell |= 1 << i
		}
	}
	return cell
}
