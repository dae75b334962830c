package session

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sql"
)

// A temporary view over virtual relations is a real view on the client's engine connection, with a stub
// for each relation. It carries its definition in a constant, so the engine keeps the only record of it:
// ROLLBACK, DROP VIEW, CREATE OR REPLACE and DISCARD need no help.

const definitionMark = "risgw view "

// tempViewsQuery returns the definitions, in hexadecimal, by the names of their views.
const tempViewsQuery = `(SELECT pg_catalog.json_strip_nulls(pg_catalog.json_object_agg(relname,
		pg_catalog.substring(pg_catalog.pg_get_viewdef(oid), '''` + definitionMark + `([0-9a-f]+)''::text IS NOT NULL[ );]*$')))
	FROM pg_catalog.pg_class WHERE pg_catalog.pg_my_temp_schema() <> 0 AND relnamespace = pg_catalog.pg_my_temp_schema() AND relkind = 'v')`

// readTempViews takes the value of tempViewsQuery.
func readTempViews(value []byte, c charset) (map[string]string, error) {
	if value == nil {
		return nil, nil
	}
	text, err := c.decode(string(value))
	if err != nil {
		return nil, err
	}
	var views map[string]string
	if err := json.Unmarshal([]byte(text), &views); err != nil {
		return nil, err
	}
	for name, written := range views {
		definition, _ := hex.DecodeString(written)
		views[name] = string(definition)
	}
	return views, nil
}

// mayBeVirtual needs no fresh settings, and so also holds for a temporary view that is gone.
func (s *session) mayBeVirtual(schemaName, name string) bool {
	return strings.HasPrefix(schemaName, sql.TempSchema) && s.createdViews[name] || s.system.HasTable(schemaName, name)
}

func (s *session) isVirtual(schemaName, name string) bool {
	return s.tempView(schemaName, name) != "" || s.system.HasTable(schemaName, name)
}

// tempView returns the definition of a temporary view, if the name is that of one. Catalogs show its schema as pg_temp_N.
func (s *session) tempView(schemaName, name string) string {
	if strings.HasPrefix(schemaName, sql.TempSchema) && s.createdViews[name] {
		return s.settings.tempViews[name]
	}
	return ""
}

// scope says what names mean now. The settings must be fresh.
func (s *session) scope() sql.Scope {
	path := s.settings.searchPath
	if len(s.settings.tempViews) > 0 && !slices.Contains(path, sql.TempSchema) {
		path = append([]string{sql.TempSchema}, path...)
	}
	return sql.Scope{
		SearchPath: path, IsVirtual: s.isVirtual, NonStandardStrings: s.settings.nonStandardStrings,
		IsTemporary: func(name string) bool { return slices.Contains(s.settings.temporary, name) },
	}
}

// view implements sql.Views. A user who is limited to some tables may read a view and not what
// is beneath it, so for them it is one finished relation, which no condition of theirs can look into.
func (s *session) view(schemaName, name string) sql.View {
	if definition := s.tempView(schemaName, name); definition != "" {
		return sql.View{Definition: definition}
	}
	view := s.system.View(schemaName, name)
	if s.user.CheckGraph(name) != nil {
		view.Definition = ""
	}
	return view
}

// bindTempView returns the portal of CREATE TEMP VIEW.
func (s *session) bindTempView(ctx context.Context, name string, p *plan) (*portal, error) {
	st := p.statement
	if st.Params > 0 {
		return nil, errNoParameter(st.Params)
	}
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	written, err := st.Inner.Resolve(s.scope())
	if err != nil {
		return nil, err
	}
	if written == nil {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "a table that the view reads no longer exists")
	}
	shapes, isFixed, err := s.shapes(ctx, p.inner)
	if err != nil {
		return nil, err
	}
	text := "SELECT * FROM (" + p.inner.withStubs(shapes, isFixed).Text + ") AS v WHERE ris.unreachable(" + quote.Literal("the view "+st.Name) + ")"
	for _, r := range written.Relations {
		if s.tempView(r.Schema, r.Table) != "" { // so that the engine knows which view depends on which
			text += " AND EXISTS (SELECT FROM pg_temp." + quote.Ident(r.Table) + ")"
		}
	}
	definition := withColumnNames(written.Definition(s.scope()), st.Args)
	text += " AND '" + definitionMark + hex.EncodeToString([]byte(definition)) + "'::text IS NOT NULL"
	if s.createdViews == nil {
		s.createdViews = map[string]bool{}
	}
	s.createdViews[st.Name] = true
	spliced := st.WithInner(text)
	return s.bindEngine(ctx, name, st, spliced.Text, spliced.Position, arguments{})
}

func withColumnNames(query string, names []string) string {
	if len(names) == 0 {
		return query
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote.Ident(name)
	}
	return "SELECT * FROM (" + query + ") AS v (" + strings.Join(quoted, ", ") + ")"
}

// withCastHint adds to the engine's complaint about a statement over virtual relations the cast that would help.
func withCastHint(err error, st *sql.Statement) error {
	if r, ok := errors.AsType[*refusal](err); ok {
		if hint := st.CastHint(r.Message, int(r.Position)); hint != "" {
			r.Hint = hint
		}
	}
	return err
}

// isLastingTable reports whether a statement is a CREATE TABLE AS that the engine would refuse once it had its rows.
func (s *session) isLastingTable(st *sql.Statement) bool {
	path := s.settings.searchPath
	return st.Kind == sql.CreateTableAs && st.ViewHint() != "" && (len(path) == 0 || path[0] != sql.TempSchema)
}
