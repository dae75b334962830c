package main

import (
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
)

func init() { register(serveCommand) }

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the PostgreSQL protocol and HTTP",
		Long: `Serve the PostgreSQL protocol and HTTP.

SIGHUP reloads the configuration; a faulty one is reported and not used.
SIGINT and SIGTERM let running statements and open transactions end, for as
long as --drain says, and stop the server. A second signal stops it at once.`,
		Args: cobra.NoArgs,
	}
	opts := server.Options{Version: version()}
	path := configFlag(cmd)
	addressFlags(cmd, &opts)
	cmd.Flags().BoolVar(&opts.Watch, "watch", false, "reload when a file of the configuration changes")
	cmd.Flags().BoolVar(&opts.Degraded, "degraded", false, "start without the mappings that do not fit their sources")
	cmd.Flags().DurationVar(&opts.Drain, "drain", 20*time.Second, "how long clients may go on once the server is stopping")
	cmd.Flags().DurationVar(&opts.Slow, "log-slow", time.Second, "log statements that take this long; 0 for none")
	log := logFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		defer signal.Stop(hangups)
		opts.Load = func() (*config.Config, error) { return config.Load(*path) }
		opts.Reload, opts.Log, opts.Progress = hangups, log(), cmd.ErrOrStderr()
		return server.Run(cmd.Context(), opts)
	}
	return cmd
}

func addressFlags(cmd *cobra.Command, opts *server.Options) {
	cmd.Flags().StringVar(&opts.Listen, "listen", "127.0.0.1:7432", "the `address` for PostgreSQL clients; loopback unless there are users")
	cmd.Flags().StringVar(&opts.HTTP, "http", "127.0.0.1:7480", "the `address` for HTTP; empty for none")
}

// logFlags returns what makes the logger, once the flags are read.
func logFlags(cmd *cobra.Command) func() *slog.Logger {
	format := choiceFlag(cmd, "log-format", "text", "text", "json")
	threshold := choiceFlag(cmd, "log-level", "info", "debug", "info", "warn", "error")
	return func() *slog.Logger {
		var level slog.Level
		_ = level.UnmarshalText([]byte(*threshold))
		if *format == "json" {
			return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
		}
		return logger(cmd, level)
	}
}

// oneOf is the value of a flag that takes one of a few words.
type oneOf struct {
	chosen string
	words  []string
}

func choiceFlag(cmd *cobra.Command, name, preset string, words ...string) *string {
	value := &oneOf{preset, words}
	cmd.Flags().Var(value, name, "one of "+strings.Join(words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
	return &value.chosen
}

func (o *oneOf) String() string { return o.chosen }

func (*oneOf) Type() string { return "word" }

func (o *oneOf) Set(word string) error {
	if !slices.Contains(o.words, word) {
		return fmt.Errorf("it must be one of %s", strings.Join(o.words, ", "))
	}
	o.chosen = word
	return nil
}
