// Package yamlfile decodes the YAML and JSON files that people write, strictly.
//
// Every error names the file, the line and the field. An unknown key is an
// error that suggests the nearest valid one.
package yamlfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strconv"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// An Error is a fault at one place in a file.
type Error struct {
	File  string
	Line  int    // 0 if unknown
	Field string // such as stations[2].servers; may be empty
	Err   error
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += ":" + strconv.Itoa(e.Line)
	}
	if e.Field != "" {
		place += ": " + e.Field
	}
	return place + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// A File is a parsed document.
type File struct {
	name string
	root *yaml.Node // nil if the file is empty
	size int
}

// Decode parses data and fills the struct that into points to, by its yaml tags.
// Keys that are absent or null leave their fields as they are.
func Decode(name string, data []byte, into any) error {
	file, err := Parse(name, data)
	if err != nil {
		return err
	}
	return file.Decode(into)
}

// Parse reads one document in UTF-8, or in UTF-16 with a byte-order mark.
func Parse(name string, data []byte) (*File, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), data)
	if err != nil {
		return nil, &Error{File: name, Err: err}
	}
	if line := firstBinaryLine(text); line > 0 {
		return nil, &Error{File: name, Line: line, Err: errors.New("this is not UTF-8 text; save the file as UTF-8")}
	}
	if json.Valid(text) {
		text = jsonAsYAML(text)
	}
	file := &File{name: name, size: len(text)}
	parser := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		switch err := parser.Decode(&document); {
		case errors.Is(err, io.EOF):
			return file, nil
		case err != nil:
			return nil, syntaxError(name, text, err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case file.root != nil:
			return nil, &Error{File: name, Line: document.Line, Err: errors.New("a second document starts here; the file holds one")}
		default:
			file.root = document.Content[0]
		}
	}
}

// Decode fills the struct that into points to.
func (f *File) Decode(into any) error {
	target := reflect.ValueOf(into)
	if target.Kind() != reflect.Pointer || target.IsNil() {
		return fmt.Errorf("cannot decode %s into %T: expected a pointer", f.name, into)
	}
	if f.root == nil {
		return nil
	}
	// Aliases may repeat parts of a file, but not blow it up.
	budget := 1_000_000 + 10*f.size
	if !withinBudget(f.root, &budget, 0) {
		return &Error{File: f.name, Line: f.root.Line, Err: errors.New("the aliases refer to themselves, or expand to too much")}
	}
	return decoder{f.name}.value(f.root, target.Elem(), "")
}

// Find follows a path of keys and list positions as far as it leads. It returns
// the last line reached, and the node at the end of the path or nil.
func (f *File) Find(path ...string) (line int, node *yaml.Node) {
	if node = f.root; node == nil {
		return 1, nil
	}
	line = node.Line
	for _, step := range path {
		key, value := child(resolveAlias(node), step)
		if value == nil {
			return line, nil
		}
		line, node = key.Line, value
	}
	return line, resolveAlias(node)
}

// ErrorAt places err at the line that a path of keys and list positions leads to.
func (f *File) ErrorAt(err error, path ...string) error {
	line, _ := f.Find(path...)
	return &Error{File: f.name, Line: line, Err: err}
}

func child(node *yaml.Node, step string) (key, value *yaml.Node) {
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return node.Content[i], node.Content[i]
	}
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		if node.Content[i].Value == step {
			return node.Content[i], node.Content[i+1]
		}
	}
	return nil, nil
}

func withinBudget(node *yaml.Node, budget *int, depth int) bool {
	const deepest = 200
	if *budget--; *budget < 0 || depth > deepest {
		return false
	}
	for _, item := range resolveAlias(node).Content {
		if !withinBudget(item, budget, depth+1) {
			return false
		}
	}
	return true
}

func firstBinaryLine(text []byte) int {
	number := 0
	for line := range bytes.Lines(text) {
		if number++; !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return number
		}
	}
	return 0
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// jsonAsYAML rewrites the few things that JSON allows and the YAML parser does
// not: tabs for indentation, \/ and surrogate pairs. Lines stay where they are.
func jsonAsYAML(text []byte) []byte {
	if text = bytes.ReplaceAll(text, []byte("\t"), []byte(" ")); !bytes.ContainsRune(text, '\\') {
		return text
	}
	return jsonString.ReplaceAllFunc(text, func(quoted []byte) []byte {
		var s string
		if json.Unmarshal(quoted, &s) != nil {
			return quoted
		}
		return []byte(strconv.Quote(s))
	})
}

var parserMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:unmarshal errors:\s*)?(?:line (\d+): )?(.*)$`)

// splitLine takes the line number out of an error from the yaml package.
func splitLine(err error) (line int, message string) {
	parts := parserMessage.FindStringSubmatch(err.Error())
	line, _ = strconv.Atoi(parts[1]) // 0 where there is none
	return line, parts[2]
}

var tabIndent = regexp.MustCompile(`(?m)^ *\t`)

func syntaxError(name string, text []byte, err error) error {
	line, message := splitLine(err)
	if tabIndent.Match(text) {
		message += "; indent with spaces, not tabs"
	}
	return &Error{File: name, Line: max(line, 1), Err: errors.New("not valid YAML: " + message)}
}
