package main

import (
	"cmp"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/headroom-capacity/headroom/internal/pipeline"
)

// defaultOut is where a report goes if nothing says otherwise.
const defaultOut = "headroom-report"

func init() { register(newRunCommand) }

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run [LOG...]",
		Short: "Go from logs to a capacity report",
		Long: `Read the logs, calibrate and test a model, and write report.md with its charts,
result.json and model.yaml. A sweep of lab runs gives a lab report.

A LOG is a file, a folder, a glob, or - for standard input. A run that fails
leaves the previous report as it was.`,
		Example: `  headroom run logs/ --out report
  headroom run -c configs/middleware.yaml`,
	}
	logs, out, model := addLogFlags(cmd), addOutputFlag(cmd), addCalibrationFlags(cmd)
	folder := cmd.Flags().StringP("out", "o", "", "the `DIR` to write the report to (default \""+defaultOut+"\")")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := logs.oneSystem(cmd, args)
		if err != nil {
			return err
		}
		model.apply(cmd, s)
		log, err := logs.read(cmd, s, true)
		if err != nil {
			return err
		}
		outcome, err := pipeline.Report(cmd.Context(), log, s)
		if err != nil {
			return err
		}
		return publish(cmd, out, outcome, cmp.Or(*folder, s.Out, defaultOut))
	}
	return cmd
}

// publish saves a report and prints its answer.
func publish(cmd *cobra.Command, out *output, outcome *pipeline.Outcome, folder string) error {
	if err := outcome.Document.Save(folder); err != nil {
		return err
	}
	if err := out.print(cmd, outcome.Document, outcome.Findings); err != nil {
		return err
	}
	notify(cmd, "Wrote %s", filepath.Join(folder, "report.md"))
	return nil
}
