package report

import (
	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/internal/csvout"
	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/operational"
)

// Ingestion presents what was read, and how many normalised rows went to a file.
func Ingestion(log *operational.Log, file string, rows int64) *Document {
	return &Document{
		value: struct {
			File     string              `json:"file"`
			Rows     int64               `json:"rows"`
			Inputs   []operational.Input `json:"inputs"`
			Findings []finding.Finding   `json:"findings"`
		}{file, rows, log.Inputs, append([]finding.Finding{}, log.Findings...)},
		body: func(p *page.Page) {
			t := &page.Table{Columns: []page.Column{{Title: "Input"}, {Title: "Format"}, {Title: "Rows"}}, Limit: 20}
			for _, input := range log.Inputs {
				t.Add(page.Words(input.Name), page.Words(input.Format), page.Count(float64(input.Rows)))
			}
			p.Table(t)
			p.Say("Wrote %s to %s.", units.Plural(int(rows), "row"), file)
		},
		csv: func() []byte { return inputsCSV(log.Inputs) },
	}
}

func inputsCSV(inputs []operational.Input) []byte {
	var out csvout.Buffer
	for _, input := range inputs {
		out.Text(input.Name)
		out.Text(input.Format)
		out.Number(float64(input.Rows))
		out.EndRow()
	}
	return append([]byte("name,format,rows\n"), out.Bytes()...)
}
