package sql

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// selection lifts all of a SELECT. The fields of the result are its columns.
func (b *blocks) selection(n *pg.SelectStmt, outer *frame) *frame {
	here := b.groups(n, b.rows(n, outer))
	if here == nil || len(n.WindowClause) > 0 || len(n.DistinctClause) > 0 && !isDistinct(n) {
		return nil
	}
	having, rest := b.conjuncts(n.HavingClause, here)
	if len(rest) > 0 {
		return nil
	}
	// PostgreSQL computes a subquery of the select list only for the rows that a LIMIT keeps.
	here.joinsSubqueries = n.LimitCount == nil
	result := &frame{}
	var ok bool
	if result.fields, ok = b.selectList(n, here); !ok {
		return nil
	}
	order, ok := b.order(n, result.fields, here)
	if result.node = plan.Filter(here.node, having...); !ok || isDistinct(n) && !b.distinct(result, order) {
		return nil
	}
	if result.node = b.slice(n, result.node, order); result.node == nil {
		return nil
	}
	return result
}

// rows lifts FROM and WHERE.
func (b *blocks) rows(n *pg.SelectStmt, outer *frame) *frame {
	here := b.from(n, outer)
	if here == nil {
		return nil
	}
	here.joinsSubqueries = true
	conds, rest := b.conjuncts(n.WhereClause, here)
	if len(rest) > 0 {
		return nil
	}
	here.node = plan.Filter(here.node, conds...)
	return here
}

// lifter returns the lifter for the expressions over a frame.
func (b *blocks) lifter(f *frame) *lifter {
	return &lifter{constants: b.constants, computed: b.computed, known: func(node *pg.Node) *scalar {
		switch {
		case node.GetColumnRef() != nil:
			return f.column(node.GetColumnRef())
		case node.GetSubLink() != nil:
			return b.subquery(node.GetSubLink(), f)
		case f.input != nil:
			return b.grouped(node, f)
		}
		return nil
	}}
}

// conjuncts lifts those of a condition that it can, and returns the others too.
func (b *blocks) conjuncts(clause *pg.Node, here *frame) (conds []plan.Expr, rest []*pg.Node) {
	l := b.lifter(here)
	for _, conjunct := range pgsql.Conjuncts(clause) {
		var cond plan.Expr
		if link := conjunct.GetSubLink(); link != nil && isIn(link) {
			cond = b.semiJoin(link, here)
		} else {
			cond = l.condition(conjunct)
		}
		switch cond {
		case nil:
			rest = append(rest, conjunct)
		case plan.False:
			return []plan.Expr{cond}, nil
		default:
			conds = append(conds, l.withRanges(cond)...)
		}
	}
	return conds, rest
}

// semiJoin lifts IN (SELECT …) where it does not matter whether the test is false or NULL.
func (b *blocks) semiJoin(n *pg.SubLink, here *frame) plan.Expr {
	l, sub := b.lifter(here), b.selection(n.Subselect.GetSelectStmt(), here)
	if sub == nil || len(sub.fields) != 1 {
		return nil
	}
	equal := l.compare("=", l.scalar(n.Testexpr), sub.fields[0].value)
	if equal == nil {
		return nil
	}
	return plan.NewExists(plan.Filter(sub.node, equal))
}

// subquery lifts EXISTS, and a scalar subquery that is certain to have one row.
func (b *blocks) subquery(n *pg.SubLink, here *frame) *scalar {
	query := n.Subselect.GetSelectStmt()
	hasOneRow := isGrouped(query) && len(query.GroupClause) == 0 && query.HavingClause == nil && query.LimitCount == nil && query.LimitOffset == nil
	isValue := n.SubLinkType == pg.SubLinkType_EXPR_SUBLINK && hasOneRow && here.joinsSubqueries
	if !isValue && n.SubLinkType != pg.SubLinkType_EXISTS_SUBLINK {
		return nil
	}
	sub := b.selection(query, here)
	switch {
	case sub == nil:
		return nil
	case !isValue:
		return scalarOf(plan.NewExists(sub.node))
	case len(sub.fields) != 1 || sub.fields[0].value == nil || plan.CanRaise(&plan.Exists{Input: sub.node}):
		// As an input of a join it would also be computed for rows that the statement drops first.
		return nil
	}
	here.node = plan.NewJoin([]plan.Node{here.node, sub.node})
	return sub.fields[0].value
}

var aggregates = setOf(`count sum avg min max bool_and bool_or every`)

func isAggregate(call *pg.FuncCall) bool {
	return call.GetOver() == nil && aggregates[pgsql.BuiltinName(call.GetFuncname())]
}

// isGrouped reports whether a SELECT is known to make groups of its rows.
func isGrouped(n *pg.SelectStmt) bool {
	found := len(n.GroupClause) > 0 || n.HavingClause != nil
	for _, part := range afterGrouping(n) {
		pgsql.Walk(part, func(node any) bool {
			call, _ := node.(*pg.FuncCall)
			_, isSubquery := node.(*pg.SubLink)
			found = found || isAggregate(call)
			return !found && !isSubquery
		})
	}
	return found
}

// groups lifts GROUP BY. Aggregates are added as they are met.
func (b *blocks) groups(n *pg.SelectStmt, rows *frame) *frame {
	if rows == nil || !isGrouped(n) {
		return rows
	}
	rows.joinsSubqueries = false
	l, group := b.lifter(rows), &plan.Group{Input: rows.node}
	for _, item := range n.GroupClause {
		e := l.own(b.groupKey(n, item, rows))
		if e == nil || e.Type() == schema.JSON {
			return nil
		}
		if col, isCol := e.(*plan.Col); !isCol || b.computed[col] {
			b.computed[group.Key("key", e)] = true
		}
		group.Key("key", e)
	}
	return &frame{outer: rows.outer, node: group, input: rows, group: group, joinsSubqueries: true}
}

// groupKey lifts an item of GROUP BY, which may give an output's number or name.
func (b *blocks) groupKey(n *pg.SelectStmt, item *pg.Node, rows *frame) *scalar {
	names := pgsql.Names(item.GetColumnRef().GetFields())
	isName := len(names) == 1
	if isName {
		_, isInput := rows.find(names)
		isName = !isInput
	}
	if !isName && item.GetAConst().GetIval() == nil {
		return b.lifter(rows).scalar(item)
	}
	targets, ok := b.expanded(n, rows)
	at := outputOf(item, targets)
	switch {
	case !ok || at < 0:
		return nil
	case targets[at].node == nil:
		return targets[at].value
	}
	return b.lifter(rows).scalar(targets[at].node)
}

// grouped lifts an aggregate, or an expression that is a key of the groups.
func (b *blocks) grouped(node *pg.Node, here *frame) *scalar {
	l := b.lifter(here.input)
	if call := node.GetFuncCall(); isAggregate(call) {
		return aggregate(l, call, here)
	}
	if isOperand(node) || !slices.ContainsFunc(here.group.Keys, func(key plan.Def) bool { return b.computed[key.Col] }) {
		return nil
	}
	return here.key(l.scalar(node))
}

func aggregate(l *lifter, call *pg.FuncCall, here *frame) *scalar {
	name, arg := pgsql.BuiltinName(call.Funcname), scalarOf(plan.True)
	if len(call.AggOrder) > 0 || len(call.Args) > 1 || call.AggDistinct && name != "count" {
		return nil
	}
	if !call.AggStar {
		arg = l.scalar(call.Args[0])
	}
	e, filter := l.own(arg), plan.True
	if call.AggFilter != nil {
		filter = l.condition(call.AggFilter)
	}
	if e == nil || filter == nil {
		return nil
	}
	// An aggregate that reads only the columns of a SELECT further out belongs to that one.
	own := plan.SetOf(here.input.node)
	if here.outer != nil && (slices.ContainsFunc(call.Args, readsRows) || readsRows(call.AggFilter)) && !own.Touches(e) && !own.Touches(filter) {
		return nil
	}
	return total(name, call.AggDistinct, withOID(plan.When(filter, e), arg.oid), here.group)
}

// total adds an aggregate to a group, and returns its value with the type that PostgreSQL gives it.
func total(name string, isDistinct bool, arg *scalar, group *plan.Group) *scalar {
	add := func(f *plan.Func, args ...plan.Expr) plan.Expr {
		e := apply(f, args...)
		if e == nil {
			return nil
		}
		at := slices.IndexFunc(group.Aggregates, func(def plan.Def) bool { return plan.Same(def.Expr, e) })
		if at < 0 {
			at, group.Aggregates = len(group.Aggregates), append(group.Aggregates, plan.Define(f.Name, e))
		}
		return group.Aggregates[at].Col
	}
	switch e := arg.expr; {
	case isDistinct:
		return scalarOf(add(plan.CountDistinct, e))
	case name == "count" && plan.NeverNull(e):
		return scalarOf(add(plan.CountRows))
	case name == "count":
		return scalarOf(add(plan.Count, e))
	case name == "sum" && (arg.oid == pgtype.Int2OID || arg.oid == pgtype.Int4OID):
		sum, _ := plan.TryCast(add(plan.Sum, e), schema.Int)
		return scalarOf(plan.NeverRaising(sum))
	case name == "sum":
		return scalarOf(add(plan.Sum, e))
	case name == "avg" && arg.is(numberTypes...):
		sum, count := add(plan.Sum, e), add(plan.Count, e)
		if e.Type() == schema.Float {
			count, _ = plan.TryCast(count, schema.Float)
		}
		return scalarOf(plan.NeverRaising(plan.Divide.Of(sum, count))) // Where the count is 0, the sum is NULL.
	case name == "avg":
		return nil
	}
	extreme := plan.Min
	if name == "max" || name == "bool_or" {
		extreme = plan.Max
	}
	if arg.is(schema.Int) {
		return withOID(add(extreme, arg.expr), arg.oid)
	}
	return scalarOf(add(extreme, arg.expr))
}

// A target is an item of a select list, or one of the columns that a star stands for.
type target struct {
	field
	node *pg.Node // nil for a column of a star
}

// expanded returns a select list with its stars written out. It fails if the name of a column is not known.
func (b *blocks) expanded(n *pg.SelectStmt, here *frame) (targets []target, ok bool) {
	for _, item := range n.TargetList {
		value, name := item.GetResTarget().Val, item.GetResTarget().Name
		if ref := value.GetColumnRef(); ref != nil && isStar(ref) {
			fields, isOwn := here.find(pgsql.Names(ref.Fields))
			if !isOwn || len(targets)+len(fields) > mostTargets {
				return nil, false
			}
			for _, c := range fields {
				targets = append(targets, target{field: c})
			}
			continue
		}
		if name == "" {
			name = expressionName(value)
		}
		if name == "" || value.GetAIndirection() != nil {
			return nil, false
		}
		targets = append(targets, target{field{name: name}, value})
	}
	return targets, true
}

// mostTargets is PostgreSQL's limit on a select list.
const mostTargets = 1664

// outputOf returns the target that a number or a bare name stands for, or -1.
func outputOf(item *pg.Node, targets []target) int {
	if number := item.GetAConst().GetIval(); number != nil && int(number.Ival) <= len(targets) {
		return int(number.Ival) - 1
	}
	names := pgsql.Names(item.GetColumnRef().GetFields())
	return slices.IndexFunc(targets, func(t target) bool { return len(names) == 1 && t.name == names[0] })
}

// selectList lifts a select list. A column that cannot be lifted does no harm until it is read, unless it changes the number of rows.
func (b *blocks) selectList(n *pg.SelectStmt, here *frame) (fields []field, ok bool) {
	targets, ok := b.expanded(n, here)
	for _, t := range targets {
		var value *scalar
		if t.node == nil {
			value = here.read(t.field)
		} else if value = b.lifter(here).scalar(t.node); value == nil && !isScalar(t.node) {
			return nil, false
		}
		if value != nil && value.oid == 0 {
			value = &scalar{constant: value.constant, oid: pgtype.TextOID}
		}
		fields = append(fields, field{name: t.name, value: value})
	}
	return fields, ok
}

func (b *blocks) order(n *pg.SelectStmt, outputs []field, here *frame) (order []plan.Order, ok bool) {
	l, targets := b.lifter(here), make([]target, len(outputs))
	for i, c := range outputs {
		targets[i].field = c
	}
	for _, item := range n.SortClause {
		by := item.GetSortBy()
		var key plan.Expr
		if at := outputOf(by.Node, targets); at >= 0 {
			key = l.own(outputs[at].value)
		} else if collate := by.Node.GetCollateClause(); allowedCollations[pgsql.BuiltinName(collate.GetCollname())] {
			key = l.own(l.scalar(collate.Arg))
		} else {
			key = l.own(l.scalar(by.Node))
		}
		if key == nil || key.Type() == schema.JSON || by.SortbyDir == pg.SortByDir_SORTBY_USING {
			return nil, false
		}
		descending := by.SortbyDir == pg.SortByDir_SORTBY_DESC
		nullsFirst := by.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST || descending && by.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST
		if _, isParam := key.(plan.Param); !isParam {
			order = append(order, plan.Order{Expr: key, Descending: descending, NullIsGreatest: nullsFirst == descending})
		}
	}
	return order, true
}

// distinct removes a frame's duplicates, and restates its fields and its order over what is left.
func (b *blocks) distinct(f *frame, order []plan.Order) bool {
	l, groups := b.lifter(f), &frame{group: &plan.Group{Input: f.node}}
	for i, c := range f.fields {
		e := l.own(c.value)
		if e == nil || e.Type() == schema.JSON {
			return false
		}
		key := groups.group.Key(c.name, e)
		col, isCol := e.(*plan.Col)
		b.computed[key], f.fields[i].value = !isCol || b.computed[col], withOID(key, c.value.oid)
	}
	for i := range order {
		key := groups.key(scalarOf(order[i].Expr))
		if key == nil {
			return false
		}
		order[i].Expr = key.expr
	}
	f.node = groups.group
	return len(f.fields) > 0
}

// slice lifts ORDER BY, OFFSET and LIMIT.
func (b *blocks) slice(n *pg.SelectStmt, input plan.Node, order []plan.Order) plan.Node {
	l := b.lifter(&frame{})
	count := func(node *pg.Node, otherwise int64) (int64, bool) {
		if node == nil || node.GetAConst().GetIsnull() {
			return otherwise, true
		}
		text, ok := l.inspect(l.scalar(node), schema.Int)
		rows, err := strconv.ParseInt(text, 10, 62)
		return rows, ok && err == nil && rows >= 0
	}
	offset, hasOffset := count(n.LimitOffset, 0)
	limit, hasLimit := count(n.LimitCount, -1)
	switch {
	case !hasOffset || !hasLimit || n.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES:
		return nil
	case n.LimitOffset != nil && offset == 0 && limit < 0: // OFFSET 0 keeps the conditions around it from meeting the rows that it drops.
		return &plan.Extend{Input: sorted(input, order), Fence: true}
	case offset == 0 && limit < 0:
		return sorted(input, order)
	}
	return &plan.Slice{Input: input, Order: order, Offset: offset, Limit: limit}
}

func sorted(input plan.Node, order []plan.Order) plan.Node {
	if len(order) == 0 {
		return input
	}
	return &plan.Slice{Input: input, Order: order, Limit: -1}
}
