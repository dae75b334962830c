package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// restrict binds a WHERE or an ON, and notes the filters and joins among its conjuncts.
// An outer join keeps the rows of its preserved sides whatever its condition says.
// It reports whether filters can take the place of every conjunct.
func (b *binder) restrict(clause *pg.Node, here *level, preserved []table) (links []link, isFilters bool) {
	b.expression(clause, here)
	b.noteConditions(clause, here)
	isFilters = true
	for _, conjunct := range pgsql.Conjuncts(clause) {
		if e := conjunct.GetAExpr(); e.GetKind() == pg.A_Expr_Kind_AEXPR_OP && pgsql.BuiltinName(e.Name) == "=" {
			links = append(links, b.equality(e, here, preserved)...)
		} else if subquery := conjunct.GetSubLink(); subquery != nil {
			b.semiJoin(subquery, here, preserved)
		}
		b.narrower.conjunct(conjunct, here, preserved)
		isFilters = (conjunct.GetAConst().GetBoolval().GetBoolval() || b.filter(conjunct, here, preserved)) && isFilters
	}
	return links, isFilters
}

// filter notes what a conjunct says of one column, and reports whether that can take its place.
//
// It may filter the nullable side of an outer join: rows that lose their partner get NULL in
// its place, and every comparison here drops a NULL. But then it must stay, to drop those.
func (b *binder) filter(conjunct *pg.Node, here *level, preserved []table) bool {
	subject, conditions := comparisons(conjunct)
	c := b.operand(subject, here)
	if len(conditions) == 0 || !b.mayFilter(c, preserved) {
		return false
	}
	need := &b.Needs[c.origin.Relation]
	for _, condition := range conditions {
		condition.column, condition.as = c.origin.Column, b.typeOf(c)
		need.conditions = append(need.conditions, condition)
	}
	if need.isPadded || conjunct.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_BETWEEN && len(conditions) < 2 {
		return false
	}
	need.conjuncts = append(need.conjuncts, b.comparisonSpan(conjunct))
	return true
}

// operand returns the column that an expression is, if it is one.
func (b *binder) operand(n *pg.Node, here *level) column {
	if ref := n.GetColumnRef(); ref != nil {
		return b.reference(ref, here)
	}
	return column{}
}

func (b *binder) typeOf(c column) schema.Type {
	return b.columns[c.origin.Relation][c.origin.Column].Type
}

// mayFilter can tell the sides by relation, because a filterable one is in FROM only once.
func (b *binder) mayFilter(c column, preserved []table) bool {
	return c.isFilterable && !slices.ContainsFunc(preserved, func(t table) bool {
		return slices.Contains(t.owns, &b.Needs[c.origin.Relation])
	})
}

// operators gives each comparison and the one that holds with its sides swapped.
var operators = map[string][2]source.Op{
	"=":  {source.In, source.In},
	"<":  {source.Less, source.Greater},
	"<=": {source.LessEqual, source.GreaterEqual},
	">":  {source.Greater, source.Less},
	">=": {source.GreaterEqual, source.LessEqual},
}

// comparisons returns what a condition says about one expression, its subject.
func comparisons(node *pg.Node) (subject *pg.Node, conditions []condition) {
	if test := node.GetNullTest(); test.GetNulltesttype() == pg.NullTestType_IS_NOT_NULL {
		return test.Arg, []condition{{op: source.NotNull}}
	}
	if node.GetBoolExpr().GetBoolop() == pg.BoolExprType_OR_EXPR {
		return alternatives(node.GetBoolExpr().Args)
	}
	if flag, value := truthTest(node); flag.GetColumnRef() != nil {
		constant := &pg.A_Const{Val: &pg.A_Const_Boolval{Boolval: &pg.Boolean{Boolval: value}}}
		return flag, []condition{{op: source.In, values: []*pg.Node{{Node: &pg.Node_AConst{AConst: constant}}}}}
	}
	e := node.GetAExpr()
	ops, isComparison := operators[pgsql.BuiltinName(e.GetName())]
	add := func(op source.Op, values ...*pg.Node) {
		if len(values) > 0 && !slices.ContainsFunc(values, func(n *pg.Node) bool { return !isOperand(n) }) {
			conditions = append(conditions, condition{op: op, values: values})
		}
	}
	switch kind := e.GetKind(); {
	case kind == pg.A_Expr_Kind_AEXPR_BETWEEN:
		add(source.GreaterEqual, e.Rexpr.GetList().Items[0])
		add(source.LessEqual, e.Rexpr.GetList().Items[1])
	case !isComparison:
	case kind == pg.A_Expr_Kind_AEXPR_OP && isOperand(e.Lexpr):
		add(ops[1], e.Lexpr)
		return e.Rexpr, conditions
	case kind == pg.A_Expr_Kind_AEXPR_OP:
		add(ops[0], e.Rexpr)
	case kind == pg.A_Expr_Kind_AEXPR_IN:
		add(source.In, e.Rexpr.GetList().GetItems()...)
	case kind == pg.A_Expr_Kind_AEXPR_OP_ANY && ops[0] == source.In && isOperand(e.Rexpr):
		conditions = []condition{{op: source.In, array: e.Rexpr}}
	case kind == pg.A_Expr_Kind_AEXPR_OP_ANY && ops[0] == source.In:
		add(source.In, e.Rexpr.GetAArrayExpr().GetElements()...)
	}
	return e.GetLexpr(), conditions
}

// truthTest reads x, NOT x, x IS TRUE and x IS FALSE as the value that x must have. IS NOT keeps NULLs, and so is none of them.
func truthTest(node *pg.Node) (x *pg.Node, value bool) {
	switch test := node.GetBooleanTest(); {
	case node.GetBoolExpr().GetBoolop() == pg.BoolExprType_NOT_EXPR:
		return node.GetBoolExpr().Args[0], false
	case test.GetBooltesttype() == pg.BoolTestType_IS_TRUE:
		return test.Arg, true
	case test.GetBooltesttype() == pg.BoolTestType_IS_FALSE:
		return test.Arg, false
	}
	return node, true
}

// alternatives reads x = 1 OR x = 2, which is how Metabase and Power BI write IN.
func alternatives(args []*pg.Node) (subject *pg.Node, conditions []condition) {
	all := condition{op: source.In}
	for _, arg := range args {
		s, c := comparisons(arg)
		if len(c) != 1 || c[0].op != source.In || c[0].array != nil ||
			subject != nil && !slices.Equal(pgsql.Names(s.GetColumnRef().GetFields()), pgsql.Names(subject.GetColumnRef().GetFields())) {
			return nil, nil
		}
		subject, all.values = s, append(all.values, c[0].values...)
	}
	return subject, []condition{all}
}

// repeatLists gives a column the lists of values that the columns it is joined to must be in.
// PostgreSQL repeats a single value itself, but only if it sees it compared with the very keys that are joined.
func (a *Analysis) repeatLists() {
	targets := map[ColumnRef][]ColumnRef{}
	for _, join := range a.Joins {
		if targets[join.Left] = append(targets[join.Left], join.Right); !join.Outer {
			targets[join.Right] = append(targets[join.Right], join.Left)
		}
	}
	for relation, need := range slices.Clone(a.Needs) {
		for _, list := range need.conditions {
			reached := []ColumnRef{{relation, list.column}}
			for i := 0; list.op == source.In && i < len(reached); i++ {
				for _, next := range targets[reached[i]] {
					other := &a.Needs[next.Relation]
					if !slices.ContainsFunc(other.conditions, func(c condition) bool { return c.column == next.Column && c.op == source.In }) {
						list.column = next.Column
						reached, other.conditions = append(reached, next), append(other.conditions, list)
					}
				}
			}
		}
	}
}
