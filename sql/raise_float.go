package sql

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// comparands is what the sides of a comparison are made of. To compare a numeric with a
// float, PostgreSQL casts the numeric, and the error for one out of range shows its digits.
type comparands struct{ decimal, float, param bool }

// noteCompared takes all sides of one comparison: columns, and expressions that are a column or read no row.
func (b *binder) noteCompared(here *level, columns []column, nodes ...*pg.Node) {
	var sides comparands
	for _, n := range nodes {
		if n.GetColumnRef() != nil {
			columns = append(slices.Clip(columns), b.operand(n, here))
		} else if n != nil {
			pgsql.Walk(n, sides.add)
		}
	}
	for _, c := range columns {
		if c.outer != nil {
			c = *c.outer
		}
		if c.origin != nil {
			sides.decimal = sides.decimal || b.typeOf(c) == schema.Numeric
			sides.float = sides.float || b.typeOf(c) == schema.Float
		}
	}
	b.mayRaise = b.mayRaise || sides.decimal && sides.float
	b.comparesDecimalWithParam = b.comparesDecimalWithParam || sides.decimal && sides.param
}

// add takes a part of a constant expression, and reports whether the type depends on that part's own parts.
func (s *comparands) add(part any) bool {
	switch n := part.(type) {
	case *pg.ParamRef:
		s.param = true
	case *pg.TypeCast:
		oid := allowedTypes[pgsql.BuiltinName(n.TypeName.Names)][0]
		s.float = s.float || oid == 0 || isFloat(oid)
		return false
	case *pg.A_Expr:
		s.float = s.float || !slices.Contains([]string{"+", "-", "*", "/"}, pgsql.BuiltinName(n.Name))
	case *pg.FuncCall:
		s.float = true
	}
	return true
}

func isFloat(oid uint32) bool {
	return oid == pgtype.Float4OID || oid == pgtype.Float8OID || oid == pgtype.Float4ArrayOID || oid == pgtype.Float8ArrayOID
}

// CannotRaiseWith is CannotRaise for parameters of these types, which holds more often.
func (a *Analysis) CannotRaiseWith(paramOIDs []uint32) bool {
	return a.CannotRaise || a.raisesOnlyForFloats && !slices.ContainsFunc(paramOIDs, isFloat)
}
