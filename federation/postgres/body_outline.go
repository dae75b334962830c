package postgres

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// outline is a query seen as a product of tables under conditions. Each of the
// query's rows comes from a row of that product that meets the conditions.
type outline struct {
	schema.Body // without Columns
	outputs     []boundColumn
	// isExact is set when the query is nothing more: Body has all its conditions, and it computes no column.
	isExact bool
	// multiplies is set when several of the query's rows may come from one row of the product.
	multiplies bool
	distinct   [][]int // sets of outputs that DISTINCT or GROUP BY makes unique
	notNull    []schema.Ref
	equalAt    map[int]int // as in draft
	geometries []geometryTarget

	query     *bodyQuery
	describer *describer
}

// boundColumn is a column of something in FROM, or of a SELECT.
type boundColumn struct {
	name string
	schema.Ref
	isStored bool // Ref is set
}

// fromScope holds what the names in a clause can refer to.
type fromScope struct {
	columns []boundColumn // those that need no qualifier
	tables  []namedColumns
}

type namedColumns struct {
	name    string
	columns []boundColumn
}

// outline returns nil for a query that has outer joins, set operations or other
// things in FROM than tables and subqueries. The source must have accepted the query.
func (d *describer) outline(q *bodyQuery, columns int) *outline {
	o := &outline{query: q, describer: d, equalAt: map[int]int{}}
	o.multiplies = d.mayCall(q, func(f object) bool { return f.returnsSet })
	// A plan may evaluate a condition twice, or once for two mappings.
	o.isExact = !d.mayCall(q, func(f object) bool { return f.isVolatile })
	var scope fromScope
	var ok bool
	if o.outputs, scope, ok = o.selection(q.root); !ok || len(o.outputs) != columns {
		return nil
	}
	o.findDistinct(scope)
	return o
}

func (o *outline) selection(n *pg.SelectStmt) (outputs []boundColumn, scope fromScope, ok bool) {
	if len(n.FromClause) == 0 || n.WithClause != nil ||
		slices.ContainsFunc(n.GroupClause, func(item *pg.Node) bool { return item.GetGroupingSet() != nil }) {
		return nil, scope, false
	}
	// The order of a body's rows does not matter, but an aggregate in ORDER BY would.
	isComputedOrder := slices.ContainsFunc(n.SortClause, func(item *pg.Node) bool { return containsNode(item, isNode[*pg.FuncCall]) })
	if len(n.DistinctClause)+len(n.GroupClause) > 0 || n.HavingClause != nil || n.LimitCount != nil || n.LimitOffset != nil || isComputedOrder {
		o.isExact = false
	}
	for _, item := range n.FromClause {
		s, ok := o.item(item)
		if !ok {
			return nil, scope, false
		}
		scope = scope.with(s)
	}
	o.restrict(n.WhereClause, scope)
	for _, item := range n.TargetList {
		target := item.GetResTarget()
		names := pgsql.Names(target.Val.GetColumnRef().GetFields())
		if len(names) > 0 && names[len(names)-1] == "" {
			outputs = append(outputs, scope.qualified(names)...)
			continue
		}
		if containsNode(target.Val.GetAIndirection(), isNode[*pg.A_Star]) {
			return nil, scope, false
		}
		c := o.resolveTarget(n, target, len(outputs), scope)
		if target.Name != "" {
			c.name = target.Name
		}
		outputs = append(outputs, c)
	}
	o.isExact = o.isExact && !slices.ContainsFunc(outputs, func(c boundColumn) bool { return !c.isStored })
	return outputs, scope, true
}

func (o *outline) item(node *pg.Node) (fromScope, bool) {
	switch n := pgsql.Unwrap(node).(type) {
	case *pg.RangeVar:
		r := o.describer.relationOf(tableName(n))
		if r == nil {
			break
		}
		table := r.table
		if !n.Inh {
			table = r.only
		}
		return aliased(n.Relname, n.Alias, o.scan(table)), true
	case *pg.RangeSubselect:
		if table := o.describedSubquery(n); table != nil {
			return aliased("", n.Alias, o.scan(table)), true
		}
		columns, _, ok := o.selection(n.Subquery.GetSelectStmt())
		// NATURAL and USING could match a name that PostgreSQL makes up for a computed column.
		return aliased("", n.Alias, columns), ok && !n.Lateral && !slices.ContainsFunc(columns, func(c boundColumn) bool { return c.name == "" })
	case *pg.JoinExpr:
		return o.join(n)
	}
	return fromScope{}, false
}

// scan adds a table to the product, and returns its columns.
func (o *outline) scan(table *schema.Table) (columns []boundColumn) {
	for i, c := range ownColumns(table) {
		columns = append(columns, boundColumn{c.Name, schema.Ref{Table: len(o.Tables), Column: i}, true})
	}
	o.Tables = append(o.Tables, table)
	return columns
}

func aliased(name string, alias *pg.Alias, columns []boundColumn) fromScope {
	if alias != nil {
		name, columns = alias.Aliasname, slices.Clone(columns)
		for i, column := range pgsql.Names(alias.Colnames[:min(len(alias.Colnames), len(columns))]) {
			columns[i].name = column
		}
	}
	return fromScope{columns, []namedColumns{{name, columns}}}
}

func (o *outline) join(n *pg.JoinExpr) (fromScope, bool) {
	left, isLeftKnown := o.item(n.Larg)
	right, isRightKnown := o.item(n.Rarg)
	if !isLeftKnown || !isRightKnown || n.Jointype != pg.JoinType_JOIN_INNER {
		return fromScope{}, false
	}
	scope := left.with(right)
	o.restrict(n.Quals, scope)
	shared := pgsql.Names(n.UsingClause)
	for _, c := range left.columns {
		if n.IsNatural && slices.ContainsFunc(right.columns, func(r boundColumn) bool { return r.name == c.name }) {
			shared = append(shared, c.name)
		}
	}
	var merged []boundColumn
	for _, name := range shared {
		c := findColumn(left.columns, name)
		if !o.equate(c, findColumn(right.columns, name)) {
			c, o.isExact = boundColumn{name: name}, false
		}
		merged = append(merged, c)
	}
	scope.columns = slices.Concat(merged, slices.DeleteFunc(scope.columns, func(c boundColumn) bool { return slices.Contains(shared, c.name) }))
	if n.Alias != nil {
		return aliased("", n.Alias, scope.columns), true
	}
	if n.JoinUsingAlias != nil {
		scope.tables = append(scope.tables, namedColumns{n.JoinUsingAlias.Aliasname, merged})
	}
	return scope, true
}

func (s fromScope) with(other fromScope) fromScope {
	return fromScope{slices.Concat(s.columns, other.columns), slices.Concat(s.tables, other.tables)}
}

// qualified returns the columns among which the last of some names is sought. It
// returns one that is not stored if tables of two schemas have the qualifier's name.
func (s fromScope) qualified(names []string) []boundColumn {
	if len(names) == 1 {
		return s.columns
	}
	tables := slices.DeleteFunc(slices.Clone(s.tables), func(t namedColumns) bool { return t.name != names[len(names)-2] })
	if len(tables) != 1 {
		return []boundColumn{{}}
	}
	return tables[0].columns
}

// resolve returns the column that an expression is, or one that is not stored.
func (s fromScope) resolve(n *pg.Node) boundColumn { return s.resolveRef(n.GetColumnRef()) }

func (s fromScope) resolveRef(ref *pg.ColumnRef) boundColumn {
	names := pgsql.Names(ref.GetFields())
	if len(names) == 0 {
		return boundColumn{}
	}
	return findColumn(s.qualified(names), names[len(names)-1])
}

func findColumn(columns []boundColumn, name string) boundColumn {
	if i := slices.IndexFunc(columns, func(c boundColumn) bool { return c.name == name }); i >= 0 {
		return columns[i]
	}
	return boundColumn{name: name}
}

// outputOf returns the index of the output that passes on a column, or -1.
func (o *outline) outputOf(ref schema.Ref) int {
	return slices.IndexFunc(o.outputs, func(c boundColumn) bool { return c.isStored && c.Ref == ref })
}

func (o *outline) findDistinct(scope fromScope) {
	n := o.query.root
	if len(n.DistinctClause) == 1 && n.DistinctClause[0].GetNode() == nil {
		all := make([]int, len(o.outputs))
		for i := range all {
			all[i] = i
		}
		o.distinct = append(o.distinct, all)
	}
	var groups []int
	for _, item := range n.GroupClause {
		output := int(item.GetAConst().GetIval().GetIval()) - 1
		if c := scope.resolve(item); c.isStored {
			output = o.outputOf(c.Ref)
		}
		groups = append(groups, output)
	}
	if !o.multiplies {
		o.distinct = append(o.distinct, groups)
	}
}
