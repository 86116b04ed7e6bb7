package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// ParseRate reads a rate such as "12/s" or "300/h". A bare number is per second.
func ParseRate(text string) (float64, error) {
	number, per, found := strings.Cut(text, "/")
	if !found {
		per = "s"
	}
	v, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	unit, known := timeUnits[strings.TrimSpace(per)]
	if err != nil || !known || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, fmt.Errorf("%q is not a rate: expected a number per second, or one with /s, /min, /h or /d", text)
	}
	return v * unit.per / unit.times, nil
}
