package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// table notes what a name in FROM refers to.
func (f *finder) table(n *pg.RangeVar, with *withScope) {
	f.items = append(f.items, n)
	if cte := with.find(n); cte != nil {
		f.cteOf[n] = cte
		return
	}
	schema := f.scope.schemaOf(n)
	if schema == "" {
		return
	}
	tokens := f.core.script.Tokens
	r := &Relation{Schema: schema, Table: n.Relname, statement: f.core, node: n}
	r.from, r.to = tokens.Table(n)
	if tokens.Kind(r.from-1) == pg.Token_TABLE {
		r.from--
		r.before = "SELECT * FROM "
	}
	f.Relations = append(f.Relations, r)
}

// itemName returns the name by which columns can refer to something in FROM.
func itemName(item any) string {
	if alias := aliasOf(item); alias != nil {
		return alias.Aliasname
	}
	switch n := item.(type) {
	case *pg.RangeVar:
		return n.Relname
	case *pg.RangeFunction:
		return expressionName(n.Functions[0].GetList().Items[0])
	}
	return ""
}

// nameTables gives each virtual table without an alias one, since a subquery takes its place, and makes
// references such as class.person.iri use it. That is the table's own name, unless schemas told it from another.
func (f *finder) nameTables() error {
	var tables []*Relation
	schemas := map[string][]string{} // by name; the empty string for anything but such a table
	for _, item := range f.items {
		name, schema := itemName(item), ""
		if i, ok := f.indexOf[item]; ok && f.Relations[i].Table != "" && aliasOf(item) == nil {
			tables, schema = append(tables, f.Relations[i]), f.Relations[i].Schema
		}
		if !slices.Contains(schemas[name], schema) {
			schemas[name] = append(schemas[name], schema)
		}
	}
	isUsedBare := map[string]bool{}
	for _, ref := range f.refs {
		if len(ref.Fields) == 2 {
			isUsedBare[pgsql.Names(ref.Fields)[0]] = true
		}
	}
	alias := func(schema, table string) string {
		if len(schemas[table]) > 1 && !isUsedBare[table] {
			return quote.Ident(schema + "." + table)
		}
		return quote.Ident(table)
	}
	for _, r := range tables {
		r.after = " AS " + alias(r.Schema, r.Table)
	}
	script := f.core.script
	for _, ref := range f.refs {
		names := pgsql.Names(ref.Fields)
		if len(names) < 3 || len(names) > 4 {
			continue
		}
		schema, table := names[len(names)-3], names[len(names)-2]
		if !slices.Contains(schemas[table], schema) {
			continue
		}
		if len(schemas[table]) > 1 && isUsedBare[table] {
			return sqlerr.New(sqlerr.FeatureNotSupported, "%q names several relations, and is used with and without a schema", table).
				WithHint("Give each of them an alias.").At(f.core.position(int(ref.Location)))
		}
		from := script.Tokens.Index(ref.Location)
		f.edits = append(f.edits, script.Replace(from, from+2*len(names)-3, " "+alias(schema, table)))
	}
	return nil
}

// changedTables returns the tables that a statement writes to or alters.
func changedTables(node any) (tables []*pg.RangeVar) {
	switch n := node.(type) {
	case *pg.InsertStmt, *pg.UpdateStmt, *pg.DeleteStmt, *pg.MergeStmt,
		*pg.AlterTableStmt, *pg.IndexStmt, *pg.RenameStmt, *pg.AlterObjectSchemaStmt, *pg.CreateTrigStmt, *pg.RuleStmt:
		if table := n.(interface{ GetRelation() *pg.RangeVar }).GetRelation(); table != nil {
			return append(tables, table)
		}
	case *pg.CopyStmt:
		if n.IsFrom && n.Relation != nil {
			return append(tables, n.Relation)
		}
	case *pg.TruncateStmt:
		for _, item := range n.Relations {
			tables = append(tables, item.GetRangeVar())
		}
	case *pg.DropStmt:
		for _, item := range n.Objects {
			if n.RemoveType == pg.ObjectType_OBJECT_TABLE {
				names := append([]string{""}, pgsql.Names(item.GetList().Items)...)
				tables = append(tables, &pg.RangeVar{Schemaname: names[len(names)-2], Relname: names[len(names)-1]})
			}
		}
	}
	return tables
}

func (f *finder) refuseWrite(table *pg.RangeVar) {
	schema := f.scope.schemaOf(table)
	if schema == "" {
		return
	}
	err := sqlerr.New(sqlerr.ReadOnlySQLTransaction, "cannot change %s.%s: virtual tables are read-only", quote.Ident(schema), quote.Ident(table.Relname)).
		WithHint("Change the data in its source, or work on a copy made with CREATE TEMP TABLE AS.")
	if table.Location > 0 {
		err.Position = f.core.position(int(table.Location))
	}
	f.fail(err)
}

// refuseClauses refuses what only a stored table can do, given the virtual relations within a node.
func (f *finder) refuseClauses(node any, within []*Relation) {
	switch n := node.(type) {
	case *pg.RangeTableSample:
		if within[0].node == pgsql.Unwrap(n.Relation) {
			f.fail(within[0].fault(sqlerr.FeatureNotSupported, "TABLESAMPLE cannot be applied to a virtual table").
				WithHint("Use WHERE random() < 0.1 for a tenth of the rows."))
		}
	case *pg.SelectStmt:
		for _, clause := range n.LockingClause {
			named := clause.GetLockingClause().LockedRels
			for _, r := range lockable(n, within) {
				isNamed := func(table *pg.Node) bool { return table.GetRangeVar().Relname == itemName(r.node) }
				if len(named) == 0 || slices.ContainsFunc(named, isNamed) {
					f.fail(r.fault(sqlerr.ReadOnlySQLTransaction, "cannot lock rows of a virtual relation: it is read-only"))
				}
			}
		}
	}
}

// lockable returns the relations that a SELECT's locking clause reaches: those in FROM, but not in conditions.
func lockable(n *pg.SelectStmt, within []*Relation) []*Relation {
	reached := map[any]bool{}
	for _, item := range n.FromClause {
		pgsql.Walk(item, func(node any) bool {
			reached[node] = true
			_, isCondition := node.(*pg.SubLink)
			return !isCondition
		})
	}
	return slices.DeleteFunc(slices.Clone(within), func(r *Relation) bool { return !reached[r.node] })
}
