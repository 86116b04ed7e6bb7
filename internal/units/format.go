package units

import (
	"math"
	"strconv"
	"strings"
)

// Unknown stands for a figure that cannot be known.
const Unknown = "–"

// Number writes v to three significant digits, and in full from 1,000 up.
func Number(v float64) string {
	size := math.Abs(v)
	switch {
	case math.IsNaN(v):
		return Unknown
	case math.IsInf(v, 0):
		return "unbounded"
	case v == 0:
		return "0"
	case size >= 1e15 || size < 1e-5:
		return strconv.FormatFloat(v, 'g', 3, 64)
	case size >= 999.5:
		return Count(v)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 2, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Count writes v as a whole number with thousands separators.
func Count(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return Number(v)
	}
	digits := strconv.FormatFloat(math.Abs(v), 'f', 0, 64)
	var out strings.Builder
	if v < 0 && digits != "0" {
		out.WriteByte('-')
	}
	for i, digit := range digits {
		if i > 0 && (len(digits)-i)%3 == 0 {
			out.WriteByte(',')
		}
		out.WriteRune(digit)
	}
	return out.String()
}

// Plural writes a count with its noun: "1 run", "3 runs", "2 classes".
func Plural(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "s"):
		noun += "es"
	default:
		noun += "s"
	}
	return Count(float64(n)) + " " + noun
}

// TimeUnit returns the unit in which a time reads best, and its length in seconds.
func TimeUnit(seconds float64) (name string, length float64) {
	switch size := math.Abs(seconds); {
	case size == 0 || math.IsNaN(size) || math.IsInf(size, 0):
		return "s", 1
	case size < 0.9995e-6:
		return "ns", 1e-9
	case size < 0.9995e-3:
		return "µs", 1e-6
	case size < 0.9995:
		return "ms", 1e-3
	case size < 120:
		return "s", 1
	case size < 7200:
		return "min", 60
	case size < 2*86400:
		return "h", 3600
	}
	return "days", 86400
}

// Seconds writes a time in a readable unit: "30 ms", "2.5 h".
func Seconds(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return Number(v)
	}
	name, length := TimeUnit(v)
	return Number(v/length) + " " + name
}

// Rate writes a rate per second, or per hour where it is very low.
func Rate(v float64) string {
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return Number(v)
	case v != 0 && math.Abs(v) < 0.01:
		return Number(v*3600) + "/h"
	}
	return Number(v) + "/s"
}

// Percent writes a share, with a decimal only where it matters: "4.2%", "73%", "99.6%".
func Percent(share float64) string {
	v := share * 100
	switch size := math.Abs(v); {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return Number(v)
	case size < 1e-7:
		return "0%"
	case size < 0.05 && v > 0:
		return "<0.1%"
	case size < 0.05:
		return "0%"
	case size < 9.95 || (size > 99 && size < 99.95):
		return strconv.FormatFloat(v, 'f', 1, 64) + "%"
	}
	return Count(v) + "%"
}

// Shorten keeps both ends of a name of over limit characters, since names tend to differ at the end.
func Shorten(name string, limit int) string {
	runes := []rune(name)
	if len(runes) <= limit {
		return name
	}
	return string(runes[:limit/2]) + "…" + string(runes[len(runes)-(limit-1)/2:])
}

// List joins words as a sentence does, naming at most limit of them. It shortens
// very long ones, such as the header of a file that is no table.
func List(all []string, limit int) string {
	var words []string
	for _, word := range all[:min(len(all), limit)] {
		words = append(words, Shorten(word, 200))
	}
	if len(all) > limit {
		return strings.Join(words, ", ") + " and " + Count(float64(len(all)-limit)) + " more"
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}
