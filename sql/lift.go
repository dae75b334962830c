package sql

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// To lift is to restate SQL as a plan that means exactly the same. Whatever cannot be lifted is nil, and so is all that holds it.

// LiftExpression restates an expression with PostgreSQL's own typing and implicit casts. It fails for what the table
// of functions lacks, and for what depends on a session's settings or its clock. The function known is asked about
// every part first, and gives the columns and whatever else the caller knows, or nil.
// A quoted literal or NULL that stands alone gets the type otherwise.
func LiftExpression(node *pg.Node, otherwise schema.Type, known func(*pg.Node) plan.Expr) (plan.Expr, bool) {
	l := &lifter{constants: &constants{}, known: func(part *pg.Node) *scalar { return scalarOf(known(part)) }}
	s := l.scalar(node)
	if s != nil && s.oid != 0 {
		otherwise = planTypes[s.oid]
	}
	e := l.as(s, otherwise)
	return e, e != nil
}

// A lifter lifts the expressions of one place in a statement.
type lifter struct {
	*constants
	// known gives the parts whose meaning depends on that place, or nil.
	known func(*pg.Node) *scalar
	// computed holds the columns that the optimiser may replace with the expressions behind them.
	computed plan.ColSet
	depth    int
}

// deepestLifted bounds the nesting of an expression, and largestLifted its size once it is written out.
const deepestLifted, largestLifted = 64, 2000

// A scalar is a lifted expression, with its type in SQL.
type scalar struct {
	expr plan.Expr
	// constant is set in the place of expr if it reads no row. What it becomes depends on its use.
	constant *pg.Node
	oid      uint32 // 0 for a quoted literal, which takes its type from what it meets
	isSmall  bool   // it is an integer so far from any limit that one sum or product with another stays an integer
}

func scalarOf(e plan.Expr) *scalar {
	if e == nil || e.Type().IsArray() {
		return nil
	}
	return &scalar{expr: e, oid: e.Type().OID()}
}

// withOID returns e as a value of a type of SQL that its own stands for.
func withOID(e plan.Expr, oid uint32) *scalar {
	if e == nil {
		return nil
	}
	return &scalar{expr: e, oid: oid}
}

// planTypes gives the type that a plan has for each type of SQL that can be lifted.
var planTypes = func() map[uint32]schema.Type {
	types := map[uint32]schema.Type{pgtype.Int2OID: schema.Int, pgtype.Int4OID: schema.Int, pgtype.VarcharOID: schema.Text}
	for t := schema.Text; t <= schema.JSON; t++ {
		types[t.OID()] = t
	}
	return types
}()

func (s *scalar) is(types ...schema.Type) bool {
	if s == nil {
		return false
	}
	t, ok := planTypes[s.oid]
	return ok && slices.Contains(types, t)
}

// promotions lists the types that PostgreSQL casts implicitly to those after them.
var promotions = [][]uint32{
	{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float8OID},
	{pgtype.DateOID, pgtype.TimestampOID, pgtype.TimestamptzOID},
	{pgtype.NameOID, pgtype.TextOID}, {pgtype.VarcharOID, pgtype.TextOID},
}

// commonOID returns the type in which PostgreSQL compares or combines some values.
func commonOID(items ...*scalar) (uint32, bool) {
	var common uint32
	for _, s := range items {
		if s == nil {
			return 0, false
		}
		if s.oid == 0 || s.oid == common {
			continue
		}
		if common == 0 {
			common = s.oid
			continue
		}
		at := slices.IndexFunc(promotions, func(order []uint32) bool { return slices.Contains(order, common) && slices.Contains(order, s.oid) })
		if at < 0 {
			return 0, false
		}
		order := promotions[at]
		common = order[max(slices.Index(order, common), slices.Index(order, s.oid))]
	}
	if common == 0 {
		return pgtype.TextOID, true
	}
	_, ok := planTypes[common]
	return common, ok
}

// as converts a scalar to a type, as a cast would.
func (l *lifter) as(s *scalar, t schema.Type) plan.Expr {
	switch {
	case s == nil:
		return nil
	case s.constant != nil:
		return l.use(slot{nodes: []*pg.Node{s.constant}, as: t})
	}
	return l.cast(s.expr, t)
}

// own returns a scalar in its own type.
func (l *lifter) own(s *scalar) plan.Expr {
	oid, ok := commonOID(s)
	if !ok {
		return nil
	}
	return l.as(s, planTypes[oid])
}

func (l *lifter) cast(e plan.Expr, to schema.Type) plan.Expr {
	switch {
	case e == nil || e.Type() == to:
		return e
	case to == schema.TimestampTZ && (e.Type() == schema.Date || e.Type() == schema.Timestamp):
		return inZone(l.cast(e, schema.Timestamp), l.zone())
	case e.Type() == schema.TimestampTZ && (to == schema.Date || to == schema.Timestamp):
		return l.cast(inZone(e, l.zone()), to)
	}
	converted, _ := plan.TryCast(e, to)
	// The year of an infinite time is infinite, and its other fields are NULL.
	if field, ok := plan.CallOf(e, plan.Extract); ok && (to == schema.Float || !unboundedFields[field.Args[0].(plan.Const).Value]) {
		return plan.NeverRaising(converted)
	}
	return converted
}

var unboundedFields = setOf(`epoch year isoyear`)

// apply calls a function of the table, if all its arguments have been lifted and it takes them.
func apply(f *plan.Func, args ...plan.Expr) plan.Expr {
	if slices.Contains(args, nil) {
		return nil
	}
	e, _ := f.Try(args...)
	return e
}

// combine is apply for one of the plan's operators.
func combine(operator func(...plan.Expr) plan.Expr, args ...plan.Expr) plan.Expr {
	if slices.Contains(args, nil) {
		return nil
	}
	return operator(args...)
}

func not(e plan.Expr) plan.Expr {
	if e == nil {
		return nil
	}
	return plan.Not(e)
}
