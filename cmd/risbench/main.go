// Command risbench measures risgw against hand-written SQL and Ontop. See docs/performance.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/test/bench"
	"github.com/risgw/risgw/internal/test/bench/workload"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := command().ExecuteContext(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "risbench:", err)
		os.Exit(1)
	}
}

func command() *cobra.Command {
	cmd := &cobra.Command{
		Use:           "risbench",
		Short:         "Measure risgw against hand-written SQL and Ontop, and compare their answers",
		Args:          cobra.NoArgs,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	opts := bench.Options{Out: os.Stdout, Progress: os.Stderr}
	flags := cmd.Flags()
	flags.SortFlags = false
	size := flags.String("size", "small", "tiny, small (154,000 rows) or large (7.8 million)")
	seed := flags.Int("seed", 1, "of the data")
	flags.StringSliceVar(&opts.Sections, "sections", nil, "some of queries, startup, lookups, stream, trade, linked, strategies, mixed, dashboard, spatial, ontology")
	flags.StringSliceVar(&opts.Queries, "queries", nil, "names or patterns, such as 'Q02*,B3', of the section queries unless others are named")
	flags.StringVar(&opts.Keep, "keep", "", "a `folder` that keeps the database and the configurations for later runs, on the file system of TMPDIR")
	hold := flags.Bool("hold", false, "measure nothing, and serve the database until interrupted: DIR/source.url is for psql, DIR/risgw.yaml for risgw serve, and other runs with the same --keep share it")
	flags.StringVar(&opts.Postgres, "postgres", "", "the `URL` of a database, empty or filled by an earlier run, to use in place of a private server")
	flags.StringVar(&opts.MongoDB, "mongodb", "", "the `URL` of a database, empty or filled by an earlier run, to use in place of the embedded store")
	flags.IntVar(&opts.Documents, "documents", 300_000, "how many the dashboard section reads")
	flags.StringVar(&opts.Gateway, "risgw", "", "the `program` to measure (default: built from this repository)")
	flags.StringVar(&opts.Peer, "peer", "ontop", "ontop, none, or the URL of a SPARQL endpoint")
	flags.DurationVar(&opts.Timeout, "timeout", 10*time.Second, "of one execution")
	flags.DurationVar(&opts.Budget, "budget", 700*time.Millisecond, "for one contestant's warm runs of one query")
	flags.BoolVar(&opts.Unprepared, "unprepared", false, "send each statement's text on every warm run")
	flags.BoolVar(&opts.ShowSQL, "sql", false, "print risgw's SQL beside the hand-written")
	flags.BoolVar(&opts.ShowPlan, "plans", false, "as --sql, with PostgreSQL's plans for both")
	flags.StringVar(&opts.Document, "write", "", "put the results between the markers of this Markdown `file`, or at its end, and the chart beside it")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if opts.Size, err = workload.Named(*size, *seed); err != nil {
			return err
		}
		if opts.Timeout <= 0 || opts.Budget < 0 {
			return errors.New("--timeout must be positive, and --budget not negative")
		}
		if opts.Documents <= 0 {
			return errors.New("--documents must be positive")
		}
		if *hold {
			return bench.Hold(cmd.Context(), opts)
		}
		return bench.Run(cmd.Context(), opts)
	}
	return cmd
}
