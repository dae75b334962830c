package mcp

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	defaultRows = 100
	mostRows    = 10_000
	// queryChars bounds the text of a step, as generated SQL can fill an agent's context.
	queryChars = 2000
)

type statement struct {
	SQL    string `json:"sql,omitempty" jsonschema:"one SELECT, in PostgreSQL's SQL; give this or sparql"`
	SPARQL string `json:"sparql,omitempty" jsonschema:"one SPARQL 1.1 query; the configured prefixes need no declaration"`
}

func (s statement) text() string { return s.SQL + s.SPARQL }

// admit returns the statement if it only reads.
func (s statement) admit(c console.Client) (console.Query, error) {
	q := console.Query{Language: console.SQL, Text: s.text()}
	if (s.SQL == "") == (s.SPARQL == "") {
		return q, sqlerr.New(sqlerr.InvalidParameterValue, `give either "sql" or "sparql"`)
	}
	if s.SPARQL != "" {
		q.Language = console.SPARQL
	}
	if err := c.Admit(q); err != nil {
		return q, err
	}
	return q, q.CheckSelect("this server is read-only, and takes")
}

func wordings(messages []*console.Message, text string) []string {
	var lines []string
	for _, m := range messages {
		lines = append(lines, wording(m, text))
	}
	return lines
}

func whyText(why console.Why) string {
	return strings.Join(append(why.Reasons, why.Verdict), "\n")
}

type queryInput struct {
	statement
	Limit int `json:"limit,omitempty" jsonschema:"the most rows to return; 100 by default, at most 10000"`
}

type answer struct {
	Columns   []console.Column `json:"columns"`
	Rows      []console.Row    `json:"rows"`
	Truncated bool             `json:"truncated" jsonschema:"the answer has more rows than these"`
	Note      string           `json:"note,omitempty"`
	Notices   []string         `json:"notices,omitempty"`
	WhyEmpty  string           `json:"why_empty,omitempty"`
}

func query(ctx context.Context, c console.Client, in queryInput) (answer, error) {
	q, err := in.admit(c)
	if err != nil {
		return answer{}, c.Refuse(ctx, q, err)
	}
	limit, err := limitOf(in.Limit, defaultRows, mostRows)
	if err != nil {
		return answer{}, err
	}
	start, err := c.Read(ctx, q, limit)
	if err != nil {
		return answer{}, err
	}
	a := answer{Columns: start.Columns, Rows: start.Rows, Truncated: start.IsCut, Notices: wordings(start.Notices, q.Text)}
	switch {
	case start.IsCut && len(a.Rows) == limit:
		a.Note = fmt.Sprintf("The answer was cut at the limit of %d rows. Narrow the query, aggregate, or raise the limit.", limit)
	case start.IsCut:
		a.Note = fmt.Sprintf("The answer was cut after %d rows, at the limit of %d kB. Ask for fewer or shorter columns.", len(a.Rows), console.MostBytes>>10)
	case len(a.Rows) == 0:
		why, _ := c.Diagnose(ctx, q) // the answer stands without it
		a.WhyEmpty = whyText(why)
	}
	return a, nil
}

type explanation struct {
	EstimatedRows *float64 `json:"estimated_rows,omitempty" jsonschema:"a guess at the rows of the answer; absent if several sources are joined, when each fetch has its own"`
	WhyEmpty      string   `json:"why_empty,omitempty"`
	Notices       []string `json:"notices,omitempty"`
	Steps         []step   `json:"steps,omitempty" jsonschema:"each fetch from a source, and last the database that makes the answer"`
	Note          string   `json:"note,omitempty"`
}

type step struct {
	Source        string   `json:"source"`
	Reads         string   `json:"reads,omitempty"`
	EstimatedRows *float64 `json:"estimated_rows,omitempty" jsonschema:"fewer are fetched if the keys of a join can be sent along"`
	NotPushedDown []string `json:"not_pushed_down,omitempty"`
	Query         string   `json:"query"`
}

func stepOf(node console.PlanNode) step {
	return step{cmp.Or(node.Source, "the engine"), node.Reads, node.Estimate, node.Kept, shortened(node.Text, queryChars)}
}

func explain(ctx context.Context, c console.Client, in statement) (explanation, error) {
	q, err := in.admit(c)
	if err != nil {
		return explanation{}, c.Refuse(ctx, q, err)
	}
	messages, err := c.Check(ctx, q)
	if err != nil {
		return explanation{}, err
	}
	if len(messages) > 0 && messages[0].Severity == "" {
		return explanation{}, messages[0]
	}
	e := explanation{Notices: wordings(messages, q.Text)}
	if !c.MayLookBeneath() {
		e.Note = "The query is valid. Its plan is not shown to a user with limited rights."
		return e, nil
	}
	why, err := c.Foresee(q)
	if err != nil {
		return explanation{}, err
	}
	plan, err := c.Plan(ctx, q, false)
	if err != nil {
		return explanation{}, err
	}
	e.WhyEmpty, e.EstimatedRows = whyText(why), plan.Estimate
	for _, node := range append(plan.Inputs, plan) {
		e.Steps = append(e.Steps, stepOf(node))
	}
	return e, nil
}

func shortened(text string, most int) string {
	if characters := []rune(text); len(characters) > most {
		return string(characters[:most]) + "…"
	}
	return text
}
