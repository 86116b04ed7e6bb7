package page

import (
	"bytes"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"

	"github.com/headroom-capacity/headroom/internal/units"
)

// Markdown writes the page in GitHub's dialect. With files, it shows the charts
// and links to the tables of Files; without, it leaves them out.
func (p *Page) Markdown(files bool) []byte {
	if !files {
		return p.markdown(nil, false)
	}
	return p.markdown(func(f *File) string { return f.Name }, true)
}

func (p *Page) markdown(chartAddress func(*File) string, linkTables bool) []byte {
	var out bytes.Buffer
	if p.Title != "" {
		fmt.Fprintf(&out, "# %s\n\n", escape(Printable(p.Title)))
	}
	for i := range p.blocks {
		switch b := &p.blocks[i]; b.kind {
		case heading:
			fmt.Fprintf(&out, "%s %s\n", strings.Repeat("#", b.level), b.lines[0].markdown())
		case paragraph:
			fmt.Fprintln(&out, b.lines[0].markdown())
		case list:
			for _, item := range b.lines {
				fmt.Fprintln(&out, "-", item.markdown())
			}
		case code:
			writeFenced(&out, b.lines)
		case link:
			fmt.Fprintln(&out, markdownLink(b.lines[0].String(), b.name))
		case table:
			writeMarkdownTable(&out, b, linkTables)
		case figure:
			if chartAddress == nil {
				continue
			}
			fmt.Fprintf(&out, "![%s](%s)\n", escape(b.lines[0].String()), chartAddress(p.draw(b)))
		}
		out.WriteByte('\n')
	}
	return append(bytes.TrimRight(out.Bytes(), "\n"), '\n')
}

func writeFenced(out *bytes.Buffer, lines []Text) {
	var body strings.Builder
	for _, line := range lines {
		body.WriteString(line.String() + "\n")
	}
	fence := fenceFor(body.String(), "```")
	fmt.Fprintf(out, "%s\n%s%s\n", fence, body.String(), fence)
}

func fenceFor(content, fence string) string {
	for strings.Contains(content, fence) {
		fence += "`"
	}
	return fence
}

func writeMarkdownTable(out *bytes.Buffer, b *block, linked bool) {
	g := b.table.grid()
	for r, row := range g.rows {
		for _, cell := range row {
			shown := escape(cell.shown)
			if cell.link != "" {
				shown = markdownLink(cell.shown, cell.link)
			}
			fmt.Fprintf(out, "| %s ", shown)
		}
		out.WriteString("|\n")
		if r > 0 {
			continue
		}
		for _, right := range g.right {
			if right {
				out.WriteString("|--:")
			} else {
				out.WriteString("|:--")
			}
		}
		out.WriteString("|\n")
	}
	switch linked = linked && b.name != ""; {
	case g.omitted > 0 && linked:
		fmt.Fprintf(out, "\nAll %s are in %s.\n", units.Plural(len(b.table.Rows), "row"), markdownLink(b.name, b.name))
	case g.omitted > 0:
		fmt.Fprintf(out, "\n%s not shown.\n", units.Plural(g.omitted, "more row"))
	case linked:
		fmt.Fprintf(out, "\nAs CSV: %s\n", markdownLink(b.name, b.name))
	}
}

func markdownLink(label, path string) string {
	return fmt.Sprintf("[%s](%s)", escape(label), (&url.URL{Path: path}).String())
}

// blockStart matches the marker with which a line would become a list, a quote or a rule.
var blockStart = regexp.MustCompile(`^(?:[-+>=]|\d+[.)](?: |$))`)

func (t Text) markdown() string {
	var out strings.Builder
	for i, span := range strings.Split(strings.TrimSpace(t.marked), string(codeMark)) {
		if i%2 == 0 {
			out.WriteString(strings.ReplaceAll(escape(span), string(boldMark), "**"))
			continue
		}
		span = Text{span}.String()
		fence := fenceFor(span, "`")
		if fence != "`" {
			span = " " + span + " "
		}
		out.WriteString(fence + span + fence)
	}
	return blockStart.ReplaceAllStringFunc(out.String(), func(marker string) string {
		at := strings.IndexAny(marker, "-+>=.)")
		return marker[:at] + `\` + marker[at:]
	})
}

// escape makes s literal, touching no more than it must so that the source stays readable.
func escape(s string) string {
	var out strings.Builder
	runes := []rune(s)
	inWord := func(i int) bool {
		return i >= 0 && i < len(runes) && (unicode.IsLetter(runes[i]) || unicode.IsDigit(runes[i]))
	}
	follows := func(i int, next rune) bool { return i+1 < len(runes) && runes[i+1] == next }
	for i, r := range runes {
		switch {
		case r == '<':
			out.WriteString("&lt;")
			continue
		case r == '&' && (inWord(i+1) || follows(i, '#')):
			out.WriteString("&amp;")
			continue
		case strings.ContainsRune("\\`*[]|~#$@", r),
			r == '_' && (!inWord(i-1) || !inWord(i+1)),
			r == ':' && follows(i, '/'), // these two would start an automatic link
			r == '.' && i >= 3 && strings.EqualFold(string(runes[i-3:i]), "www"):
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}
