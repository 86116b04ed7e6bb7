package units

import (
	"fmt"
	"strconv"
	"time"
)

var instantLayouts = []string{
	time.DateOnly, time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04",
	"2006-01-02 15:04:05Z07:00", time.DateTime, "2006-01-02 15:04",
}

// Other bare numbers are refused: 2026 and 20260301 look like dates, and larger ones like milliseconds.
const leastEpoch, mostEpoch = 1e8, 9e9

// ParseInstant reads "2026-03-01", "2026-03-01 14:30", RFC 3339 or epoch seconds. It is in UTC unless it names a zone.
func ParseInstant(text string) (time.Time, error) {
	for _, layout := range instantLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC(), nil
		}
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= leastEpoch && seconds <= mostEpoch {
		return time.UnixMicro(int64(seconds*1e6 + 0.5)).UTC(), nil
	}
	return time.Time{}, fmt.Errorf("%q is not an instant: expected a date such as 2026-03-01, a time such as 2026-03-01T14:30:00Z, or epoch seconds", text)
}
