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

// scalar lifts an expression.
func (l *lifter) scalar(node *pg.Node) *scalar {
	if node.GetNode() == nil || l.depth >= deepestLifted {
		return nil
	}
	l.depth++
	defer func() { l.depth-- }()
	if s := l.known(node); s != nil {
		return s
	}
	if s := l.stable(node); s != nil {
		return s
	}
	s := l.compound(node)
	if s != nil && s.expr != nil && l.depth%4 == 1 && plan.IsLarger(s.expr, largestLifted) {
		return nil
	}
	return s
}

// stable lifts an expression that reads no row.
func (l *lifter) stable(node *pg.Node) *scalar {
	if truth := integersCompared(node); truth != nil {
		return scalarOf(truth)
	}
	if !isOperand(node) && (l.Ask == nil || !isStable(node)) || node.GetTypeCast() != nil && !isStable(node) {
		return nil
	}
	o, ok := l.operand(node)
	if !ok {
		return nil
	}
	number := node.GetAConst().GetIval()
	return &scalar{constant: node, oid: o.oid, isSmall: number != nil && max(number.Ival, -number.Ival) <= 1000}
}

// integersCompared decides 1 = 1 and 1 = 0, which tools write, without a trip to the session.
func integersCompared(node *pg.Node) plan.Expr {
	e := node.GetAExpr()
	left, right := e.GetLexpr().GetAConst().GetIval(), e.GetRexpr().GetAConst().GetIval()
	operator := pgsql.BuiltinName(e.GetName())
	if left == nil || right == nil || e.Kind != pg.A_Expr_Kind_AEXPR_OP || operator != "=" && operator != "<>" {
		return nil
	}
	return plan.Bool(left.Ival == right.Ival == (operator == "="))
}

func (l *lifter) scalars(nodes []*pg.Node) []*scalar {
	items := make([]*scalar, len(nodes))
	for i, node := range nodes {
		items[i] = l.scalar(node)
	}
	return items
}

// condition lifts a truth value. One that reads no row is decided at once, since it may keep its neighbours from being computed.
func (l *lifter) condition(node *pg.Node) plan.Expr {
	s := l.scalar(node)
	if s == nil || s.oid != 0 && !s.is(schema.Bool) {
		return nil
	}
	if value, ok := l.inspect(s, schema.Bool); ok {
		return plan.Bool(value == "t")
	}
	return l.as(s, schema.Bool)
}

func (l *lifter) compound(node *pg.Node) *scalar {
	switch n := pgsql.Unwrap(node).(type) {
	case *pg.BoolExpr:
		return scalarOf(l.logic(n))
	case *pg.NullTest:
		return scalarOf(l.nullTest(n))
	case *pg.BooleanTest:
		return scalarOf(l.booleanTest(n))
	case *pg.A_Expr:
		return l.operation(n)
	case *pg.TypeCast:
		return l.typeCast(l.scalar(n.Arg), typeOID(n.TypeName))
	case *pg.CaseExpr:
		return l.choice(n)
	case *pg.CoalesceExpr:
		args, oid := l.alike(l.scalars(n.Args))
		return withOID(combine(plan.Coalesce, args...), oid)
	case *pg.FuncCall:
		return l.function(n)
	}
	return nil
}

func (l *lifter) logic(n *pg.BoolExpr) plan.Expr {
	if n.Boolop == pg.BoolExprType_NOT_EXPR {
		return not(l.condition(n.Args[0]))
	}
	operator, decisive := plan.And, plan.False
	if n.Boolop == pg.BoolExprType_OR_EXPR {
		operator, decisive = plan.Or, plan.True
		if subject, conditions := alternatives(n.Args); subject.GetColumnRef() != nil {
			if listed := l.in(l.scalar(subject), conditions[0].values, true); listed != nil {
				return listed
			}
		}
	}
	args := make([]plan.Expr, len(n.Args))
	for i, arg := range n.Args {
		args[i] = l.condition(arg)
		if args[i] == nil || args[i] == decisive {
			return args[i]
		}
	}
	return operator(args...)
}

func (l *lifter) nullTest(n *pg.NullTest) plan.Expr {
	e := l.own(l.scalar(n.Arg))
	switch {
	case e == nil:
		return nil
	case n.Nulltesttype == pg.NullTestType_IS_NULL:
		return plan.Not(plan.NotNull(e))
	}
	return plan.NotNull(e)
}

func (l *lifter) booleanTest(n *pg.BooleanTest) plan.Expr {
	e := l.condition(n.Arg)
	if e == nil {
		return nil
	}
	return map[pg.BoolTestType]plan.Expr{
		pg.BoolTestType_IS_TRUE: plan.IsTrue(e), pg.BoolTestType_IS_NOT_TRUE: plan.Not(plan.IsTrue(e)),
		pg.BoolTestType_IS_FALSE: plan.IsTrue(plan.Not(e)), pg.BoolTestType_IS_NOT_FALSE: plan.Not(plan.IsTrue(plan.Not(e))),
		pg.BoolTestType_IS_UNKNOWN: plan.Not(plan.NotNull(e)), pg.BoolTestType_IS_NOT_UNKNOWN: plan.NotNull(e),
	}[n.Booltesttype]
}

// alike brings the results of a CASE or a COALESCE to one type.
func (l *lifter) alike(items []*scalar) ([]plan.Expr, uint32) {
	oid, ok := commonOID(items...)
	// Of the types of text, PostgreSQL takes whichever comes first.
	if !ok || oid == pgtype.TextOID && slices.ContainsFunc(items, func(s *scalar) bool { return s.oid != 0 && s.oid != oid }) {
		return []plan.Expr{nil}, 0
	}
	exprs := make([]plan.Expr, len(items))
	for i, item := range items {
		exprs[i] = l.as(item, planTypes[oid])
	}
	return exprs, oid
}

func (l *lifter) choice(n *pg.CaseExpr) *scalar {
	var tests []plan.Expr
	var results []*scalar
	for _, arm := range n.Args {
		when := arm.GetCaseWhen()
		var test plan.Expr
		if n.Arg == nil {
			test = l.condition(when.Expr)
		} else {
			test = l.compare("=", l.scalar(n.Arg), l.scalar(when.Expr))
		}
		// PostgreSQL would not compute the constants that such a test guards.
		if _, isDecided := test.(plan.Const); test == nil || isDecided {
			return nil
		}
		tests, results = append(tests, test), append(results, l.scalar(when.Result))
	}
	if n.Defresult != nil {
		results = append(results, l.scalar(n.Defresult))
	}
	values, oid := l.alike(results)
	if slices.Contains(values, nil) {
		return nil
	}
	e := plan.Null(planTypes[oid])
	if n.Defresult != nil {
		e = values[len(tests)]
	}
	for i, test := range slices.Backward(tests) {
		e = plan.If(test, values[i], e)
	}
	return withOID(e, oid)
}

func (l *lifter) typeCast(s *scalar, oid uint32) *scalar {
	to, ok := planTypes[oid]
	if !ok || s == nil || oid == pgtype.Int2OID {
		return nil
	}
	e := l.as(s, to)
	if oid != pgtype.Int4OID {
		return withOID(e, oid)
	}
	if s.isSmall || s.is(schema.Bool) {
		small := withOID(e, oid)
		if small != nil {
			small.isSmall = true
		}
		return small
	}
	if s.oid != pgtype.Int4OID {
		e = apply(plan.Int4, e)
	}
	return withOID(e, oid)
}

func (l *lifter) operation(n *pg.A_Expr) *scalar {
	operator := pgsql.BuiltinName(n.Name)
	if n.Lexpr == nil {
		return l.signed(operator, l.scalar(n.Rexpr))
	}
	left := l.scalar(n.Lexpr)
	if left == nil {
		return nil
	}
	switch n.Kind {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_LIKE, pg.A_Expr_Kind_AEXPR_ILIKE:
		return l.binary(operator, left, l.scalar(n.Rexpr))
	case pg.A_Expr_Kind_AEXPR_IN:
		return scalarOf(negatedIf(operator == "<>", l.in(left, n.Rexpr.GetList().GetItems(), false)))
	case pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL:
		if isAll := n.Kind == pg.A_Expr_Kind_AEXPR_OP_ALL; isAll && operator == "<>" || !isAll && operator == "=" {
			return scalarOf(negatedIf(isAll, l.inArray(left, n.Rexpr)))
		}
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		ends := l.scalars(n.Rexpr.GetList().Items)
		within := combine(plan.And, l.compare(">=", left, ends[0]), l.compare("<=", left, ends[1]))
		return scalarOf(negatedIf(n.Kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN, within))
	case pg.A_Expr_Kind_AEXPR_DISTINCT, pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		return scalarOf(negatedIf(n.Kind == pg.A_Expr_Kind_AEXPR_DISTINCT, l.notDistinct(left, l.scalar(n.Rexpr))))
	case pg.A_Expr_Kind_AEXPR_NULLIF:
		return l.nullIf(left, l.scalar(n.Rexpr))
	default:
	}
	return nil
}

func negatedIf(negates bool, e plan.Expr) plan.Expr {
	if negates {
		return not(e)
	}
	return e
}

func (l *lifter) notDistinct(left, right *scalar) plan.Expr {
	equal := l.compare("=", left, right)
	if equal == nil {
		return nil
	}
	a, b := l.own(left), l.own(right)
	if a == nil || b == nil {
		return nil
	}
	return plan.Or(plan.IsTrue(equal), plan.And(plan.Not(plan.NotNull(a)), plan.Not(plan.NotNull(b))))
}

// nullIf has the type of its first argument, once that is one that = takes beside the second.
func (l *lifter) nullIf(left, right *scalar) *scalar {
	equal := l.compare("=", left, right)
	if equal == nil {
		return nil
	}
	oid, _ := commonOID(left, right)
	if left.is(schema.Int) && right.is(schema.Int) || left.is(schema.Date, schema.Timestamp) {
		oid = left.oid
	} else if oid == pgtype.VarcharOID {
		oid = pgtype.TextOID
	}
	value := l.as(left, planTypes[oid])
	if value == nil {
		return nil
	}
	return withOID(plan.If(equal, plan.Null(value.Type()), value), oid)
}

func (l *lifter) binary(operator string, left, right *scalar) *scalar {
	switch operator {
	case "=", "<>", "<", "<=", ">", ">=":
		return scalarOf(l.compare(operator, left, right))
	case "~~", "!~~", "~~*", "!~~*", "~", "!~", "~*", "!~*":
		return scalarOf(l.match(operator, left, right))
	case "||":
		isPiece := func(s *scalar) bool { return s.is(schema.Text, schema.Int, schema.Numeric) || s != nil && s.oid == 0 }
		if isPiece(left) && isPiece(right) {
			return scalarOf(combine(plan.Concat, l.as(left, schema.Text), l.as(right, schema.Text)))
		}
		return nil
	}
	return l.arithmetic(operator, left, right)
}

// compare lifts =, <>, <, <=, > and >=.
func (l *lifter) compare(operator string, left, right *scalar) plan.Expr {
	oid, ok := commonOID(left, right)
	if !ok || oid == pgtype.JSONBOID {
		return nil
	}
	a, b := l.narrowed(left, right, planTypes[oid])
	if a == nil {
		b, a = l.narrowed(right, left, planTypes[oid])
	}
	if a == nil {
		a, b = l.compared(left, planTypes[oid]), l.compared(right, planTypes[oid])
	}
	if a == nil || b == nil {
		return nil
	}
	switch operator {
	case "=":
		return plan.Equal(a, b)
	case "<>":
		return plan.Not(plan.Equal(a, b))
	case "<":
		return plan.Less(a, b)
	case "<=":
		return plan.LessEqual(a, b)
	case ">":
		return plan.Less(b, a)
	}
	return plan.LessEqual(b, a)
}

func (l *lifter) compared(s *scalar, t schema.Type) plan.Expr {
	if s.constant != nil {
		return l.use(slot{nodes: []*pg.Node{s.constant}, as: t, isCompared: true})
	}
	return l.as(s, t)
}

// narrowed brings a constant to the type of what it is compared with, if that holds its value. A cast of a column would have no index.
func (l *lifter) narrowed(subject, constant *scalar, common schema.Type) (e, value plan.Expr) {
	if subject.expr == nil || constant.constant == nil {
		return nil, nil
	}
	s := slot{nodes: []*pg.Node{constant.constant}, as: common, isCompared: true, derivedAs: subject.expr.Type(), name: "narrowed"}
	switch {
	case s.derivedAs == schema.Int && common == schema.Numeric:
		s.derive = func(number string) (string, bool) {
			_, err := strconv.ParseInt(number, 10, 64)
			return number, err == nil
		}
	case s.derivedAs == schema.Date && common == schema.Timestamp:
		s.derive = dayOfMidnight
	default:
		return nil, nil
	}
	if value = l.use(s); value == nil {
		return nil, nil
	}
	return subject.expr, value
}

// mostListed is the longest list that gets a parameter for each value. PostgreSQL takes an array to have ten elements.
const mostListed = 9

// in lifts a test against a list. With isEach, the list stands for one = for each item, each with types of its own.
func (l *lifter) in(subject *scalar, list []*pg.Node, isEach bool) plan.Expr {
	items := l.scalars(list)
	oid, ok := commonOID(append(items, subject)...)
	// PostgreSQL gives one type only to the constants of a list, so a column in it must not change that type.
	if isMixed := slices.ContainsFunc(items, func(item *scalar) bool { return item != nil && item.constant == nil }); ok && isMixed && !subject.is(planTypes[oid]) {
		return nil
	}
	if !ok || oid == pgtype.JSONBOID || isEach && !subject.is(planTypes[oid]) {
		return nil
	}
	t := planTypes[oid]
	e := l.compared(subject, t)
	var constants []*pg.Node
	var options []plan.Expr
	for _, item := range items {
		if item.constant != nil && !l.isNull(item.constant) {
			constants = append(constants, item.constant)
		} else {
			options = append(options, l.compare("=", subject, item))
		}
	}
	if len(constants) == 0 {
		return combine(plan.Or, options...)
	}
	args := []plan.Expr{e}
	if len(constants) > mostListed && l.hasSlots {
		args, constants = append(args, l.use(slot{nodes: constants, as: t, isCompared: true, isList: true})), nil
	}
	for _, constant := range constants {
		args = append(args, l.compared(&scalar{constant: constant}, t))
	}
	return combine(plan.Or, append(options, combine(inList, args...))...)
}

func inList(args ...plan.Expr) plan.Expr { return plan.In(args[0], args[1:]...) }

func (l *lifter) inArray(subject *scalar, array *pg.Node) plan.Expr {
	if elements := array.GetAArrayExpr().GetElements(); len(elements) > 0 {
		return l.in(subject, elements, false)
	}
	s := l.stable(array)
	if s == nil || s.constant == nil || subject.expr == nil {
		return nil
	}
	oid, ok := commonOID(subject, &scalar{oid: elementOID(s.oid)})
	if !ok || s.oid != 0 && elementOID(s.oid) == 0 {
		return nil
	}
	return combine(inList, l.as(subject, planTypes[oid]), l.use(slot{nodes: []*pg.Node{array}, as: planTypes[oid], isCompared: true, isArray: true}))
}

// elementOID returns the type of an array's elements, or 0.
func elementOID(array uint32) uint32 {
	for _, oids := range allowedTypes {
		if array != 0 && oids[1] == array {
			return oids[0]
		}
	}
	return 0
}
