package mcp

import (
	"context"
	"fmt"
	"strings"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	defaultRows = 100
	mostRows    = 10_000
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
		return answer{}, err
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
	EstimatedRows *float64 `json:"estimated_rows,omitempty" jsonschema:"a guess from the sources' statistics; absent if there is none"`
	WhyEmpty      string   `json:"why_empty,omitempty"`
	Notices       []string `json:"notices,omitempty"`
	Plan          string   `json:"plan" jsonschema:"where it would run, and what each source would be asked"`
}

func explain(ctx context.Context, c console.Client, in statement) (explanation, error) {
	q, err := in.admit(c)
	if err != nil {
		return explanation{}, err
	}
	messages, err := c.Check(ctx, q)
	if err != nil {
		return explanation{}, err
	}
	if len(messages) > 0 && messages[0].Severity == "" {
		return explanation{}, messages[0]
	}
	why, err := c.Foresee(q)
	if err != nil {
		return explanation{}, err
	}
	outline, err := c.Outline(ctx, q)
	if err != nil {
		return explanation{}, err
	}
	return explanation{EstimatedRows: outline.Rows, WhyEmpty: whyText(why), Notices: wordings(messages, q.Text), Plan: outline.Text}, nil
}
