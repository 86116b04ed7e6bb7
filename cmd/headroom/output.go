package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/headroom-capacity/headroom/finding"
	"github.com/headroom-capacity/headroom/internal/suggest"
	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/report"
)

var formats = []string{string(report.Text), string(report.JSON), string(report.CSV), string(report.Markdown)}

// An output is the --format flag, which chooses what goes to standard output.
type output struct {
	format report.Format
}

func addOutputFlag(cmd *cobra.Command) *output {
	o := &output{report.Text}
	cmd.Flags().Var(o, "format", "what to print: text, json, csv or markdown")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
	return o
}

func (o *output) String() string { return string(o.format) }
func (o *output) Type() string   { return "FORMAT" }

func (o *output) Set(value string) error {
	if !slices.Contains(formats, value) {
		return fmt.Errorf("no such format: %s", suggest.Hint(value, formats))
	}
	o.format = report.Format(value)
	return nil
}

// print writes the document to standard output and the findings to standard error.
func (o *output) print(cmd *cobra.Command, document *report.Document, findings []finding.Finding) error {
	if err := document.Write(cmd.OutOrStdout(), o.format); err != nil {
		return err
	}
	return report.WriteFindings(cmd.ErrOrStderr(), findings)
}

// notify tells the user, on standard error, what was done.
func notify(cmd *cobra.Command, format string, args ...any) {
	_, _ = fmt.Fprintf(cmd.ErrOrStderr(), format+"\n", args...)
}

// A span is a flag that holds a length of time, and knows days and weeks.
type span time.Duration

func (s *span) Type() string { return "TIME" }

func (s *span) String() string {
	if *s == 0 {
		return ""
	}
	return units.Seconds(time.Duration(*s).Seconds())
}

func (s *span) Set(value string) error {
	length, err := units.ParseDuration(value)
	if err == nil && length == 0 {
		err = fmt.Errorf("%q is no time at all: expected a time such as 5m, 1h or 28d", value)
	}
	*s = span(length)
	return err
}
