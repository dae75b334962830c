package sql

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/pgsql"
)

// restrict binds a WHERE or an ON, and notes the filters and joins among its conjuncts.
// An outer join keeps the rows of its preserved sides whatever its condition says.
//
// WHERE may filter the nullable side of an outer join: rows that lose their
// partner get NULL in its place, and every comparison here drops a NULL.
func (b *binder) restrict(clause *pg.Node, here *level, preserved []table) {
	b.expression(clause, here)
	b.noteConditions(clause, here)
	operand := func(n *pg.Node) column {
		if ref := n.GetColumnRef(); ref != nil {
			return b.reference(ref, here)
		}
		return column{}
	}
	for _, conjunct := range pgsql.Conjuncts(clause) {
		if e := conjunct.GetAExpr(); e.GetKind() == pg.A_Expr_Kind_AEXPR_OP && pgsql.BuiltinName(e.Name) == "=" {
			l, r := operand(e.Lexpr), operand(e.Rexpr)
			b.equate(l, r, preserved)
			b.noteEquality(e, l, r)
		}
		subject, conditions := comparisons(conjunct)
		if c := operand(subject); b.mayFilter(c, preserved) {
			need := &b.Needs[c.origin.Relation]
			for _, condition := range conditions {
				condition.column, condition.as = c.origin.Column, b.columns[c.origin.Relation][c.origin.Column].Type
				need.conditions = append(need.conditions, condition)
			}
		}
	}
}

// mayFilter can tell the sides by relation, because a filterable one is in FROM only once.
func (b *binder) mayFilter(c column, preserved []table) bool {
	return c.isFilterable && !slices.ContainsFunc(preserved, func(t table) bool {
		return slices.Contains(t.owns, &b.Needs[c.origin.Relation])
	})
}

func (b *binder) haveOneType(l, r column) bool {
	return l.isFilterable && r.isFilterable &&
		b.columns[l.origin.Relation][l.origin.Column].Type == b.columns[r.origin.Relation][r.origin.Column].Type
}

func (b *binder) equate(l, r column, preserved []table) {
	if !b.haveOneType(l, r) || l.origin.Relation == r.origin.Relation {
		return
	}
	switch left, right := b.mayFilter(l, preserved), b.mayFilter(r, preserved); {
	case right:
		b.Joins = append(b.Joins, Join{*l.origin, *r.origin, !left})
	case left:
		b.Joins = append(b.Joins, Join{*r.origin, *l.origin, true})
	}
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

// limit notes how few rows of its input a SELECT reads, and returns the relation that it streams.
func (b *binder) limit(n *pg.SelectStmt, input table) *Need {
	if count := n.LimitCount.GetAConst().GetIval(); count != nil && count.Ival == 0 || isFalse(n.WhereClause) {
		for _, need := range input.owns {
			need.limits = append(need.limits, limit{})
		}
	}
	if input.streams == nil || !isRowByRow(n) {
		return nil
	}
	if n.LimitCount != nil {
		input.streams.limits = append(input.streams.limits, limit{n.LimitCount, n.LimitOffset})
	}
	if n.LimitOffset != nil {
		return nil
	}
	return input.streams
}

// isRowByRow reports whether a SELECT gives one row for each of its input, in the same order.
func isRowByRow(n *pg.SelectStmt) bool {
	ok := n.WhereClause == nil && n.HavingClause == nil && len(n.GroupClause)+len(n.DistinctClause)+len(n.SortClause) == 0
	for _, target := range n.TargetList {
		pgsql.Walk(target, func(node any) bool {
			switch n := node.(type) {
			case *pg.FuncCall:
				ok = ok && allowedFunctions[pgsql.BuiltinName(n.Funcname)].isScalar
			case *pg.A_Indirection, *pg.JsonArrayAgg, *pg.JsonObjectAgg: // (x).count is a call too.
				ok = false
			}
			return ok
		})
	}
	return ok
}

// isFalse recognises the conditions with which tools ask for a query's columns and no rows.
func isFalse(clause *pg.Node) bool {
	return slices.ContainsFunc(pgsql.Conjuncts(clause), func(n *pg.Node) bool {
		if constant := n.GetAConst().GetBoolval(); constant != nil {
			return !constant.Boolval
		}
		e := n.GetAExpr()
		l, r := e.GetLexpr().GetAConst().GetIval(), e.GetRexpr().GetAConst().GetIval()
		if e.GetKind() != pg.A_Expr_Kind_AEXPR_OP || l == nil || r == nil {
			return false
		}
		op := pgsql.BuiltinName(e.Name)
		return op == "=" && l.Ival != r.Ival || op == "<>" && l.Ival == r.Ival
	})
}
