package page

import (
	"slices"
	"time"

	"github.com/headroom-capacity/headroom/internal/csvout"
	"github.com/headroom-capacity/headroom/internal/units"
)

// A Table shows readable units on a page, and exact figures in CSV.
type Table struct {
	// Name, if set, saves the whole table as NAME.csv beside a saved page.
	Name    string
	Columns []Column
	Rows    [][]Cell
	// Limit, if set, is the most rows that a page shows.
	Limit int
}

// A Column has a title on pages and a key in CSV. One that lacks either is left
// out there, and a page also leaves out a column in which nothing is known.
type Column struct {
	Title, Key string
}

// A Cell holds text or a figure.
type Cell struct {
	shown, exact    string
	value           float64
	figure, unknown bool
	link            string
}

// Add appends a row.
func (t *Table) Add(cells ...Cell) { t.Rows = append(t.Rows, cells) }

// Words is a cell of text.
func Words(s string) Cell { return Cell{shown: Printable(s), exact: s, unknown: s == ""} }

// LinkTo is a cell that links to a file, by its slash-separated path from the page.
func LinkTo(label, path string) Cell { return Cell{shown: Printable(label), exact: label, link: path} }

// Figure is a cell that a page shows as shown, and CSV as value. NaN is unknown.
func Figure(value float64, shown string) Cell {
	return Cell{shown: Printable(shown), value: value, figure: true, unknown: shown == units.Unknown}
}

// Number is a cell with a plain figure.
func Number(v float64) Cell { return Figure(v, units.Number(v)) }

// Count is a cell with a whole number.
func Count(v float64) Cell { return Figure(v, units.Count(v)) }

// Seconds is a cell with a time.
func Seconds(v float64) Cell { return Figure(v, units.Seconds(v)) }

// Rate is a cell with a rate per second.
func Rate(v float64) Cell { return Figure(v, units.Rate(v)) }

// Percent is a cell with a share.
func Percent(v float64) Cell { return Figure(v, units.Percent(v)) }

// Instant is a cell with a time in UTC, shown in the given layout. The zero time is unknown.
func Instant(t time.Time, layout string) Cell {
	if t.IsZero() {
		return Cell{shown: units.Unknown, unknown: true}
	}
	return Cell{shown: t.UTC().Format(layout), exact: t.UTC().Format(time.RFC3339Nano)}
}

// CSV returns every row, under the columns' keys.
func (t *Table) CSV() []byte {
	var out csvout.Buffer
	for _, c := range t.Columns {
		if c.Key != "" {
			out.Text(c.Key)
		}
	}
	out.EndRow()
	for _, row := range t.Rows {
		for i, cell := range row {
			switch {
			case t.Columns[i].Key == "":
			case cell.figure:
				out.Number(cell.value)
			default:
				out.Text(cell.exact)
			}
		}
		out.EndRow()
	}
	return out.Bytes()
}

// A grid is the part of a table that a page shows, its header first.
type grid struct {
	rows    [][]Cell
	right   []bool // by column: aligned to the right
	omitted int    // rows
}

func (t *Table) grid() grid {
	rows := t.Rows
	if t.Limit > 0 && len(rows) > t.Limit {
		rows = rows[:t.Limit]
	}
	g := grid{rows: make([][]Cell, len(rows)+1), omitted: len(t.Rows) - len(rows)}
	for i, c := range t.Columns {
		known := slices.ContainsFunc(rows, func(row []Cell) bool { return !row[i].unknown })
		if c.Title == "" || (!known && i > 0) {
			continue
		}
		g.right = append(g.right, slices.ContainsFunc(rows, func(row []Cell) bool { return row[i].figure }))
		g.rows[0] = append(g.rows[0], Words(c.Title))
		for r, row := range rows {
			g.rows[r+1] = append(g.rows[r+1], row[i])
		}
	}
	return g
}
