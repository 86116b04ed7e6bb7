package report

import (
	"bytes"

	"github.com/headroom-capacity/headroom/internal/page"
	"github.com/headroom-capacity/headroom/solve"
	"github.com/headroom-capacity/headroom/solve/modelfile"
)

// modelFile returns a network as a file to be saved beside a report.
func modelFile(name string, network *solve.Network) ([]page.File, error) {
	var out bytes.Buffer
	err := modelfile.Write(&out, network)
	return []page.File{{Name: name, Data: out.Bytes()}}, err
}
