package console

import (
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sql"
)

// The languages of a Query.
const (
	SPARQL = "sparql"
	SQL    = "sql"
)

// Query is a text as its author wrote it.
type Query struct {
	Language string `json:"language"`
	Text     string `json:"text"`
	Strategy string `json:"strategy"` // for SPARQL; may be empty
}

// Admit refuses a query that the other methods may not be given.
func (c Client) Admit(q Query) error {
	if q.Language != SPARQL && q.Language != SQL {
		return sqlerr.New(sqlerr.ProtocolViolation, "the language must be sparql or sql")
	}
	if before, _, found := strings.Cut(q.Text, "\x00"); found {
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, "a query cannot hold a zero byte").At(utf8.RuneCountInString(before) + 1)
	}
	return c.Gateway.Policy().CheckQuery(q.Text)
}

// A statement is SQL that holds a query's text unchanged.
type statement struct {
	sql           string
	start, length int // of that text, in characters
}

// statement returns q as SQL, after a prefix such as EXPLAIN.
func (q Query) statement(prefix string) statement {
	suffix := ""
	if q.Language == SPARQL {
		tag := "$q$"
		for strings.Index(q.Text+tag, tag) < len(q.Text) {
			tag = "$" + strings.Repeat("q", 2*len(tag)) + "$"
		}
		prefix, suffix = prefix+"SELECT * FROM ris_query("+tag, tag+")"
		if q.Strategy != "" {
			suffix = tag + ", strategy => " + quote.Literal(q.Strategy) + ")"
		}
	}
	return statement{prefix + q.Text + suffix, len(prefix), utf8.RuneCountInString(q.Text)}
}

// message returns an error or a notice of the session with its position in the query's text, or with none.
func (s statement) message(err error) *Message {
	m := MessageOf(err)
	m.Position -= s.start
	if m.Position < 1 || m.Position > s.length+1 {
		m.Position = 0
	}
	return m
}

// statements parses q as it is run.
func (q Query) statements() ([]*sql.Statement, error) {
	if q.Language == SPARQL {
		return []*sql.Statement{{Kind: sql.Select}}, nil
	}
	return sql.Parse(q.Text)
}

// CheckSelect refuses all but one statement that only reads. The refusal starts with what needs that.
func (q Query) CheckSelect(what string) error {
	statements, err := q.statements()
	if err != nil {
		return err
	}
	if len(statements) != 1 || statements[0].Kind != sql.Select || statements[0].IsRefresh {
		return sqlerr.New(sqlerr.FeatureNotSupported, "%s a single SELECT that changes nothing", what)
	}
	return nil
}

// A relation is a SPARQL query or a virtual table that a query reads.
type relation struct {
	request prepare.Request
	// position turns a position in the relation's SPARQL into one in the query's text.
	position func(int) int
}

// searchPath is that of a new session.
var searchPath = []string{"public", "class", "property", "mapping"}

// resolve finds a statement's relations as the user's session does, with the views in SQL written out.
func (c Client) resolve(system *gateway.System, st *sql.Statement) (*sql.Query, error) {
	scope := sql.Scope{SearchPath: searchPath, IsVirtual: system.HasTable}
	if c.User.CheckGraph("a view's definition") != nil {
		return st.Resolve(scope)
	}
	return st.ResolveViews(scope, system.View)
}

func (c Client) relations(system *gateway.System, q Query) ([]relation, error) {
	if q.Language == SPARQL {
		return []relation{{prepare.Request{SPARQL: q.Text, Strategy: q.Strategy}, func(at int) int { return at }}}, nil
	}
	statements, err := sql.Parse(q.Text)
	if err != nil {
		return nil, err
	}
	var relations []relation
	for _, st := range statements {
		resolved, err := c.resolve(system, st)
		if err != nil {
			return nil, err
		}
		if resolved == nil {
			continue
		}
		for _, r := range resolved.Relations {
			if r.SPARQL.Param == 0 && !r.Lineage {
				request := prepare.Request{Schema: r.Schema, Table: r.Table, SPARQL: r.SPARQL.Text, Strategy: r.Strategy.Text}
				relations = append(relations, relation{request, r.Position})
			}
		}
	}
	return relations, nil
}
