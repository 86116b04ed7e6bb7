package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
)

type level int

func (l *level) UnmarshalText(text []byte) error {
	if *l = level(len(text)); strings.Trim(string(text), "*") != "" {
		return errors.New("expected stars")
	}
	return nil
}

// A host is a name, or a name and a port.
type host struct {
	Name string `yaml:"name"`
	Port uint16 `yaml:"port"`
}

func (h *host) UnmarshalYAML(node *yaml.Node) error {
	type plain host
	if node.Kind == yaml.ScalarNode {
		return DecodeNode(node, &h.Name)
	}
	return DecodeNode(node, (*plain)(h))
}

type common struct {
	Title string `yaml:"title"`
}

type settings struct {
	common `yaml:",inline"`
	Window time.Duration      `yaml:"window"`
	Since  time.Time          `yaml:"since"`
	Count  int                `yaml:"count"`
	Quiet  *bool              `yaml:"quiet"`
	Level  level              `yaml:"level"`
	Tags   []string           `yaml:"tags"`
	Span   [2]float64         `yaml:"span"`
	Hosts  []host             `yaml:"hosts"`
	Shares map[string]float64 `yaml:"shares"`
}

const sample = `title: 007
window: 28d
since: 2026-01-31
count: 010
quiet: true
level: "***"
tags: one
span: [1e3, 2]
hosts:
  - &first {name: a, port: 80}
  - {<<: *first, name: b}
  - c
shares: {web-01.eu: 0.5, GET /Cart: 1}
`

func TestDecode(t *testing.T) {
	want := settings{
		common{"007"}, 28 * 24 * time.Hour, time.Date(2026, 1, 31, 0, 0, 0, 0, time.UTC), 10, new(true), 3, []string{"one"}, [2]float64{1000, 2},
		[]host{{"a", 80}, {"b", 80}, {"c", 0}}, map[string]float64{"web-01.eu": 0.5, "GET /Cart": 1},
	}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"plain": sample, "BOM": "\ufeff" + sample, "CRLF": strings.ReplaceAll(sample, "\n", "\r\n"), "UTF-16": utf16, "markers": "---\n" + sample + "---\n",
	} {
		var got settings
		if err := Decode("f", []byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v with error %v", name, got, err)
		}
	}
}

func TestJSONAndDefaults(t *testing.T) {
	got := settings{Count: 5}
	err := Decode("f", []byte("{\n\t\"title\":\"a\\/b \\ud83d\\ude00\",\n\t\"count\": null\n}"), &got)
	if err != nil || got.Title != "a/b 😀" || got.Count != 5 {
		t.Errorf("got %+v with error %v", got, err)
	}
	if err := Decode("f", []byte("# nothing\n"), &got); err != nil || got.Count != 5 {
		t.Errorf("an empty file gave %+v with error %v", got, err)
	}
}

func TestErrors(t *testing.T) {
	bomb := "tags: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		bomb += fmt.Sprintf("k%d: &a%d [%s]\n", i, i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 8))
	}
	for _, c := range [][3]string{
		{"window:", "windwo:", `f:2: unknown field "windwo"; did you mean "window"?`},
		{"28d", "soon", `f:2: window: "soon" is not a time`},
		{"2026-01-31", "January", "f:3: since: expected a date"},
		{"010", "1.5", `f:4: count: expected a whole number, found "1.5"`},
		{"010", "[1]", "f:4: count: expected a whole number, found a list"},
		{"true", "maybe", "f:5: quiet: expected true or false"},
		{`"***"`, "high", "f:6: level: expected stars"},
		{"[1e3, 2]", "[1]", "f:8: span: expected a list of 2, found 1"},
		{"port: 80", "prot: 80", `f:10: hosts[0]: unknown field "prot"; did you mean "port"?`},
		{"port: 80", "port: 99999", "f:10: hosts[0].port: expected a whole number"},
		{"  - c", "  -", "f:12: hosts[2]: the item is empty"},
		{"tags: one", "count: 3", `f:7: "count" is given twice, first on line 4`},
		{"  - c", "\t- c", "indent with spaces"},
		{"tags: one", "---", "f:7: a second document"},
		{"one", "caf\xe9", "f:7: this is not UTF-8"},
		{"tags: one", "tags: &loop [*loop]", "aliases"},
		{sample, bomb, "aliases"},
		{sample, "- a list", "f:1: expected keys and values, found a list"},
	} {
		err := Decode("f", []byte(strings.Replace(sample, c[0], c[1], 1)), &settings{})
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q got\n%v, want\n%s", c[1], err, c[2])
		}
	}
}

func TestErrorAt(t *testing.T) {
	file, err := Parse("f", []byte(sample))
	if err != nil {
		t.Fatal(err)
	}
	cause := errors.New("too far")
	for want, path := range map[string][]string{"f:11: too far": {"hosts", "1", "name"}, "f:9: too far": {"hosts", "7"}} {
		if got := file.ErrorAt(cause, path...); got.Error() != want || !errors.Is(got, cause) {
			t.Errorf("%v: got %v, want %s", path, got, want)
		}
	}
}
