package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/command/demo"
	"github.com/risgw/risgw/internal/front/server"
)

func init() { register(demoCommand) }

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Serve sample data from a throw-away PostgreSQL and document store",
		Args:  cobra.NoArgs,
	}
	opts := server.Options{Version: version()}
	addressFlags(cmd, &opts)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		opts.Log, opts.Progress = logger(cmd, slog.LevelWarn), cmd.ErrOrStderr()
		opts.Ready = func(s *server.Server) { demo.Greet(cmd.OutOrStdout(), s) }
		return demo.Run(cmd.Context(), opts)
	}
	return cmd
}
