package workbench

import (
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sql"
)

// query is what the editor holds.
type query struct {
	Language string `json:"language"` // sparql or sql
	Text     string `json:"text"`
	Strategy string `json:"strategy"` // for SPARQL; may be empty
}

func (wb *workbench) readQuery(r *http.Request) (query, error) {
	var q query
	if err := decode(r, &q); err != nil {
		return q, err
	}
	if q.Language != "sparql" && q.Language != "sql" {
		return q, sqlerr.New(sqlerr.ProtocolViolation, "the language must be sparql or sql")
	}
	if before, _, found := strings.Cut(q.Text, "\x00"); found {
		return q, sqlerr.New(sqlerr.CharacterNotInRepertoire, "a query cannot hold a zero byte").At(utf8.RuneCountInString(before) + 1)
	}
	return q, wb.Gateway.Policy().CheckQuery(q.Text)
}

// A statement is SQL that holds the editor's text unchanged.
type statement struct {
	sql           string
	start, length int // of that text, in characters
}

// statement returns q as SQL, after a prefix such as EXPLAIN.
func (q query) statement(prefix string) statement {
	suffix := ""
	if q.Language == "sparql" {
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

// message returns an error or a notice of the session with its position in the editor's text, or with none.
func (s statement) message(err error) *message {
	m := messageOf(err)
	if m.Position -= s.start; m.Position < 1 || m.Position > s.length+1 {
		m.Position = 0
	}
	return m
}

// A relation is a SPARQL query or a virtual table that the editor's text reads.
type relation struct {
	request prepare.Request
	// position turns a position in the relation's SPARQL into one in the editor's text.
	position func(int) int
}

// searchPath is that of a new session.
var searchPath = []string{"public", "class", "property", "mapping"}

func (q query) relations(system *gateway.System) ([]relation, error) {
	if q.Language == "sparql" {
		return []relation{{prepare.Request{SPARQL: q.Text, Strategy: q.Strategy}, func(at int) int { return at }}}, nil
	}
	statements, err := sql.Parse(q.Text)
	if err != nil {
		return nil, err
	}
	var relations []relation
	for _, st := range statements {
		resolved, err := st.Resolve(sql.Scope{SearchPath: searchPath, IsVirtual: system.HasTable})
		if err != nil {
			return nil, err
		}
		if resolved == nil {
			continue
		}
		for _, r := range resolved.Relations {
			if r.SPARQL.Param == 0 {
				request := prepare.Request{Schema: r.Schema, Table: r.Table, SPARQL: r.SPARQL.Text, Strategy: r.Strategy.Text}
				relations = append(relations, relation{request, r.Position})
			}
		}
	}
	return relations, nil
}

// kinds returns the kind of each statement that q is run as.
func (q query) kinds() ([]sql.Kind, error) {
	if q.Language == "sparql" {
		return []sql.Kind{sql.Select}, nil
	}
	statements, err := sql.Parse(q.Text)
	kinds := make([]sql.Kind, len(statements))
	for i, st := range statements {
		kinds[i] = st.Kind
	}
	return kinds, err
}
