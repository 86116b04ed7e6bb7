// Package page builds a document once and writes it as Markdown, terminal text
// or HTML. It does all the escaping, so callers pass names from logs as they are.
package page

import (
	"crypto/sha256"
	"fmt"
	"strconv"
)

// A Page is a titled run of headings, paragraphs, lists, tables and charts.
type Page struct {
	Title  string
	blocks []block
	names  map[string]bool // of the files beside the page
	err    error           // the first chart that could not be drawn
}

// A File lies beside a page, which links to it.
type File struct {
	Name string
	Data []byte
}

// A Chart draws itself.
type Chart interface {
	SVG() ([]byte, error)
}

type blockKind int

const (
	heading blockKind = iota
	paragraph
	list
	code
	table
	figure
	link
)

type block struct {
	kind  blockKind
	level int    // of a heading
	lines []Text // the text, the items, the caption or the link's label
	table *Table
	chart Chart
	name  string // a file's name or stem, or a link's target
	drawn *File
}

// New starts a page.
func New(title string) *Page { return &Page{Title: title} }

// Heading starts a section at level 2, or a subsection at 3 or 4.
func (p *Page) Heading(level int, title string) {
	p.blocks = append(p.blocks, block{kind: heading, level: level, lines: []Text{Plain(title)}})
}

// Say adds a paragraph, formatted as by Textf.
func (p *Page) Say(format string, args ...any) {
	p.blocks = append(p.blocks, block{kind: paragraph, lines: []Text{Textf(format, args...)}})
}

// List adds a bulleted list, if there are items.
func (p *Page) List(items ...Text) {
	if len(items) > 0 {
		p.blocks = append(p.blocks, block{kind: list, lines: items})
	}
}

// Code adds lines to be shown as they are, such as a command.
func (p *Page) Code(lines ...string) {
	b := block{kind: code}
	for _, line := range lines {
		b.lines = append(b.lines, Plain(line))
	}
	p.blocks = append(p.blocks, b)
}

// Link adds a link to a file, by its slash-separated path from the page.
func (p *Page) Link(label, path string) {
	p.blocks = append(p.blocks, block{kind: link, lines: []Text{Plain(label)}, name: path})
}

// Table adds a table, if it has rows. One with a Name is also saved as CSV.
func (p *Page) Table(t *Table) {
	if len(t.Rows) == 0 {
		return
	}
	b := block{kind: table, table: t}
	if t.Name != "" {
		b.name = p.claim(t.Name, ".csv")
	}
	p.blocks = append(p.blocks, b)
}

// Chart adds a chart. Its file is named after name; description is for readers
// who cannot see it. It is drawn only when it is needed.
func (p *Page) Chart(name, description string, chart Chart) {
	p.blocks = append(p.blocks, block{kind: figure, name: Slug(name), lines: []Text{Plain(description)}, chart: chart})
}

// claim returns a file name that no other file of the page has.
func (p *Page) claim(name, extension string) string {
	if p.names == nil {
		p.names = map[string]bool{}
	}
	unique := Slug(name) + extension
	for n := 2; p.names[unique]; n++ {
		unique = Slug(name) + "-" + strconv.Itoa(n) + extension
	}
	p.names[unique] = true
	return unique
}

// draw names a chart's file after its content, so that a new report never
// overwrites a chart that the previous one still shows.
func (p *Page) draw(b *block) *File {
	if b.drawn == nil {
		svg, err := b.chart.SVG()
		if err != nil && p.err == nil {
			p.err = fmt.Errorf("drawing chart %s: %w", b.name, err)
		}
		sum := sha256.Sum256(svg)
		b.drawn = &File{Name: fmt.Sprintf("%s-%x.svg", b.name, sum[:4]), Data: svg}
	}
	return b.drawn
}

// Files returns the charts and tables that Markdown(true) links to.
func (p *Page) Files() ([]File, error) {
	var files []File
	for i := range p.blocks {
		switch b := &p.blocks[i]; {
		case b.kind == figure:
			files = append(files, *p.draw(b))
		case b.table != nil && b.name != "":
			files = append(files, File{Name: b.name, Data: b.table.CSV()})
		}
	}
	return files, p.err
}
