// Package suggest finds the valid name that a mistyped one was meant to be.
package suggest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/headroom-capacity/headroom/internal/units"
)

// Hint returns the end of an error message about an unknown name: the nearest
// valid name if one is near, else the valid names.
func Hint(name string, valid []string) string {
	valid = slices.DeleteFunc(slices.Clone(valid), func(name string) bool { return name == "" })
	if nearest, found := Nearest(name, valid); found {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	if len(valid) == 0 {
		return "there are none"
	}
	return "the choices are " + units.List(valid, 12)
}

// Nearest returns the valid name closest to name, if it is within a typing slip or two.
func Nearest(name string, valid []string) (nearest string, found bool) {
	typed := []rune(strings.ToLower(name))
	best := max(2, len(typed)/3) + 1
	for _, candidate := range valid {
		meant := []rune(strings.ToLower(candidate))
		if len(typed) > len(meant)+best {
			continue
		}
		d := editDistance(typed, meant)
		if len(typed) >= 4 && strings.HasPrefix(string(meant), string(typed)) {
			d = min(d, 2)
		}
		if d < best && d < len(meant) && len(typed) > 0 {
			nearest, found, best = candidate, true, d
		}
	}
	return nearest, found
}

// editDistance is Levenshtein's.
func editDistance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
