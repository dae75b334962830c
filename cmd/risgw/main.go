// Command risgw answers SPARQL and SQL over PostgreSQL and MongoDB, through an ontology and mappings.
//
// This package holds only flags and wiring. Each command has a file, which registers it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// commands make the subcommands, afresh for each run.
var commands []func() *cobra.Command

// register adds a subcommand. Call it from an init function.
func register(command func() *cobra.Command) { commands = append(commands, command) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// run carries out a command line and returns the exit status: 1 for a failure, 2 for wrong usage.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	understood := false
	root := &cobra.Command{
		Use:              "risgw",
		Short:            "Ask PostgreSQL and MongoDB in SPARQL and SQL, through an ontology",
		Version:          version(),
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	report(stderr, err)
	if !understood {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return 2
	}
	return 1
}

func report(w io.Writer, err error) {
	fmt.Fprintln(w, "risgw:", err)
	if cause, ok := errors.AsType[*sqlerr.Error](err); ok {
		if cause.Detail != "" {
			fmt.Fprintln(w, "  detail:", cause.Detail)
		}
		if cause.Hint != "" {
			fmt.Fprintln(w, "  hint:", cause.Hint)
		}
	}
}

// configFlag gives a command --config, and returns where its value will be.
func configFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("config", "risgw.yaml", "the configuration `file`")
}

// logger writes records of the given level and above to a command's standard error.
func logger(cmd *cobra.Command, level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
}
