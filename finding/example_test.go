package finding_test

import (
	"fmt"

	"github.com/headroom-capacity/headroom/finding"
)

func ExampleFold() {
	for _, f := range finding.Fold([]finding.Finding{
		{Code: "gap", Severity: finding.Warning, Device: "cpu"},
		{Code: "saturated", Severity: finding.Error, Device: "disk"},
		{Code: "gap", Severity: finding.Warning, Device: "cpu", Count: 2},
	}) {
		fmt.Println(f.Severity, f.Code, f.Device, f.Count)
	}
	// Output:
	// error saturated disk 1
	// warning gap cpu 3
}
