// Package bench measures risgw against hand-written SQL and a SPARQL endpoint, and compares their answers.
//
// It sees risgw as a user does: a process of `risgw serve` behind a socket. A run is a list of
// sections, each of which gives a piece of Markdown. Package workload says what is run.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// Options say what to run.
type Options struct {
	Size     workload.Size
	Sections []string // empty for the usual ones of the size
	Queries  []string // names, or patterns with *; empty for all

	Keep      string // a folder that keeps the database and the configuration; empty for a temporary one
	Postgres  string // a database to fill and use; empty for a private server
	MongoDB   string // the same for the section "mixed"; empty for the embedded store
	Documents int    // of the section "dashboard", which needs MongoDB
	Gateway   string // the risgw program; empty to build it
	Peer      string // "ontop", "none", or the URL of a SPARQL endpoint

	Timeout    time.Duration // of one execution
	Budget     time.Duration // of one contestant's warm runs of one query
	Unprepared bool          // send the text of a statement on every run

	ShowSQL  bool   // print risgw's SQL beside the hand-written
	ShowPlan bool   // and PostgreSQL's plans for both
	Document string // a Markdown file to put the results in; may be empty

	Out, Progress io.Writer
}

type section struct {
	name    string
	measure func(*run, context.Context) (string, error)
}

var sections = []section{
	{"queries", (*run).queries},
	{"startup", (*run).startup},
	{"lookups", (*run).lookups},
	{"stream", (*run).stream},
	{"trade", (*run).trade},
	{"linked", (*run).linked},
	{"strategies", (*run).strategies},
	{"mixed", (*run).mixed},
	{"dashboard", (*run).dashboard},
	{"spatial", (*run).spatial},
	{"ontology", (*run).ontology},
}

// A run holds what its sections share.
type run struct {
	Options
	folder string
	source *database
	faults []error // wrong answers and errors of risgw, which do not stop the run
}

// Run measures the chosen sections. It fails at the end if risgw gave an error or a wrong answer.
func Run(ctx context.Context, opts Options) error {
	chosen, err := opts.chosenSections()
	if err != nil {
		return err
	}
	return with(ctx, opts, func(r *run) error {
		for _, s := range chosen {
			text, err := s.measure(r, ctx)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if err == nil {
				fmt.Fprintf(r.Out, "\n## %s, %s\n\n%s", s.name, r.Size.Name, text)
				err = r.publish(s.name, text)
			}
			if err != nil {
				r.faults = append(r.faults, fmt.Errorf("%s: %w", s.name, err))
			}
		}
		return errors.Join(r.faults...)
	})
}

// Hold serves the database until ctx ends, for psql and for other runs with the same Keep.
func Hold(ctx context.Context, opts Options) error {
	return with(ctx, opts, func(r *run) error {
		path, err := r.writeConfig("risgw.yaml", r.Size.Config(r.source.url, ""))
		if err != nil {
			return err
		}
		fmt.Fprintf(r.Out, "The source:  psql \"$(cat %s)\"\nThe gateway: risgw serve --config %s\nStop with Ctrl-C.\n",
			filepath.Join(r.folder, urlFile), path)
		<-ctx.Done()
		return nil
	})
}

func (o Options) chosenSections() ([]section, error) {
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	for _, name := range o.Sections {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("no section is called %q: choose among %s", name, strings.Join(names, ", "))
		}
	}
	all := slices.Concat(o.Size.Queries(), o.Size.TradeQueries(), o.Size.LinkedQueries(workload.Linking{Sets: 2}))
	for _, p := range workload.Panels() {
		all = append(all, workload.Query{Name: p.Name})
	}
	for _, pattern := range o.Queries {
		if !slices.ContainsFunc(all, func(q workload.Query) bool { return matches(pattern, q) }) {
			return nil, fmt.Errorf("no query is called %q", pattern)
		}
	}
	large := o.Size.Name == "large"
	if large && o.MongoDB == "" && slices.Contains(o.Sections, "mixed") {
		return nil, errors.New(`at the large size, the section "mixed" needs --mongodb`)
	}
	return slices.DeleteFunc(slices.Clone(sections), func(s section) bool {
		switch {
		case len(o.Sections) > 0:
			return !slices.Contains(o.Sections, s.name)
		case len(o.Queries) > 0:
			return s.name != "queries"
		}
		// These would take many minutes, or have no server.
		return s.name == "strategies" && large || (s.name == "mixed" || s.name == "dashboard") && o.MongoDB == ""
	}), nil
}

func matches(pattern string, q workload.Query) bool {
	ok, _ := filepath.Match(pattern, q.Name)
	return ok
}

// chosen returns those of the queries that the options name.
func (o Options) chosen(queries []workload.Query) []workload.Query {
	return slices.DeleteFunc(queries, func(q workload.Query) bool {
		return len(o.Queries) > 0 && !slices.ContainsFunc(o.Queries, func(p string) bool { return matches(p, q) })
	})
}

// with calls f once the folder and the database are ready.
func with(ctx context.Context, opts Options, f func(*run) error) (err error) {
	r := &run{Options: opts}
	if opts.Keep == "" {
		if r.folder, err = os.MkdirTemp("", "risbench-"); err != nil {
			return err
		}
		defer os.RemoveAll(r.folder)
	} else if r.folder, err = filepath.Abs(opts.Keep); err != nil {
		return err
	}
	if err := os.MkdirAll(r.folder, 0o755); err != nil {
		return err
	}
	if r.source, err = r.openDatabase(ctx); err != nil {
		return err
	}
	defer r.source.close()
	if err := r.generate(ctx); err != nil {
		return err
	}
	return f(r)
}

// writeConfig puts a configuration and the shop's ontology in the run's folder.
func (r *run) writeConfig(name, text string) (string, error) {
	path := filepath.Join(r.folder, name)
	return path, errors.Join(os.WriteFile(path, []byte(text), 0o600), r.writeOntology(r.Size))
}

func (r *run) writeOntology(s workload.Size) error {
	return os.WriteFile(filepath.Join(r.folder, s.OntologyFile()), []byte(s.Ontology()), 0o644)
}

func (r *run) progress(what string, steps int) *progressbar.ProgressBar {
	return progressbar.NewOptions(steps, progressbar.OptionSetWriter(r.Progress), progressbar.OptionSetDescription(what),
		progressbar.OptionShowCount(), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionOnCompletion(func() { fmt.Fprintln(r.Progress) }))
}
