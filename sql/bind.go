package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// binder resolves column references as PostgreSQL does, and so learns what becomes of each virtual column.
type binder struct {
	*Query
	Analysis
	columns [][]schema.Column

	used     [][]bool // nil for a relation that was not reached
	ctes     map[*pg.CommonTableExpr]*table
	mentions map[*pg.CommonTableExpr]int
	// work counts the columns that were copied or searched. Stars can double them at each level.
	work int
	// exposed holds, for a relation, the least depth at which the statement would see a hidden column.
	exposed        map[int]int
	subqueries     map[*pg.SubLink]table
	mayRaise       bool
	namesCollation bool
	keepsUsing     bool
	// comparesDecimalWithParam is set if the statement may raise an error, should a parameter be a float.
	comparesDecimalWithParam bool
	narrower                 *narrower // nil unless the statement is being lifted
	// rereads is set within a subquery that PostgreSQL runs again for each row around it.
	rereads bool
	// isLost is set once the binder may have misread the statement.
	isLost bool
}

const maxWork = 5_000_000

// column is a column of a table, or the value of an expression.
type column struct {
	name string
	text textKind
	// origin is the virtual column that this one passes on unchanged, if it does.
	origin *ColumnRef
	// isFilterable is set if dropping the origin's rows that fail a comparison on it
	// changes only rows here that fail the comparison.
	isFilterable bool
	// isHarmless is set if it cannot be computed, and fail, for a row that its relation would go on to drop.
	isHarmless bool
	// isDirect is set where its relation's hidden columns can be read too, once depth subqueries pass them on.
	isDirect bool
	depth    int
	// qualified is its name in this level's FROM, if that is certain.
	qualified string
	isMerged  bool // by USING
	// outer is the column of a level further out that this one is certain to be.
	outer *column
	level *level
}

// table is the result of something in FROM, or of a SELECT.
type table struct {
	columns []column
	isOpen  bool // it may have more columns, in any position

	stored *pg.RangeVar // the name, if it is one of the engine's own tables

	flow  flow
	links []link
	// owns lists the relations that are read for this table alone.
	owns []*Need
}

// level holds the names that one SELECT's FROM brings into scope.
type level struct {
	outer  *level
	tables []table // those whose columns need no qualifier
	named  map[string]table
	// hasWindow is set when the SELECT calls a window function.
	hasWindow bool
	// isGrouped is set once rows have become groups.
	isGrouped bool
}

func newBinder(q *Query, columns [][]schema.Column) *binder {
	b := &binder{
		Query: q, columns: columns, exposed: map[int]int{}, used: make([][]bool, len(columns)),
		ctes: map[*pg.CommonTableExpr]*table{}, mentions: map[*pg.CommonTableExpr]int{}, subqueries: map[*pg.SubLink]table{},
	}
	b.Needs, b.lists = make([]Need, len(columns)), make([][]int, len(columns))
	for _, cte := range q.cteOf {
		b.mentions[cte]++
	}
	return b
}

func (b *binder) statement() {
	root, _ := b.core.node.(*pg.SelectStmt)
	if insert, ok := b.core.node.(*pg.InsertStmt); ok && insert.WithClause == nil {
		root = insert.SelectStmt.GetSelectStmt()
	}
	if b.isLost = root == nil; !b.isLost {
		b.use(b.selection(root, nil).columns...)
	}
}

func (b *binder) result() *Analysis {
	analysis := b.Analysis
	analysis.raisesOnlyForFloats = !b.mayRaise && !computesEarly(b.core.node)
	analysis.CannotRaise = analysis.raisesOnlyForFloats && !b.comparesDecimalWithParam
	analysis.Equalities = slices.DeleteFunc(analysis.Equalities, func(e Equality) bool {
		return !all(e.reaches[:], b.isHidden) || e.using != nil && b.keepsUsing
	})
	// The value of a group is written with a collation, which must be the only one and suit the statement.
	analysis.Groupings = slices.DeleteFunc(analysis.Groupings, func(g Grouping) bool {
		return !b.isHidden(g.reach) || len(g.values) > 0 && (b.namesCollation || b.ChangesCase)
	})
	analysis.repeatLists()
	if b.isLost {
		analysis = Analysis{Needs: make([]Need, len(b.columns)), ChangesCase: true, CollatesOwnText: true}
	}
	for i, columns := range b.columns {
		analysis.Needs[i].Columns = []int{}
		for c := range columns {
			if b.isLost || b.used[i] == nil || b.used[i][c] {
				analysis.Needs[i].Columns = append(analysis.Needs[i].Columns, c)
			}
		}
	}
	return &analysis
}

// spend reports whether there is time left to handle so many columns.
func (b *binder) spend(columns int) bool {
	b.work += columns + 1
	b.isLost = b.isLost || b.work > maxWork
	return b.work <= maxWork
}

func (b *binder) use(columns ...column) {
	for _, c := range columns {
		if c.origin != nil {
			b.used[c.origin.Relation][c.origin.Column] = true
		}
	}
}

// opaque gives up on following a table's columns.
func (b *binder) opaque(t table) table {
	b.expose(t.columns)
	b.use(t.columns...)
	return table{isOpen: true}
}

// fence returns a table whose rows depend on other rows than those they come from.
func fence(t table) table {
	t.columns = slices.Clone(t.columns)
	for i := range t.columns {
		t.columns[i].isFilterable = false
	}
	return t
}

func (b *binder) rename(t table, names []*pg.Node) table {
	if len(names) == 0 {
		return t
	}
	if t.isOpen || len(names) > len(t.columns) || !b.spend(len(t.columns)) {
		t = b.opaque(t)
		t.columns = make([]column, len(names))
	}
	t.columns = slices.Clone(t.columns)
	for i, name := range pgsql.Names(names) {
		t.columns[i].name = name
	}
	return t
}

// find returns the one column of a name. PostgreSQL refuses a reference to one of several.
func (b *binder) find(name string, tables ...table) (column, bool) {
	for _, t := range tables {
		if !b.spend(len(t.columns)) {
			break
		}
		if i := slices.IndexFunc(t.columns, func(c column) bool { return c.name == name }); i >= 0 {
			return t.columns[i], true
		}
	}
	return column{}, false
}

func (l *level) isOpen() bool {
	return slices.ContainsFunc(l.tables, func(t table) bool { return t.isOpen })
}

// reference returns the column that a name refers to. It does not count as a use of that column.
func (b *binder) reference(ref *pg.ColumnRef, here *level) column {
	names := pgsql.Names(ref.Fields)
	name := names[len(names)-1]
	if len(names) > 1 || name == "" {
		t, where := b.qualifier(names, here)
		c, ok := b.find(name, t)
		switch {
		case ok && where == here:
			return c
		case ok:
			return b.outerColumn(c, where)
		}
		// This is the whole row, or t.f for f(t), or a column that is not known.
		b.use(t.columns...)
		b.expose(t.columns)
		b.isLost = b.isLost || name != "" && (!t.isOpen || isAllowedFunction(name) && len(t.columns) > 0)
		return column{name: name}
	}
	isCertain := true
	for l := here; l != nil; l = l.outer {
		c, ok := b.find(name, l.tables...)
		switch b.noteMerged(ref, c, l == here); {
		case ok && l == here:
			return c
		case ok && isCertain:
			return b.outerColumn(c, l)
		}
		b.use(c)
		isCertain = isCertain && !l.isOpen()
	}
	row, where := b.qualifier([]string{name, ""}, here)
	b.use(row.columns...)
	b.expose(row.columns)
	b.isLost = b.isLost || where == nil && isCertain
	return column{name: name}
}

func (b *binder) outerColumn(c column, where *level) column {
	b.use(c)
	c.isDirect = c.isDirect && !where.isGrouped
	return column{name: c.name, text: c.text, isHarmless: c.isHarmless, outer: &c, level: where}
}

// qualifier returns the table that all but the last of the names refer to, and its level.
func (b *binder) qualifier(names []string, here *level) (table, *level) {
	key := tableKey(names[max(len(names)-3, 0) : len(names)-1]...)
	for l := here; l != nil && b.spend(0); l = l.outer {
		if t, ok := l.named[key]; ok {
			return t, l
		}
	}
	return table{isOpen: true}, nil
}

func tableKey(names ...string) string {
	key := ""
	for _, name := range names {
		key += name + "\x00"
	}
	return key
}

// selection binds a SELECT, whose outer is the level that it can refer to.
func (b *binder) selection(n *pg.SelectStmt, outer *level) table {
	b.with(n.WithClause, outer)
	here := &level{outer: outer, named: map[string]table{}}
	var input, output table
	switch {
	case n.Larg != nil:
		output = b.union(b.selection(n.Larg, outer), b.selection(n.Rarg, outer))
		if n.Op != pg.SetOperation_SETOP_UNION || !n.All {
			b.noteSortedRows(output)
		}
	case len(n.ValuesLists) > 0:
		output = b.values(n.ValuesLists, here)
	default:
		input = b.from(n.FromClause, here)
		links, isFilters := b.restrict(n.WhereClause, here, nil)
		here.isGrouped, input.flow = len(n.GroupClause) > 0, input.flow.through(n.WhereClause, isFilters)
		output = b.targets(n.TargetList, here)
		output.links = links
		b.groups(n, output, here)
	}
	b.clauses(n, output, here)
	output.owns, output.flow = input.owns, b.limit(n, input, output, here)
	if n.LimitCount != nil || n.LimitOffset != nil || here.hasWindow || len(n.DistinctClause) > 0 && !isDistinct(n) || hasGroupingSets(n) {
		output = fence(output)
	}
	return output
}

func (b *binder) with(clause *pg.WithClause, outer *level) {
	for _, item := range clause.GetCtes() {
		cte := item.GetCommonTableExpr()
		query := cte.Ctequery.GetSelectStmt()
		if query == nil { // It writes, and may read other CTEs in ways that are not followed.
			b.isLost = true
			continue
		}
		t := b.rename(b.selection(query, outer), cte.Aliascolnames)
		_, wasMentioned := b.ctes[cte]
		if wasMentioned || cte.SearchClause != nil || cte.CycleClause != nil {
			b.use(t.columns...)
			t = fence(table{columns: t.columns, isOpen: t.isOpen || cte.SearchClause != nil || cte.CycleClause != nil})
		} else if b.mentions[cte] > 1 {
			t = fence(table{columns: t.columns, isOpen: t.isOpen})
		}
		b.ctes[cte] = &t
	}
}

func (b *binder) targets(list []*pg.Node, here *level) (output table) {
	for _, item := range list {
		target := item.GetResTarget()
		names := pgsql.Names(target.Val.GetColumnRef().GetFields())
		fields := target.Val.GetAIndirection().GetIndirection()
		switch {
		case len(names) > 0 && names[len(names)-1] == "":
			b.expand(target, here, &output)
		case len(fields) > 0 && fields[len(fields)-1].GetAStar() != nil:
			b.expression(target.Val, here)
			output.isOpen = true
		default:
			c := b.value(target.Val, here)
			if c.name = target.Name; c.name == "" {
				c.name = expressionName(target.Val)
			}
			output.isOpen, c.outer = output.isOpen || c.name == "", nil
			output.columns = append(output.columns, c)
		}
	}
	return output
}

// expand adds the columns that a star stands for.
func (b *binder) expand(target *pg.ResTarget, here *level, output *table) {
	names, tables := pgsql.Names(target.Val.GetColumnRef().Fields), here.tables
	if len(names) > 1 {
		t, where := b.qualifier(names, here)
		if where != here {
			t = b.opaque(t)
		}
		tables = []table{t}
	}
	if b.spend(0) {
		b.noteStar(target, tables)
	}
	for _, t := range tables {
		if b.spend(len(t.columns)) {
			output.columns, output.isOpen = append(output.columns, t.columns...), output.isOpen || t.isOpen
		}
	}
}

// value binds an expression. A bare column is not yet used by that, and keeps its origin.
func (b *binder) value(n *pg.Node, here *level) column {
	if ref := n.GetColumnRef(); ref != nil {
		return b.reference(ref, here)
	}
	return column{text: b.expression(n, here), isHarmless: b.isHarmless(n, here)}
}

// clauses binds what follows WHERE.
func (b *binder) clauses(n *pg.SelectStmt, output table, here *level) {
	for _, item := range n.GroupClause {
		pgsql.Walk(item, func(node any) bool {
			switch node.(type) {
			case *pg.GroupingSet, *pg.RowExpr:
				return true
			}
			b.key(node, output, here, true)
			return false
		})
	}
	for _, item := range n.DistinctClause {
		if item.GetNode() == nil {
			b.use(output.columns...)
			b.noteSortedRows(output)
		} else {
			b.key(pgsql.Unwrap(item), output, here, false)
		}
	}
	for _, item := range n.SortClause {
		b.collate(b.key(pgsql.Unwrap(item.GetSortBy().Node), output, here, false))
	}
	for _, item := range slices.Concat(n.WindowClause, []*pg.Node{n.HavingClause, n.LimitCount, n.LimitOffset}) {
		b.expression(item, here)
	}
	for _, window := range n.WindowClause {
		b.noteWindow(window.GetWindowDef(), here)
	}
	b.noteHaving(n.HavingClause, here)
}

// key binds an item of ORDER BY, DISTINCT ON or GROUP BY, which may give an output's name or number.
func (b *binder) key(node any, output table, here *level, prefersInput bool) textKind {
	constant, _ := node.(*pg.A_Const)
	ref, _ := node.(*pg.ColumnRef)
	if number := constant.GetIval(); number != nil {
		if output.isOpen || number.Ival < 1 || int(number.Ival) > len(output.columns) {
			b.use(output.columns...)
			b.noteSortedRows(output)
			return ownText
		}
		b.use(output.columns[number.Ival-1])
		b.noteSorted(output.columns[number.Ival-1])
		return output.columns[number.Ival-1].text
	}
	if names := pgsql.Names(ref.GetFields()); len(names) == 1 {
		_, isInput := b.find(names[0], here.tables...)
		if c, ok := b.find(names[0], output); ok && (!prefersInput || !isInput) {
			b.use(c)
			b.noteSorted(c)
			return c.text
		}
		if output.isOpen {
			b.CollatesOwnText = b.CollatesOwnText || !prefersInput
			here = &level{outer: here, tables: []table{{isOpen: true}}}
		}
	}
	b.mayRaise = b.mayRaise || !b.isHarmless(node, here)
	return b.expression(node, here)
}
