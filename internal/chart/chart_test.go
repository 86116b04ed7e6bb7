package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// texts parses a chart as XML and returns what it says.
func texts(t *testing.T, c interface{ SVG() ([]byte, error) }) (all []string) {
	t.Helper()
	svg, err := c.SVG()
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
		t.Fatalf("the chart has a coordinate that is no number:\n%s", svg)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok && strings.TrimSpace(string(data)) != "" {
			all = append(all, strings.TrimSpace(string(data)))
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name, shown = "</text><script>&\x00", "</text><script>&\ufffd"
	got := texts(t, Bars{Title: name, Parts: []string{name}, Bars: []Bar{{Name: name, Values: []float64{1}, Note: name}}})
	if n := len(slices.DeleteFunc(got, func(s string) bool { return s != shown })); n != 4 {
		t.Errorf("the name is shown %d times, want 4", n)
	}
}

func TestAxesUseReadableUnits(t *testing.T) {
	const newYear = 1767225600
	got := texts(t, XY{
		X: Axis{Unit: Instant}, Y: Axis{Label: "Time", Unit: Seconds},
		Series: []Series{{Points: []Point{{X: newYear, Y: 0.01}, {X: newYear + 5*86400, Y: 0.06}}}},
	})
	for _, want := range []string{"Time (ms)", "0", "60", "1 Jan", "6 Jan"} {
		if !slices.Contains(got, want) {
			t.Errorf("no %q among %q", want, got)
		}
	}
}

func TestAwkwardDataStillDraws(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, points := range [][]Point{
		nil, {{X: 1, Y: 1}}, {{}, {}}, {{X: nan, Y: nan}}, {{X: 1, Y: 1, Low: 0, High: inf}, {X: 2, Y: inf}, {X: 3, Y: -1, Low: -inf, High: 2}},
	} {
		for _, axis := range []Axis{{}, {Log: true}, {Tight: true}, {Unit: Instant}, {Unit: Share, Max: 1}} {
			c := XY{Title: "title", X: axis, Y: axis, Marks: []Mark{{Value: inf}, {Value: nan, Vertical: true}}}
			c.Series = []Series{{Name: "a", Points: points}, {Style: LinePoints, Points: points}}
			if !slices.Contains(texts(t, c), "title") {
				t.Errorf("no title for %v on %+v", points, axis)
			}
		}
	}
}

// A digit of Arial is 556/1000 of the size, and a bar's note is 9 points.
func TestTextKeepsItsWidthInAnyFont(t *testing.T) {
	svg, err := Bars{Bars: []Bar{{Name: "数据库", Values: []float64{1}, Note: "0000000000"}}}.SVG()
	if err != nil || !regexp.MustCompile(`textLength="50\.[01]"[^>]*Arial[^>]*>0000000000<`).Match(svg) {
		t.Errorf("ten digits are not 50 points wide: %v\n%s", err, svg)
	}
	if regexp.MustCompile(`textLength[^>]*>数据库<`).Match(svg) {
		t.Error("letters of unknown width are squeezed")
	}
}
