// Package units reads and writes quantities the way people do.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A timeUnit is seconds as a fraction, whose per is a power of ten.
type timeUnit struct{ times, per float64 }

var timeUnits = map[string]timeUnit{
	"ns": {1, 1e9}, "us": {1, 1e6}, "µs": {1, 1e6}, "μs": {1, 1e6}, "ms": {1, 1e3},
	"s": {1, 1}, "sec": {1, 1}, "m": {60, 1}, "min": {60, 1}, "h": {3600, 1},
	"d": {86400, 1}, "w": {7 * 86400, 1}, "y": {365 * 86400, 1},
}

// seconds reads a number of the unit. It moves the decimal point in the text where it
// can, since dividing would round twice, and 2.465ms would not be the float 0.002465.
func (u timeUnit) seconds(number string) (float64, error) {
	if u.per > 1 && !strings.ContainsAny(number, "eE") {
		return strconv.ParseFloat(fmt.Sprintf("%se-%.0f", number, math.Log10(u.per)), 64)
	}
	v, err := strconv.ParseFloat(number, 64)
	return v * u.times / u.per, err
}

var timeTerm = regexp.MustCompile(`^((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\pL+)\s*`)

// ParseSeconds reads a time such as "30ms", "1h30m" or "28d". A bare number is seconds.
func ParseSeconds(text string) (float64, error) {
	rest := strings.TrimSpace(text)
	if v, err := strconv.ParseFloat(rest, 64); err == nil && !math.IsNaN(v) && !math.IsInf(v, 0) {
		return v, nil
	}
	sign, total := 1.0, 0.0
	if after, negative := strings.CutPrefix(rest, "-"); negative {
		sign, rest = -1, after
	}
	for {
		term := timeTerm.FindStringSubmatch(rest)
		if term == nil {
			break
		}
		unit, known := timeUnits[term[2]]
		v, err := unit.seconds(term[1])
		total += v
		if err != nil || !known || math.IsInf(total, 0) {
			break
		}
		if rest = rest[len(term[0]):]; rest == "" {
			return sign * total, nil
		}
	}
	return 0, fmt.Errorf("%q is not a time: expected seconds, or a number with ns, us, ms, s, m, h, d, w or y", text)
}

// ParseDuration is ParseSeconds for a span of the clock, which is not negative.
func ParseDuration(text string) (time.Duration, error) {
	seconds, err := ParseSeconds(text)
	if err != nil {
		return 0, err
	}
	if seconds < 0 || seconds >= math.MaxInt64/1e9 {
		return 0, fmt.Errorf("%q is out of range: expected a time from 0 to 290 years", text)
	}
	return time.Duration(math.Round(seconds * 1e9)), nil
}
