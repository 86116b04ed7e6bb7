package page

import (
	"bytes"
	"encoding/csv"
	"html"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	goldmarkhtml "github.com/yuin/goldmark/renderer/html"
	"pgregory.net/rapid"
)

var tag = regexp.MustCompile(`<[^>]*>`)

// rendered returns the tags and the text that GitHub's dialect makes of a page with name in every place.
func rendered(t *rapid.T, name string) (tags []string, text string) {
	p := New(name)
	p.Heading(2, name)
	p.Say("%s", name)
	p.Say("**On %s, at last.** See `%s`.", name, name)
	p.List(Plain(name))
	p.Code(name)
	p.Table(&Table{Columns: []Column{{Title: name}}, Rows: [][]Cell{{Words(name)}}})
	var out bytes.Buffer
	converter := goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(goldmarkhtml.WithUnsafe()))
	if err := converter.Convert(p.Markdown(false), &out); err != nil {
		t.Fatal(err)
	}
	return tag.FindAllString(out.String(), -1), html.UnescapeString(tag.ReplaceAllString(out.String(), ""))
}

func TestNamesStayText(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"a", "1", "1.", "2)", "x y", "*", "**", "_", "`", "```", "[", "](", ")", "!", "<script>", "&amp;", "&#65;", "|", "\\", "#", "# a",
		"-", "- a", "---", "+", ">", "=", "~~", "http://a.example", "www.a.example", "a@b.example", "$", "é", "%s", "\x01", "\x1b[2J", "a\n\nb",
	})
	rapid.Check(t, func(t *rapid.T) {
		name := strings.Join(rapid.SliceOfN(pieces, 1, 4).Draw(t, "pieces"), "")
		wantTags, plain := rendered(t, "NAME")
		tags, text := rendered(t, name)
		if want := strings.ReplaceAll(plain, "NAME", Printable(name)); text != want || !slices.Equal(tags, wantTags) {
			t.Fatalf("got %q in %v, want %q", text, tags, want)
		}
	})
}

func TestTableCSVIsExactAndHoldsNoFormula(t *testing.T) {
	table := &Table{Columns: []Column{{"Name", "name"}, {"Time", "time"}, {Title: "Only shown"}}, Limit: 1}
	table.Add(Words(`=HYPERLINK("x")`), Seconds(-0.0123456), Words(""))
	table.Add(Words("a,\nb"), Seconds(math.NaN()), Words(""))
	got, err := csv.NewReader(bytes.NewReader(table.CSV())).ReadAll()
	want := [][]string{{"name", "time"}, {`'=HYPERLINK("x")`, "-0.0123456"}, {"a,\nb", ""}}
	if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	p := New("")
	p.Table(table)
	if got, want := string(p.Terminal()), "Name                 Time\n=HYPERLINK(\"x\")  -12.3 ms\n(1 more row not shown)\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

type fixedChart string

func (c fixedChart) SVG() ([]byte, error) { return []byte(c), nil }

func TestFilesHaveSafeAndDistinctNames(t *testing.T) {
	p := New("t")
	for _, name := range []string{"../../etc/x", "ETC x", "nul", "日本"} {
		p.Table(&Table{Name: name, Columns: []Column{{"A", "a"}}, Rows: [][]Cell{{Count(1)}}})
	}
	p.Chart("a/b", "first", fixedChart("abc"))
	files, err := p.Files()
	if err != nil {
		t.Fatal(err)
	}
	// ba7816bf starts the SHA-256 of "abc" in FIPS 180.
	for i, want := range []string{"etc-x.csv", "etc-x-2.csv", "nul-x.csv", "unnamed.csv", "a-b-ba7816bf.svg"} {
		if files[i].Name != want || !bytes.Contains(p.Markdown(true), []byte("("+want+")")) {
			t.Errorf("file %d is %s, want %s and a link to it", i, files[i].Name, want)
		}
	}
	if page, err := p.HTML(); err != nil || !bytes.Contains(page, []byte(`src="data:image/svg+xml;base64,YWJj"`)) {
		t.Errorf("the HTML does not hold its chart: %s, %v", page, err)
	}
}
