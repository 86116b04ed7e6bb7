package report

import (
	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/internal/page"
)

// Calibration presents a model's demands and how it did in its tests.
func Calibration(fit *calibrate.Result) *Document {
	return &Document{
		value: fit,
		body:  func(p *page.Page) { p.Say("%s", trustLine(fit.Validation, nil)) },
		csv:   func() []byte { return nil },
	}
}
