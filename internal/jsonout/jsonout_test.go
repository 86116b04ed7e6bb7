package jsonout

import (
	"bytes"
	"encoding/json"
	"math"
	"testing"
	"time"
)

type Inner struct {
	Shadowed string `json:"name"`
	Promoted int    `json:"promoted"`
}

type outer struct {
	Name string `json:"name"`
	*Inner
	Hidden   int `json:"-"`
	Untagged bool
	Empty    []int          `json:"empty,omitempty"`
	Zero     time.Time      `json:"zero,omitzero"`
	Figures  []float64      `json:"figures"`
	ByName   map[string]int `json:"by_name"`
	Absent   *Inner         `json:"absent"`
}

func compact(t *testing.T, value any) string {
	t.Helper()
	data, err := Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := json.Compact(&out, data); err != nil {
		t.Fatalf("%v in %s", err, data)
	}
	return out.String()
}

func TestAgreesWithTheStandardLibrary(t *testing.T) {
	for _, inner := range []*Inner{nil, {"x", 2}} {
		value := outer{Name: "\"\x00é", Inner: inner, Figures: []float64{0.1, -3, 1e21, 1.0 / 3}, ByName: map[string]int{"b": 1, "a": 2}}
		want, err := json.Marshal(value)
		if got := compact(t, value); err != nil || got != string(want) {
			t.Errorf("got  %s\nwant %s (%v)", got, want, err)
		}
	}
}

func TestWhatIsUnknownIsNull(t *testing.T) {
	got := compact(t, struct {
		A [2]float64
		B []string
		C [2]time.Time
		D time.Duration
	}{A: [2]float64{math.NaN(), math.Inf(1)}, C: [2]time.Time{{}, time.Unix(0, 0).In(time.FixedZone("", 3600))}, D: time.Minute})
	if want := `{"A":[null,null],"B":[],"C":[null,"1970-01-01T00:00:00Z"],"D":60}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
