package main

import (
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/server"
)

func init() { register(serveCommand) }

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the PostgreSQL protocol and HTTP",
		Long: `Serve the PostgreSQL protocol and HTTP.

SIGHUP reloads the configuration; a faulty one is reported and not used.
SIGINT and SIGTERM cancel the running statements and stop the server.`,
		Args: cobra.NoArgs,
	}
	var opts server.Options
	path := configFlag(cmd)
	addressFlags(cmd, &opts)
	cmd.Flags().BoolVar(&opts.Watch, "watch", false, "reload when a file of the configuration changes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		opts.Load = func() (*config.Config, error) { return config.Load(*path) }
		opts.Reload, opts.Log, opts.Progress = hangups, logger(cmd, slog.LevelInfo), cmd.ErrOrStderr()
		return server.Run(cmd.Context(), opts)
	}
	return cmd
}

func addressFlags(cmd *cobra.Command, opts *server.Options) {
	cmd.Flags().StringVar(&opts.Listen, "listen", "127.0.0.1:7432", "the loopback `address` for PostgreSQL clients")
	cmd.Flags().StringVar(&opts.HTTP, "http", "127.0.0.1:7480", "the loopback `address` for HTTP; empty for none")
}
