package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

func init() {
	register(queryCommand)
	register(explainCommand)
}

func queryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "query {QUERY | --file FILE}",
		Short: "Answer one SPARQL query",
		Example: `  risgw query 'SELECT ?class (COUNT(*) AS ?n) { ?x a ?class } GROUP BY ?class'
  risgw query --file people.rq --format csv > people.csv`,
	}
	q := newQuestion(cmd, prepare.Request{Terms: true})
	format := results.Table
	cmd.Flags().Var((*formatFlag)(&format), "format", "table, csv, tsv, json or xml; for a graph also ntriples, turtle, nquads, trig, rdfxml or jsonld")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return q.ask(cmd, args, format.Check, func(answer results.Answer) error {
			return results.Write(cmd.OutOrStdout(), format, answer)
		})
	}
	return cmd
}

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain {QUERY | --file FILE}",
		Short: "Print each stage of a SPARQL query, from its reformulation to what the sources receive",
	}
	q := newQuestion(cmd, prepare.Request{Explain: true})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		anyForm := func(algebra.Form) error { return nil }
		return q.ask(cmd, args, anyForm, func(answer results.Answer) error {
			return writeStages(cmd.OutOrStdout(), answer.Rows)
		})
	}
	return cmd
}

// writeStages writes the name of each stage once, and its details indented below it.
func writeStages(w io.Writer, rows results.Rows) error {
	for last := ""; rows.Next(); {
		stage, detail := string(rows.Values()[0]), string(rows.Values()[1])
		text := "  " + strings.ReplaceAll(strings.TrimRight(detail, "\n"), "\n", "\n  ")
		if stage != last {
			text, last = stage+":\n"+text, stage
		}
		if _, err := fmt.Fprintln(w, text); err != nil {
			return err
		}
	}
	return rows.Err()
}

// formatFlag refuses an unknown format before anything is loaded.
type formatFlag results.Format

func (f *formatFlag) String() string { return string(*f) }
func (*formatFlag) Type() string     { return "format" }

func (f *formatFlag) Set(name string) error {
	if !slices.Contains(results.Formats, results.Format(name)) {
		return fmt.Errorf("the formats are %v", results.Formats)
	}
	*f = formatFlag(name)
	return nil
}

// question is what query and explain share: where the text comes from, and how it is run.
type question struct {
	request prepare.Request
	config  *string
	user    *string
	file    string
}

func newQuestion(cmd *cobra.Command, request prepare.Request) *question {
	q := &question{request: request, config: configFlag(cmd), user: userFlag(cmd)}
	cmd.Flags().StringVar(&q.file, "file", "", "read the query from this `file`; - is standard input")
	cmd.Flags().StringVar(&q.request.Strategy, "strategy", "", "the `strategy` of reasoning, as in ris_query (default rew-c)")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) > 1 || (len(args) == 1) == (q.file != "") {
			return errors.New("give one query: in quotes as the only argument, or with --file")
		}
		return nil
	}
	return q
}

func (q *question) text(cmd *cobra.Command, args []string) (string, error) {
	switch q.file {
	case "":
		return args[0], nil
	case "-":
		data, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), textfile.MaxSize))
		if err != nil {
			return "", fmt.Errorf("reading standard input: %w", err)
		}
		return textfile.Decode(data)
	}
	return textfile.Read(q.file)
}

// ask compiles the query, runs it if check accepts its form, and hands the answer to write.
func (q *question) ask(cmd *cobra.Command, args []string, check func(algebra.Form) error, write func(results.Answer) error) (err error) {
	if q.request.SPARQL, err = q.text(cmd, args); err != nil {
		return err
	}
	cfg, err := config.Load(*q.config)
	if err != nil {
		return err
	}
	ctx := cmd.Context()
	g, system, err := openAs(cmd, cfg, *q.user)
	if err != nil {
		return err
	}
	defer g.Close()
	relation, err := system.Relation(ctx, q.request)
	if err != nil {
		return q.locate(sqlerr.From(err))
	}
	if err := check(relation.Form); err != nil {
		return err
	}
	for _, notice := range relation.Notices {
		tell(cmd, "notice", q.locate(notice))
	}
	rows, err := system.Run(ctx, prepare.Statement{Relations: []*prepare.Relation{relation}})
	if err != nil {
		return err
	}
	defer rows.Close()
	if err := write(results.Answer{Form: relation.Form, Columns: relation.Columns, Rows: rows, Prefixes: system.Prefixes()}); err != nil {
		return err
	}
	for _, warning := range rows.Warnings() {
		tell(cmd, "warning", warning)
	}
	return nil
}

// locate returns a copy of e whose message starts with the place in the query that it points at.
func (q *question) locate(e *sqlerr.Error) *sqlerr.Error {
	located := *e
	located.Message = sparql.Locate(q.request.SPARQL, e)
	if e.Position > 0 && q.file != "" && q.file != "-" {
		located.Message = q.file + ", " + located.Message
	}
	return &located
}

func tell(cmd *cobra.Command, severity string, e *sqlerr.Error) {
	report(cmd.ErrOrStderr(), fmt.Errorf("%s: %w", severity, e))
}
