package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/headroom-capacity/headroom/finding"
)

func TestOneFaultOnManyDevicesDoesNotBuryAnother(t *testing.T) {
	var findings []finding.Finding
	for i := range 500 {
		device := fmt.Sprint("d", i)
		findings = append(findings, finding.Finding{Code: "gap", Severity: finding.Warning, Device: device, Message: device + " went silent."})
	}
	findings = append(findings, finding.Finding{Code: "saturated", Severity: finding.Error, Message: "Full.\x1b[2J"})
	var out strings.Builder
	if err := WriteFindings(&out, findings); err != nil {
		t.Fatal(err)
	}
	want := "error: saturated: Full.\ufffd[2J\n" +
		"warning: gap: d0 went silent.\n" +
		"warning: gap: likewise for d1, d2, d3, d4, d5 and 494 more; --format json lists all\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", out.String(), want)
	}
}
