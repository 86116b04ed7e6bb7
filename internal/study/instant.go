package study

import (
	"fmt"
	"time"
)

// An Instant is a date or a time in a study file or a flag. It is in UTC unless it names a zone.
type Instant struct {
	at time.Time
}

// Time returns the instant, or the zero time if none was given.
func (i Instant) Time() time.Time { return i.at }

// UnmarshalText reads "2026-03-01", "2026-03-01 14:30" or RFC 3339.
func (i *Instant) UnmarshalText(text []byte) error {
	for _, layout := range []string{
		time.DateOnly, time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04",
		"2006-01-02 15:04:05Z07:00", time.DateTime, "2006-01-02 15:04",
	} {
		if at, err := time.Parse(layout, string(text)); err == nil {
			i.at = at.UTC()
			return nil
		}
	}
	return fmt.Errorf("%q is not an instant: expected a date such as 2026-03-01, or a time such as 2026-03-01T14:30:00Z", text)
}

// MarshalText writes RFC 3339, or nothing if no instant was given.
func (i Instant) MarshalText() ([]byte, error) {
	if i.at.IsZero() {
		return nil, nil
	}
	return i.at.MarshalText()
}
