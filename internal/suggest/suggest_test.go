package suggest

import "testing"

func TestHint(t *testing.T) {
	valid := []string{"population", "think_time", "db"}
	for typed, want := range map[string]string{
		"popluation": `did you mean "population"?`,
		"Think":      `did you mean "think_time"?`,
		"xy":         "the choices are population, think_time and db",
	} {
		if got := Hint(typed, valid); got != want {
			t.Errorf("Hint(%q) = %q, want %q", typed, got, want)
		}
	}
}

func TestAnEmptyNameIsNoChoice(t *testing.T) {
	if got := Hint("write", []string{""}); got != "there are none" {
		t.Errorf("got %q", got)
	}
}
