package page

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	goldmarkhtml "github.com/yuin/goldmark/renderer/html"
)

// The policy lets the page load nothing from anywhere.
const htmlHead = `<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>%s</title>
<style>
body { font: 15px/1.5 system-ui, Arial, sans-serif; color: #1f2328; background: #fff; max-width: 56em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #d0d7de; padding-bottom: .2em; margin-top: 1.6em }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 14px; margin: 1em 0 }
th, td { border: 1px solid #d0d7de; padding: .3em .7em }
td[style*=right] { white-space: nowrap }
th, pre, code { background: #f6f8fa }
pre { padding: .7em; overflow-x: auto }
img { max-width: 100%% }
</style></head><body>
`

// HTML writes the page as one file that holds its own charts.
func (p *Page) HTML() ([]byte, error) {
	source := p.markdown(func(f *File) string {
		return "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(f.Data)
	}, false)
	if p.err != nil {
		return nil, p.err
	}
	var out bytes.Buffer
	fmt.Fprintf(&out, htmlHead, html.EscapeString(Printable(p.Title)))
	// Goldmark's safe mode drops SVG data addresses. The source holds no raw
	// HTML, as all text is escaped.
	converter := goldmark.New(goldmark.WithExtensions(extension.Table), goldmark.WithRendererOptions(goldmarkhtml.WithUnsafe()))
	if err := converter.Convert(source, &out); err != nil {
		return nil, err
	}
	out.WriteString("</body></html>\n")
	return out.Bytes(), nil
}
