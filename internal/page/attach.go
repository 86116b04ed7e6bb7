package page

// Attach saves a table as CSV beside the page, which only links to it. That
// suits a table too long or too wide to read.
func (p *Page) Attach(t *Table, label string) {
	p.blocks = append(p.blocks, block{kind: link, lines: []Text{Plain(label + " (CSV)")}, name: p.claim(t.Name, ".csv"), table: t})
}
