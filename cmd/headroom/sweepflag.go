package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/solve"
)

// A sweepFlag is --sweep. Its path is empty if it was not given.
type sweepFlag struct {
	path   string
	values []float64
	texts  []string // the values as they were typed
}

func addSweepFlag(cmd *cobra.Command) *sweepFlag {
	s := &sweepFlag{}
	cmd.Flags().Var(s, "sweep", "answer for each value of one parameter: PATH=1..300, PATH=10ms..50ms:5ms or PATH=1,2,4")
	return s
}

func (s *sweepFlag) String() string { return "" }
func (s *sweepFlag) Type() string   { return "PATH=VALUES" }

func (s *sweepFlag) Set(text string) error {
	if s.path != "" {
		return errors.New("only one parameter can be swept; use --set for the others")
	}
	a, err := parseAssignment(text)
	if err != nil {
		return err
	}
	s.path = a.name
	s.values, s.texts, err = units.ParseSeries(a.value)
	return err
}

// check refuses a path that the network lacks, and values in the wrong unit for it.
func (s *sweepFlag) check(network *solve.Network) error {
	trial := network.Clone()
	for _, text := range s.texts {
		if err := trial.Set(s.path, text); err != nil {
			return fmt.Errorf("--sweep %w", err)
		}
	}
	return nil
}
