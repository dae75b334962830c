package sql

import (
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A narrower finds the conditions that a relation can apply by itself, wherever in the statement they stand.
// The binder tells it whose column a name is, through any subqueries.
type narrower struct {
	blocks *blocks
	binder *binder
}

func (b *blocks) narrow() {
	binder := newBinder(b.Query, b.columns)
	binder.narrower = &narrower{b, binder}
	if binder.statement(); binder.isLost {
		clear(b.narrowing)
		clear(b.applied)
	}
}

// conjunct is given each conjunct of a WHERE or an ON.
func (n *narrower) conjunct(node *pg.Node, here *level, preserved []table) {
	if n == nil {
		return
	}
	n.withTemporary(node, here, preserved)
	if n.isPlainLookup(node, here) {
		return
	}
	relation := -1
	l := &lifter{constants: n.blocks.constants, known: func(part *pg.Node) *scalar {
		c := n.binder.operand(part, here)
		col := n.column(c, preserved)
		if col == nil || relation >= 0 && relation != c.origin.Relation {
			return nil
		}
		relation = c.origin.Relation
		return scalarOf(col)
	}}
	if !readsRows(node) {
		return
	}
	// It would meet rows before the conditions that may be there to keep it from raising.
	cond := l.condition(node)
	if cond == nil || relation < 0 || plan.CanRaise(cond) {
		return
	}
	// On the optional side of a join, it also stays to drop the rows that have lost their partner.
	isPadded := n.binder.Needs[relation].isPadded
	if !isPadded || plan.SetOf(n.blocks.scans[relation]).Rejects(cond) {
		n.blocks.narrowing[relation] = append(n.blocks.narrowing[relation], append(l.withRanges(cond), plan.True)...)
		n.blocks.applied[node] = !isPadded
	}
}

// column returns the column of an island's scan that c is, if its relation may drop the rows that fail a test of it.
func (n *narrower) column(c column, preserved []table) plan.Expr {
	if !n.binder.mayFilter(c, preserved) || n.blocks.scan(c.origin.Relation) == nil {
		return nil
	}
	return n.blocks.scan(c.origin.Relation).Cols[c.origin.Column]
}

// isPlainLookup reports whether a conjunct is one that the analysis hands to the relations that are joined to this one too.
func (n *narrower) isPlainLookup(node *pg.Node, here *level) bool {
	subject, conditions := comparisons(node)
	c := n.binder.operand(subject, here)
	return len(conditions) == 1 && conditions[0].op == source.In && c.origin != nil && !isMoment(n.binder.typeOf(c))
}

// withTemporary looks for an equality with a column of a temporary table, in a join or in IN (SELECT …).
func (n *narrower) withTemporary(node *pg.Node, here *level, preserved []table) {
	if e := node.GetAExpr(); e.GetKind() == pg.A_Expr_Kind_AEXPR_OP && pgsql.BuiltinName(e.Name) == "=" {
		for _, sides := range [][2]*pg.Node{{e.Lexpr, e.Rexpr}, {e.Rexpr, e.Lexpr}} {
			if ref := sides[1].GetColumnRef(); ref != nil && !isStar(ref) {
				names := pgsql.Names(ref.Fields)
				n.byKeys(n.binder.operand(sides[0], here), n.tableOf(names, here), names[len(names)-1], preserved)
			}
		}
	}
	link := node.GetSubLink()
	if query := link.GetSubselect().GetSelectStmt(); query != nil && isIn(link) && len(query.TargetList) == 1 && len(query.FromClause) == 1 {
		stored, ref := query.FromClause[0].GetRangeVar(), query.TargetList[0].GetResTarget().Val.GetColumnRef()
		// A bare name might be a column of the SELECT around this one. Then the table lacks it, and gives no keys.
		if names := pgsql.Names(ref.GetFields()); stored != nil && !hasGroupingSets(query) && (len(names) == 1 || len(names) == 2 && names[0] == itemName(stored)) {
			n.byKeys(n.binder.operand(link.Testexpr, here), stored, names[len(names)-1], preserved)
		}
	}
}

// tableOf returns the stored table of this level whose column a name is, if it is a column of any.
func (n *narrower) tableOf(names []string, here *level) *pg.RangeVar {
	if len(names) > 1 {
		t, _ := n.binder.qualifier(names, &level{named: here.named})
		return t.stored
	}
	var found []*pg.RangeVar
	for _, t := range here.named {
		if t.stored != nil {
			found = append(found, t.stored)
		}
	}
	if _, isKnown := n.binder.find(names[0], here.tables...); isKnown || len(found) != 1 {
		return nil
	}
	// The name may be one that a natural join has merged with another table's.
	if hasPart(n.blocks.core.node, func(part any) bool {
		join, _ := part.(*pg.JoinExpr)
		return join.GetIsNatural()
	}) {
		return nil
	}
	return found[0]
}

// mostTemporaryKeys bounds the rows that are read from a temporary table for their keys.
const mostTemporaryKeys = 20_000

// byKeys narrows a relation to the values that a column of a temporary table has, if they are few.
func (n *narrower) byKeys(c column, stored *pg.RangeVar, name string, preserved []table) {
	if n == nil || stored == nil || name == "" || !n.blocks.isTemporary(stored) {
		return
	}
	col := n.column(c, preserved)
	if col == nil || col.Type().IsArray() {
		return
	}
	b, table := n.blocks, "pg_temp."+quote.Ident(stored.Relname)
	b.isSpecific = true
	// A view may give other rows each time.
	found, _ := b.ask(fmt.Sprintf(`SELECT EXISTS (SELECT FROM pg_catalog.pg_class c JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid
		WHERE c.oid = %s::pg_catalog.regclass AND c.relkind = 'r' AND a.attname = %s AND a.atttypid IN (%s) AND a.attcollation IN (0, 100))`,
		quote.Literal(table), quote.Literal(name), oidsReadAs(col.Type())), "")
	if bigEndian(found.data) != 1 {
		return
	}
	keys, _ := b.ask(fmt.Sprintf(`SELECT CASE WHEN pg_catalog.count(*) <= %d THEN COALESCE(pg_catalog.array_agg(DISTINCT k), '{}') END
		FROM (SELECT %s FROM %s WHERE %[2]s IS NOT NULL LIMIT %[1]d + 1) AS keys (k)`, mostTemporaryKeys, quote.Ident(name), table), "")
	cond := plan.False
	if values, ok := keys.valuesAs(col.Type()); ok {
		cond = plan.In(col, plan.Param{T: col.Type(), Index: len(b.slots), Array: true})
		b.slots, b.values = append(b.slots, slot{}), append(b.values, values)
	} else if isEmpty := keys.data != nil && bigEndian(keys.data[:4]) == 0; !isEmpty {
		return
	}
	b.narrowing[c.origin.Relation] = append(b.narrowing[c.origin.Relation], cond)
}

func (b *blocks) isTemporary(table *pg.RangeVar) bool {
	isFirst := table.Schemaname == "" && !slices.Contains(b.scope.SearchPath, "pg_temp") && b.cteOf[table] == nil
	return b.Ask != nil && b.scope.IsTemporary != nil && b.scope.IsTemporary(table.Relname) &&
		(isFirst || table.Schemaname == "pg_temp") && len(table.Alias.GetColnames()) == 0
}

// oidsReadAs lists the types of SQL that a plan's type stands for.
func oidsReadAs(t schema.Type) string {
	list := "0"
	for oid, as := range planTypes {
		if as == t {
			list += fmt.Sprint(", ", oid)
		}
	}
	return list
}
