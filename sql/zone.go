package sql

import (
	"regexp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

var (
	// zonedNames are the types that have a zone, and the functions that give a value of one.
	zonedNames = setOf(`timestamptz timetz tstzrange make_timestamptz to_timestamp timezone age overlaps`)
	// widening functions take a date as a timestamptz. Each has the place of that argument.
	widening    = map[string]int{"date_trunc": 1, "date_bin": 1, "to_char": 0, "generate_series": 0}
	relativeDay = regexp.MustCompile(`(?i)\b(now|today|tomorrow|yesterday)\b`)
)

// MayReadZone reports whether the rows of a SELECT may depend on TimeZone, given the columns of all its relations.
// It errs towards yes. A column that holds any value with a zone must be given as a timestamptz.
func (s *Statement) MayReadZone(columns []schema.Column) bool {
	top, isSelect := s.node.(*pg.SelectStmt)
	if !isSelect || readsClock(top) {
		return true
	}
	z := &zoneReader{types: map[string][]schema.Type{}, rows: map[string]bool{}, harmless: map[any]bool{}, isFlat: true}
	for _, column := range columns {
		z.types[column.Name] = append(z.types[column.Name], column.Type)
		z.hasInstants = z.hasInstants || column.Type == schema.TimestampTZ
	}
	pgsql.Walk(top, func(node any) bool {
		switch n := node.(type) {
		case *pg.RangeVar:
			z.rows[n.Relname] = true
		case *pg.Alias:
			z.rows[n.Aliasname] = true
			z.isFlat = z.isFlat && len(n.Colnames) == 0
		case *pg.RangeFunction:
			z.isFlat = false
		case *pg.SelectStmt:
			z.isFlat = z.isFlat && n == top
		}
		return true
	})
	for _, target := range top.TargetList {
		z.passOn(target.GetResTarget().GetVal())
	}
	for _, key := range slices.Concat(top.GroupClause, top.DistinctClause) {
		z.passOn(key)
	}
	found := false
	pgsql.Walk(top, func(node any) bool {
		found = found || !z.harmless[node] && z.reads(node)
		return !found
	})
	return found
}

// A zoneReader looks for a value with a zone that is made, or that is used otherwise than by passing it on.
type zoneReader struct {
	types       map[string][]schema.Type // of the columns with each name
	rows        map[string]bool          // names that may stand for a whole row
	harmless    map[any]bool             // nodes that the one above them has cleared
	hasInstants bool                     // some column has a zone
	isFlat      bool                     // every column comes straight from a relation
}

// passOn clears a column, or its least or greatest value, in a place where it is not converted.
func (z *zoneReader) passOn(node *pg.Node) {
	call := node.GetFuncCall()
	if name := pgsql.BuiltinName(call.GetFuncname()); (name == "min" || name == "max") && len(call.Args) == 1 {
		node = call.Args[0]
	}
	if column := node.GetColumnRef(); column != nil && !z.mayBeCall(column) {
		z.harmless[column] = true
	}
}

// reads judges one node, before those below it.
func (z *zoneReader) reads(node any) bool {
	switch n := node.(type) {
	case *pg.A_Const:
		return relativeDay.MatchString(n.GetSval().GetSval())
	case *pg.TypeName:
		return zonedNames[pgsql.BuiltinName(n.Names)]
	case *pg.FuncCall:
		return z.callReads(n)
	case *pg.NullTest:
		z.passOn(n.Arg)
	case *pg.SortBy:
		z.passOn(n.Node)
	case *pg.ColumnRef:
		name := fieldOf(n)
		isRow := name == "" || z.rows[name] && (!z.isFlat || z.types[name] == nil)
		return z.isInstant(name) || z.hasInstants && (isRow || z.mayBeCall(n))
	case *pg.A_Indirection:
		return slices.ContainsFunc(pgsql.Names(n.Indirection), isAllowedFunction)
	case *pg.JoinExpr:
		return z.hasInstants && n.IsNatural || slices.ContainsFunc(pgsql.Names(n.UsingClause), z.isInstant)
	case *pg.Alias:
		return z.hasInstants && len(n.Colnames) > 0
	case *pg.ColumnDef:
		return z.hasInstants
	}
	return false
}

func (z *zoneReader) callReads(n *pg.FuncCall) bool {
	name := pgsql.BuiltinName(n.Funcname)
	if name == "count" && len(n.Args) == 1 {
		z.passOn(n.Args[0])
	}
	if z.isInNamedZone(n) {
		z.passOn(n.Args[1])
		return false
	}
	if at, widens := widening[name]; widens {
		return at >= len(n.Args) || !z.isNoDate(n.Args[at])
	}
	return zonedNames[name]
}

// isInNamedZone reports whether a call is AT TIME ZONE of a timestamptz column.
func (z *zoneReader) isInNamedZone(n *pg.FuncCall) bool {
	return pgsql.BuiltinName(n.GetFuncname()) == "timezone" && len(n.Args) == 2 && z.hasType(n.Args[1], schema.TimestampTZ)
}

// isNoDate reports whether an expression is certain to be a number or a timestamp without a zone.
func (z *zoneReader) isNoDate(node *pg.Node) bool {
	if cast := node.GetTypeCast(); cast != nil {
		return pgsql.BuiltinName(cast.TypeName.Names) == "timestamp"
	}
	return node.GetAConst().GetIval() != nil || z.isInNamedZone(node.GetFuncCall()) || z.hasType(node, schema.Timestamp)
}

func (z *zoneReader) hasType(node *pg.Node, t schema.Type) bool {
	column := node.GetColumnRef()
	return z.isFlat && column != nil && slices.Equal(slices.Compact(slices.Clone(z.types[fieldOf(column)])), []schema.Type{t})
}

func (z *zoneReader) isInstant(name string) bool {
	return slices.Contains(z.types[name], schema.TimestampTZ)
}

// mayBeCall reports whether t.f may stand for f(t).
func (z *zoneReader) mayBeCall(n *pg.ColumnRef) bool {
	return len(n.Fields) > 1 && isAllowedFunction(fieldOf(n)) && z.types[fieldOf(n)] == nil
}

// fieldOf returns the last name of a reference, which is empty for a star.
func fieldOf(n *pg.ColumnRef) string { return n.Fields[len(n.Fields)-1].GetString_().GetSval() }
