package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Grouping is a text column by which a statement tells rows apart, in GROUP BY or in count(DISTINCT …).
// Further columns that are equal exactly when it is would do as well, if its value can be made from them.
type Grouping struct {
	Column ColumnRef

	reach      reach
	key        span
	values     []span
	names      []insertion // that the values would lose
	isOneValue bool        // only a single column will do
}

// An insertion is text that goes before a token.
type insertion struct {
	at   int
	text string
}

// keyColumn returns the column that an item of ORDER BY or GROUP BY is, if that is certain.
func (b *binder) keyColumn(item *pg.Node, output table, here *level, prefersInput bool) column {
	if number := item.GetAConst().GetIval(); number != nil && !output.isOpen && number.Ival >= 1 && int(number.Ival) <= len(output.columns) {
		return output.columns[number.Ival-1]
	}
	if names := pgsql.Names(item.GetColumnRef().GetFields()); len(names) == 1 {
		_, isInput := b.find(names[0], here.tables...)
		if prefersInput && isInput {
			return b.operand(item, here)
		}
		if output.isOpen || here.isOpen() {
			return column{}
		}
		if c, ok := b.find(names[0], output); ok {
			return c
		}
	}
	return b.operand(item, here)
}

// afterGrouping returns the parts of a SELECT that are computed once for each group.
func afterGrouping(n *pg.SelectStmt) []*pg.Node {
	return slices.Concat(n.TargetList, n.SortClause, n.DistinctClause, n.WindowClause, []*pg.Node{n.HavingClause})
}

// mentionsOf returns the references after grouping that may mean a column. It goes by the name alone.
func (b *binder) mentionsOf(n *pg.SelectStmt, name string) (refs []*pg.ColumnRef) {
	for _, part := range afterGrouping(n) {
		pgsql.Walk(part, func(node any) bool {
			if ref, ok := node.(*pg.ColumnRef); ok && (isStar(ref) || ref.Fields[len(ref.Fields)-1].GetString_().GetSval() == name) {
				refs = append(refs, ref)
			}
			return b.spend(0)
		})
	}
	return refs
}

// groups notes what can be done about GROUP BY.
func (b *binder) groups(n *pg.SelectStmt, output table, here *level) {
	if hasGroupingSets(n) {
		return
	}
	for _, item := range n.GroupClause {
		c := b.keyColumn(item, output, here, true)
		if !c.isDirect {
			continue
		}
		at := b.tokens().Index(item.GetAConst().GetLocation())
		place := span{at, at + 1}
		if ref := item.GetColumnRef(); ref != nil {
			place = b.nameSpan(ref)
		} else if b.tokens().Kind(at) != pg.Token_ICONST { // such as - -1
			return
		}
		b.dependents(n, c, place, here)
		if b.typeOf(c) == schema.Text {
			b.noteGrouping(n, c, place, output, here)
		}
	}
}

func isDistinct(n *pg.SelectStmt) bool {
	return len(n.DistinctClause) > 0 && n.DistinctClause[0].GetNode() == nil
}

// keepName returns the alias with which an item of a select list keeps its name, whatever becomes of its expression.
func (b *binder) keepName(target *pg.ResTarget) []insertion {
	if name := expressionName(target.Val); target.Name == "" && name != "" {
		return []insertion{{b.afterTarget(target), " AS " + quote.Ident(name) + " "}}
	}
	return nil
}

func hasGroupingSets(n *pg.SelectStmt) bool {
	return slices.ContainsFunc(n.GroupClause, func(g *pg.Node) bool { return g.GetGroupingSet() != nil })
}

// dependents adds to GROUP BY a class's other columns, if it has the primary key. PostgreSQL lets a
// statement read those of a stored table, but a subquery is about to take this one's place.
func (b *binder) dependents(n *pg.SelectStmt, key column, place span, here *level) {
	if b.Relations[key.origin.Relation].Schema != "class" || key.origin.Column != 0 || key.depth > 0 {
		return
	}
	if !b.isHidden(b.reachOf(key)) && key.qualified != "" { // The whole row may be read.
		b.groupedToo = append(b.groupedToo, insertion{place.to, ", " + quote.Ident(itemName(b.Relations[key.origin.Relation].node)) + ".*"})
	}
	for _, t := range here.tables {
		for _, c := range t.columns {
			if c.isDirect && c.origin.Relation == key.origin.Relation && c.origin.Column > 0 && c.qualified != "" && b.mentionsOf(n, c.name) != nil {
				b.use(c)
				b.groupedToo = append(b.groupedToo, insertion{place.to, ", " + c.qualified})
			}
		}
	}
}

// noteGrouping gives up unless the groups' value is only ever selected or sorted by as it is.
func (b *binder) noteGrouping(n *pg.SelectStmt, key column, place span, output table, here *level) {
	g := Grouping{Column: *key.origin, reach: b.reachOf(key), key: place}
	isKey := func(c column) bool { return c.origin != nil && *c.origin == *key.origin }
	// A column that comes twice, perhaps under two names, is not followed.
	var own []column
	for _, t := range here.tables {
		own = append(own, slices.DeleteFunc(slices.Clone(t.columns), func(c column) bool { return !isKey(c) })...)
	}
	inGroups := slices.DeleteFunc(slices.Clone(n.GroupClause), func(item *pg.Node) bool { return !isKey(b.keyColumn(item, output, here, true)) })
	if len(own) != 1 || len(inGroups) != 1 {
		return
	}
	for _, ref := range b.mentionsOf(n, own[0].name) {
		target := slices.IndexFunc(n.TargetList, func(t *pg.Node) bool { return t.GetResTarget().Val.GetColumnRef() == ref })
		isSorted := slices.ContainsFunc(n.SortClause, func(s *pg.Node) bool { return s.GetSortBy().Node.GetColumnRef() == ref })
		_, isOutput := b.find(own[0].name, output)
		switch {
		case isStar(ref) || target < 0 && !isSorted || output.isOpen:
			return
		case isSorted && isOutput && len(ref.Fields) == 1, !isKey(b.reference(ref, here)):
			continue
		case target >= 0:
			g.names = append(g.names, b.keepName(n.TargetList[target].GetResTarget())...)
		}
		g.values = append(g.values, b.nameSpan(ref))
	}
	b.Groupings = append(b.Groupings, g)
}

// noteDistinctCount notes count(DISTINCT column).
func (b *binder) noteDistinctCount(call *pg.FuncCall, here *level) {
	if pgsql.BuiltinName(call.Funcname) != "count" || !call.AggDistinct || len(call.Args) != 1 || len(call.AggOrder) > 0 {
		return
	}
	if c := b.operand(call.Args[0], here); c.isDirect && b.typeOf(c) == schema.Text {
		b.Groupings = append(b.Groupings, Grouping{
			Column: *c.origin, reach: b.reachOf(c), key: b.nameSpan(call.Args[0].GetColumnRef()), isOneValue: true,
		})
	}
}

// Groups reports whether the statement has a GROUP BY. Only then may PostgreSQL refuse what Splice gives, and accept what Rewrite does.
func (q *Query) Groups() bool {
	return slices.ContainsFunc(q.tokens()[q.core.from:q.core.to], func(t pgsql.Token) bool { return t.Kind == pg.Token_GROUP_P })
}
