package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
)

func init() { register(mcpCommand) }

func mcpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mcp",
		Short: "Serve an AI agent over standard input and output",
		Long: `Serve an AI agent over standard input and output, in the Model Context Protocol.

The agent can search the ontology, and run SQL and SPARQL that only read.
"risgw serve" offers the same at /mcp.`,
		Args: cobra.NoArgs,
	}
	path := configFlag(cmd)
	user := cmd.Flags().String("user", "", "the `name` of the user whose rights the agent has; needed if there are users")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		opts := server.Options{
			Load:    func() (*config.Config, error) { return config.Load(*path) },
			Version: version(), Log: logger(cmd, slog.LevelWarn), Progress: cmd.ErrOrStderr(),
		}
		return server.RunMCP(cmd.Context(), opts, *user, cmd.InOrStdin(), cmd.OutOrStdout())
	}
	return cmd
}
