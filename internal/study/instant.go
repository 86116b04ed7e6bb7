package study

import (
	"fmt"
	"strconv"
	"time"

	"github.com/headroom-capacity/headroom/internal/units"
)

// An Instant is a date or a time in a study file or a flag. It is in UTC unless it names a zone.
type Instant struct {
	at time.Time
}

// Time returns the instant, or the zero time if none was given.
func (i Instant) Time() time.Time { return i.at }

// UnmarshalText reads what units.ParseInstant does, or a time such as "30s" for
// logs that count from the start of a run. They start at the epoch.
func (i *Instant) UnmarshalText(text []byte) (err error) {
	if _, err := strconv.ParseFloat(string(text), 64); err != nil {
		if since, err := units.ParseDuration(string(text)); err == nil {
			i.at = time.Unix(0, int64(since)).UTC()
			return nil
		}
	}
	if i.at, err = units.ParseInstant(string(text)); err != nil {
		return fmt.Errorf("%w, or the time since a run's start, such as 30s", err)
	}
	return nil
}

// MarshalText writes RFC 3339, or nothing if no instant was given.
func (i Instant) MarshalText() ([]byte, error) {
	if i.at.IsZero() {
		return nil, nil
	}
	return i.at.MarshalText()
}
