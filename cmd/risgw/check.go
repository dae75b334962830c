package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/command/check"
	"github.com/risgw/risgw/internal/gateway"
)

func init() { register(checkCommand) }

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Report every fault in the configuration, the ontology and the mappings",
		Args:  cobra.NoArgs,
	}
	path := configFlag(cmd)
	data := cmd.Flags().Bool("data", false, "also test the data against declared constraints and the ontology")
	strict := cmd.Flags().Bool("strict", false, "fail on warnings too")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		report, err := check.Run(cmd.Context(), *path, check.Options{Data: *data, Gateway: gateway.Options{Progress: cmd.ErrOrStderr()}})
		if err != nil {
			return err
		}
		warnings := 0
		for _, finding := range report.Findings {
			fault := *finding.Fault
			if finding.IsWarning {
				fault.Cause = "warning: " + fault.Cause
				warnings++
			}
			fmt.Fprintln(cmd.ErrOrStderr(), &fault)
		}
		faults := len(report.Findings) - warnings
		summary := counted(faults, "fault") + ", " + counted(warnings, "warning") + " in " + counted(report.Mappings, "mapping") + " over " + counted(report.Sources, "source")
		if *data && report.DataTests < 0 {
			summary += "; the data is tested once there is no fault"
		} else if *data {
			summary += "; " + counted(report.DataTests, "test") + " of the data"
		}
		if faults > 0 || *strict && warnings > 0 {
			return errors.New(summary)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "OK:", summary)
		return err
	}
	return cmd
}

func counted(n int, noun string) string {
	if n != 1 && strings.HasSuffix(noun, "s") {
		noun += "es"
	} else if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
