package units

import (
	"math"
	"strings"
	"testing"
)

func TestParseSeconds(t *testing.T) {
	for text, want := range map[string]float64{
		"0.012": 0.012, "30ms": 0.03, "2.465ms": 0.002465, "20 µs": 2e-5, "1h30m": 5400, "28d": 28 * 86400, "1e3ns": 1e-6, "-2s": -2, " 1.5min ": 90,
	} {
		if got, err := ParseSeconds(text); err != nil || got != want {
			t.Errorf("ParseSeconds(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "NaN", "inf", "ms", "3 parsecs", "1h30", "1e999s", "--1s"} {
		if got, err := ParseSeconds(text); err == nil {
			t.Errorf("ParseSeconds(%q) = %v, want an error", text, got)
		}
	}
}

func FuzzParseSeconds(f *testing.F) {
	f.Add("1h30m")
	f.Add("1e308y")
	f.Fuzz(func(t *testing.T, text string) {
		if v, err := ParseSeconds(text); err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
			t.Errorf("ParseSeconds(%q) = %v", text, v)
		}
	})
}

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Number(0.012345), "0.0123"}, {Number(999.7), "1,000"}, {Number(-1234567), "-1,234,567"}, {Number(math.NaN()), Unknown},
		{Seconds(0.9999), "1 s"}, {Seconds(0.03), "30 ms"}, {Seconds(9000), "2.5 h"}, {Rate(0.001), "3.6/h"},
		{Percent(0.996), "99.6%"}, {Percent(0.042), "4.2%"}, {Percent(0.731), "73%"}, {Percent(1e-5), "<0.1%"},
		{Plural(2, "class"), "2 classes"}, {List([]string{"a", "b", "c"}, 3), "a, b and c"}, {List([]string{"a", "b", "c"}, 1), "a and 2 more"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestListShortensAVeryLongWord(t *testing.T) {
	long := strings.Repeat("é", 5000)
	if got, want := List([]string{"a", long, "c"}, 2), "a, "+long[:200]+"…"+long[:198]+" and 1 more"; got != want {
		t.Errorf("got %q", got)
	}
}
