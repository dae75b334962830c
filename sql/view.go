package sql

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// TempSchema is the schema of a connection's temporary tables and views.
const TempSchema = "pg_temp"

// View is the SQL that stands for the name of a virtual table. The zero value leaves the name as it is.
type View struct {
	// Definition, a result of Query.Definition, is planned together with the statement that reads the view.
	Definition string
	// IsRelation is set if the view can also be read as one virtual relation. Casts, if that relation
	// lacks the types of the view's columns, is the SELECT that reads it and restores them.
	IsRelation bool
	Casts      string
}

// Views says what the name of a virtual table stands for.
type Views func(schema, name string) View

// ResolveViews is Resolve for the statement with its views written out. Positions still count in the client's text.
func (s *Statement) ResolveViews(scope Scope, views Views) (*Query, error) {
	q, err := s.Resolve(scope)
	if q == nil || !slices.ContainsFunc(q.Relations, func(r *Relation) bool { return views(r.Schema, r.Table) != View{} }) {
		return q, err
	}
	merged, err := (&expander{scope: scope, views: views}).resolve(q)
	if err != nil || merged.isAllowed() {
		return merged, err
	}
	// The statement will be handed the rows of its relations, and a view's are mostly fewer than those beneath it.
	return (&expander{scope: scope, views: views, prefersRelations: true}).resolve(q)
}

// An expander writes out the views of one statement.
type expander struct {
	scope            Scope
	views            Views
	prefersRelations bool

	path  []string // the views that are being written out, each read by the one before it
	bytes int
}

func (e *expander) resolve(q *Query) (*Query, error) {
	spliced, err := e.expand(q)
	if err != nil {
		return nil, err
	}
	statements, err := Parse(spliced.Text)
	if err != nil {
		return nil, sqlerr.From(err).At(0)
	}
	for s := statements[0]; s != nil; s = s.Inner {
		s.expandedFrom = &spliced
	}
	expanded, err := statements[0].Resolve(e.scope)
	if expanded == nil && err == nil {
		err = q.Relations[0].fault(sqlerr.UndefinedTable, "a table that the view reads no longer exists")
	}
	return expanded, err
}

func (e *expander) expand(q *Query) (Spliced, error) {
	texts := make([]string, len(q.Relations))
	for i, r := range q.Relations {
		view := e.views(r.Schema, r.Table)
		switch {
		case view.Definition != "" && (!view.IsRelation || !e.prefersRelations):
			text, err := e.definition(r.Table, view.Definition)
			if err != nil {
				return Spliced{}, sqlerr.From(err).At(r.Position(0))
			}
			texts[i] = "(" + text + ")"
		case view.Casts != "":
			texts[i] = "(" + view.Casts + ")"
		}
	}
	return q.replaceTables(texts, nil), nil
}

// definition returns a view's query with the views that it reads written out.
func (e *expander) definition(name, text string) (string, error) {
	if slices.Contains(e.path, text) {
		return "", sqlerr.New(pgerrcode.InvalidObjectDefinition, "infinite recursion detected in the view %q", name)
	}
	if e.bytes += len(text); e.bytes > pgsql.MaxBytes {
		return "", sqlerr.New(sqlerr.StatementTooComplex, "the statement has more than %d bytes once its views are written out", pgsql.MaxBytes).
			WithHint(`Give a view that is read many times a "refresh".`)
	}
	statements, err := Parse(text)
	if err != nil {
		return "", err
	}
	q, err := statements[0].Resolve(e.scope)
	if q == nil {
		return text, err
	}
	e.path = append(e.path, text)
	spliced, err := e.expand(q)
	e.path = e.path[:len(e.path)-1]
	return spliced.Text, err
}

// replaceTables puts a parenthesised query in the place of each table that has one, and names the others in full.
func (q *Query) replaceTables(texts []string, further []pgsql.Edit) Spliced {
	script := q.core.script
	escapes := len(script.EscapeStrings(q.core.from, q.core.to))
	edits := slices.Concat(further, q.edits[escapes:])
	for i, r := range q.Relations {
		if r.Table != "" {
			text := cmp.Or(texts[i], quote.Ident(r.Schema)+"."+quote.Ident(r.Table))
			edits = append(edits, script.Replace(r.from, r.to, " "+r.before+text+r.after+" "))
		}
	}
	if q.core.standsFor > 0 && q.statement != q.core {
		return q.statement.WithInner(q.core.spliced(edits).Text)
	}
	return q.statement.spliced(edits)
}

// Definition returns the text of a SELECT that means the same wherever it is spliced in:
// under another search path, within a WITH, and whatever standard_conforming_strings is.
func (q *Query) Definition(scope Scope) string {
	script := q.core.script
	edits := script.EscapeStrings(q.core.from, q.core.to)
	pgsql.Walk(q.core.node, func(node any) bool {
		table, isTable := node.(*pg.RangeVar)
		if isTable && table.Schemaname == "" && !q.isVirtual(table) && q.cteOf[table] == nil && scope.IsTemporary != nil && scope.IsTemporary(table.Relname) {
			name := script.Tokens.Index(table.Location)
			edits = append(edits, script.Replace(name, name+1, TempSchema+"."+script.Slice(name, name+1)))
		}
		return true
	})
	return strings.TrimSpace(q.replaceTables(make([]string, len(q.Relations)), edits).Text)
}

// classifyView leaves a lasting view as Other, for Resolve to refuse.
func (s *Statement) classifyView(n *pg.ViewStmt) error {
	tokens := s.script.Tokens[:s.to]
	as := tokens.Find(s.from, pg.Token_AS)
	isRecursive := tokens.Find(s.from, pg.Token_RECURSIVE) < as
	if n.View.Relpersistence != "t" && n.View.Schemaname != TempSchema || isRecursive || n.WithCheckOption > pg.ViewCheckOption_NO_CHECK_OPTION {
		return nil
	}
	s.Kind, s.Name, s.Args = CreateTempView, n.View.Relname, pgsql.Names(n.Aliases)
	return s.setInner(n.Query, as+1, s.to)
}

// ViewHint says how to get what a statement asks for, if it would make a lasting table or view of a query.
func (s *Statement) ViewHint() string {
	var name *pg.RangeVar
	refresh := ""
	switch n := s.node.(type) {
	case *pg.ViewStmt:
		name = n.View
	case *pg.CreateTableAsStmt:
		name, refresh = n.Into.Rel, "\n    refresh: 1h"
	}
	if name == nil || name.Relpersistence == "t" || name.Schemaname == TempSchema {
		return ""
	}
	query := s.script.Slice(s.script.Tokens.Find(s.from, pg.Token_AS)+1, s.to)
	if s.Inner != nil {
		query = s.Inner.Text
	}
	const longest = 2000
	if len(query) > longest {
		query = "SELECT …"
	}
	return "The gateway keeps nothing that a client creates. Make it TEMP, or add this to the configuration:\nviews:\n  " +
		quote.Ident(name.Relname) + ":\n    sql: |\n      " + strings.ReplaceAll(query, "\n", "\n      ") + refresh
}
