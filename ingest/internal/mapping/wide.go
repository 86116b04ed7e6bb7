package mapping

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/headroom-capacity/headroom/internal/units"
)

var (
	placeholder  = regexp.MustCompile(`\{(device|class|instance)\}`)
	patternParts = regexp.MustCompile(`\{(?:device|class|instance)\}|\*|[^{*]+|\{`)
	wideLabels   = [...]string{"device", "class", "instance"}
)

// A wideKey is the device, class and instance in a column's name.
type wideKey [len(wideLabels)]string

func isPattern(name string) bool { return placeholder.MatchString(name) }

// compilePattern returns nil for a plain name.
func compilePattern(name string) (*regexp.Regexp, error) {
	if !isPattern(name) {
		return nil, nil
	}
	var expression strings.Builder
	for _, part := range patternParts.FindAllString(name, -1) {
		switch {
		case isPattern(part):
			if strings.Count(name, part) > 1 {
				return nil, fmt.Errorf("the pattern %q has %s twice", name, part)
			}
			expression.WriteString("(?P<" + strings.Trim(part, "{}") + ">.+?)")
		case part == "*":
			expression.WriteString(".*")
		default:
			expression.WriteString(regexp.QuoteMeta(part))
		}
	}
	return regexp.Compile("(?is)^" + expression.String() + "$")
}

func literalLength(b binding) int {
	if len(b.spec.Devices)+len(b.spec.Classes) > 0 {
		return 1 << 20
	}
	return len(placeholder.ReplaceAllString(b.spec.names()[0], ""))
}

// widen returns one set of bindings for each series in a draft's wide columns.
func (c *compiler) widen(d *draft) ([]map[string]binding, error) {
	if len(d.wide) == 0 {
		return []map[string]binding{d.bindings}, nil
	}
	// "{device}_busy" must choose before "{device}" takes everything.
	slices.SortStableFunc(d.wide, func(a, b binding) int { return cmp.Compare(literalLength(b), literalLength(a)) })
	var all []map[string]binding
	byKey := map[wideKey]map[string]binding{}
	claimed := map[*column]bool{}
	for _, b := range d.wide {
		found, err := c.wideColumns(b, claimed)
		if err != nil {
			return nil, fmt.Errorf("columns.%s: %w", b.field.name, err)
		}
		for _, w := range found {
			if byKey[w.key] == nil {
				byKey[w.key] = d.bindingsFor(w.key)
				all = append(all, byKey[w.key])
			}
			one := byKey[w.key][b.field.name]
			if len(one.columns) > 0 && len(b.spec.Sum)+len(b.spec.First) == 0 {
				return nil, fmt.Errorf("columns.%s: %q and %q name the same series: to add them up, write {sum: [PATTERN]}",
					b.field.name, one.columns[0].name, w.column.name)
			}
			part := b
			part.own, part.columns = true, append(one.columns, w.column)
			byKey[w.key][b.field.name] = part
			w.column.mentioned, claimed[w.column] = true, true
		}
	}
	return all, nil
}

func (d *draft) bindingsFor(key wideKey) map[string]binding {
	bindings := maps.Clone(d.bindings)
	for i, name := range wideLabels {
		if key[i] != "" {
			bindings[name] = binding{field: fieldNamed(name), columns: []*column{{ref: constantRef(name, key[i])}}}
		}
	}
	return bindings
}

type wideColumn struct {
	key    wideKey
	column *column
}

func (c *compiler) wideColumns(b binding, claimed map[*column]bool) ([]wideColumn, error) {
	var found []wideColumn
	for i, names := range [][]string{b.spec.Devices, b.spec.Classes} {
		for _, name := range names {
			col, err := c.columns.find(name)
			if err != nil {
				return nil, err
			}
			w := wideColumn{column: col}
			w.key[i] = col.bare
			found = append(found, w)
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	for _, name := range b.spec.names() {
		pattern, err := compilePattern(name)
		if err != nil || pattern == nil {
			return nil, fmt.Errorf("%q must be a pattern like the others in its list", name)
		}
		matches := c.matchPattern(pattern, placeholder.ReplaceAllString(name, "") == "", claimed)
		if len(matches) == 0 && !c.partial {
			return nil, fmt.Errorf("no column matches %q: the columns are %s", name, units.List(c.columns.names(), 12))
		}
		found = append(found, matches...)
	}
	return found, nil
}

// matchPattern finds the free columns that fit. A bare pattern fits any name, so
// it passes over columns of text and those that have another use.
func (c *compiler) matchPattern(pattern *regexp.Regexp, bare bool, claimed map[*column]bool) []wideColumn {
	var found []wideColumn
	for _, col := range c.columns.all {
		if col.taken || claimed[col] || bare && (col.fixed != nil || c.reserved[col] || c.holdsText(col)) {
			continue
		}
		parts := pattern.FindStringSubmatch(col.bare)
		if parts == nil {
			parts = pattern.FindStringSubmatch(col.name)
		}
		if parts == nil {
			continue
		}
		w := wideColumn{column: col}
		for i, name := range wideLabels {
			if at := pattern.SubexpIndex(name); at > 0 {
				w.key[i] = strings.TrimSpace(parts[at])
			}
		}
		found = append(found, w)
	}
	return found
}
