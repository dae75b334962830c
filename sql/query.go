package sql

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Query is a statement together with its virtual relations.
type Query struct {
	Relations []*Relation // in the order of the text; never empty
	// Whole is set when the statement is SELECT * of its only relation, and nothing more.
	Whole bool
	// ReadsClock is set when it calls now() or the like, whose value is that of the database where it runs.
	ReadsClock bool
	// MinVersion is the oldest server_version_num under which a shippable statement means what it does now.
	MinVersion int
	// ChangedIn, unless it is 0, is a version from which the statement gives other values.
	ChangedIn int
	// ReadsLocale is set if it may write or read numbers and dates as lc_time and its kin say.
	ReadsLocale bool

	statement *Statement // the one that was resolved
	core      *Statement // the innermost one within it
	scope     Scope
	shippable bool
	edits     []pgsql.Edit // those that do not depend on the relations' SQL

	indexOf map[any]int // by *pg.RangeVar or *pg.RangeFunction
	cteOf   map[*pg.RangeVar]*pg.CommonTableExpr
}

// Relation is one mention of a virtual table, or one call of ris_query, ris_explain or ris_lineage.
type Relation struct {
	Schema, Table string // empty for a call

	Explain                 bool // the call is of ris_explain
	SPARQL, Terms, Strategy Argument
	Lineage                 bool // the call is of ris_lineage
	Subject, Property       Argument

	statement *Statement
	node      any
	from, to  int // the tokens that a splice replaces
	// before and after go around the relation's SQL.
	before, after string
	definitions   []*pg.ColumnDef // the column list with types, if there is one
	isNumbered    bool            // WITH ORDINALITY
}

var virtualSchemas = []string{"public", "class", "property", "mapping", "ris", TempSchema}

// Mentions reports whether Resolve could find anything, whatever the search path and the temporary tables are.
func (s *Statement) Mentions(isVirtual func(schema, name string) bool) bool {
	found := false
	anywhere := Scope{SearchPath: virtualSchemas, IsVirtual: isVirtual}
	pgsql.Walk(s.node, func(node any) bool {
		for _, table := range append(changedTables(node), asTable(node)...) {
			found = found || anywhere.schemaOf(table) != ""
		}
		if call, ok := node.(*pg.FuncCall); ok {
			found = found || virtualFunction(call) != ""
		}
		return !found
	})
	return found
}

func asTable(node any) []*pg.RangeVar {
	if table, ok := node.(*pg.RangeVar); ok {
		return []*pg.RangeVar{table}
	}
	return nil
}

// Resolve finds the virtual relations of a statement, those of Inner included. It returns nil
// if there are none. A write to a virtual table, or a faulty call, gives a *sqlerr.Error.
func (s *Statement) Resolve(scope Scope) (*Query, error) {
	core := s
	for core.Inner != nil {
		core = core.Inner
	}
	q := &Query{statement: s, core: core, scope: scope, indexOf: map[any]int{}, cteOf: map[*pg.RangeVar]*pg.CommonTableExpr{}}
	f := finder{Query: q}
	if f.walk(core.node, nil); f.err != nil || len(q.Relations) == 0 {
		return nil, f.err
	}
	if core.Kind != Select && core.Kind != Write {
		return nil, q.Relations[0].fault(sqlerr.FeatureNotSupported, "a virtual relation cannot be used in this kind of statement").
			WithHint("%s", cmp.Or(s.ViewHint(), `Store its rows with CREATE TEMP TABLE AS, or name the query under "views" in the configuration.`))
	}
	slices.SortFunc(q.Relations, func(a, b *Relation) int { return a.from - b.from })
	for i, r := range q.Relations {
		q.indexOf[r.node] = i
	}
	q.edits = core.script.EscapeStrings(core.from, core.to)
	if scope.NonStandardStrings && len(q.edits) > 0 {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "a statement over virtual relations needs standard_conforming_strings for this string").
			WithHint("Write the string as E'…' or $$…$$.").At(core.position(q.edits[0].Start))
	}
	if err := f.nameTables(); err != nil {
		return nil, err
	}
	q.shippable = s.Kind == Select && q.isAllowed()
	q.Whole = s.Kind == Select && q.isWhole()
	q.ReadsClock, q.MinVersion = readsClock(core.node), minVersion(core.node)
	q.ChangedIn, q.ReadsLocale = changedIn(core.node), readsLocale(core.node)
	return q, nil
}

func (q *Query) isWhole() bool {
	n, r := q.core.node.(*pg.SelectStmt), q.Relations[0]
	children := 0
	pgsql.Children(n, func(any) { children++ })
	if children != 2 || len(n.TargetList) != 1 || len(n.FromClause) != 1 || len(n.DistinctClause) > 0 {
		return false
	}
	target := pgsql.Names(n.TargetList[0].GetResTarget().Val.GetColumnRef().GetFields())
	return slices.Equal(target, []string{""}) && pgsql.Unwrap(n.FromClause[0]) == r.node &&
		len(aliasOf(r.node).GetColnames()) == 0 && r.definitions == nil && !r.isNumbered
}

func aliasOf(item any) *pg.Alias {
	if item, ok := item.(interface{ GetAlias() *pg.Alias }); ok {
		return item.GetAlias()
	}
	return nil
}

// Position returns the position in the client's text of a position in the relation's SPARQL,
// through any quoting. For 0, a parameter or a table it gives that of the parameter or the relation.
func (r *Relation) Position(position int) int {
	s := r.statement
	if r.SPARQL.location == 0 || position <= 0 {
		return s.position(s.script.Tokens[r.from].Start)
	}
	offset := int(r.SPARQL.location)
	if r.SPARQL.Param == 0 {
		token := s.script.Tokens.Index(r.SPARQL.location)
		offset += pgsql.LiteralOffset(s.script.Slice(token, token+1), pgsql.Offset(r.SPARQL.Text, position))
	}
	return s.position(offset)
}

func (r *Relation) fault(code, format string, args ...any) *sqlerr.Error {
	return sqlerr.New(code, format, args...).At(r.Position(0))
}

// finder walks a statement with the common table expressions that each place can see.
type finder struct {
	*Query
	err error

	items []any           // everything in a FROM that has a name
	refs  []*pg.ColumnRef // the qualified ones
}

func (f *finder) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *finder) walk(node any, with *withScope) {
	if statement, ok := node.(interface{ GetWithClause() *pg.WithClause }); ok {
		with = f.walkWith(statement.GetWithClause(), with)
	}
	changed := changedTables(node)
	for _, table := range changed {
		f.refuseWrite(table)
	}
	switch n := node.(type) {
	case *pg.WithClause, *pg.IntoClause, *pg.LockingClause, *pg.LockStmt, *pg.VacuumStmt, *pg.CreateStmt, *pg.GrantStmt:
		return // These name tables without reading them.
	case *pg.RangeVar:
		f.table(n, with)
	case *pg.RangeFunction:
		if f.items = append(f.items, n); f.call(n) {
			return
		}
	case *pg.RangeSubselect, *pg.JoinExpr:
		f.items = append(f.items, n)
	case *pg.ColumnRef:
		if len(n.Fields) > 1 {
			f.refs = append(f.refs, n)
		}
	case *pg.FuncCall:
		if name := virtualFunction(n); name != "" {
			f.fail(sqlerr.New(sqlerr.FeatureNotSupported, "%s can only stand by itself where a table can", name).
				WithHint("Write SELECT * FROM %s(…).", name).At(f.core.position(int(n.Location))))
		}
	}
	first := len(f.Relations)
	pgsql.Children(node, func(child any) {
		table, isTable := child.(*pg.RangeVar)
		if _, isView := node.(*pg.ViewStmt); !isTable || !isView && !slices.Contains(changed, table) {
			f.walk(child, with)
		}
	})
	if len(f.Relations) > first {
		f.refuseClauses(node, f.Relations[first:])
	}
}

// walkWith follows PostgreSQL exactly. A name that is wrongly taken for one of
// these would be shipped, and would read the source's table of that name.
func (f *finder) walkWith(clause *pg.WithClause, with *withScope) *withScope {
	for _, item := range clause.GetCtes() {
		if !clause.Recursive {
			f.walk(item.GetCommonTableExpr(), with)
		}
		with = &withScope{item.GetCommonTableExpr(), with}
	}
	if clause.GetRecursive() {
		for _, item := range clause.Ctes {
			f.walk(item.GetCommonTableExpr(), with)
		}
	}
	return with
}
