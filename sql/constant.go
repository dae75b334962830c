package sql

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// operand is a constant or a parameter, after its casts.
type operand struct {
	data     []byte // nil for NULL
	oid      uint32
	isBinary bool
}

// isOperand reports whether an expression has the form of an operand.
func isOperand(n *pg.Node) bool {
	for n.GetTypeCast() != nil {
		n = n.GetTypeCast().Arg
	}
	return n.GetAConst() != nil || n.GetParamRef() != nil
}

// evaluate fails wherever the value might not be exactly the one that PostgreSQL compares with.
func evaluate(node *pg.Node, params Params) (operand, bool) {
	switch n := pgsql.Unwrap(node).(type) {
	case *pg.A_Const:
		return literal(n)
	case *pg.ParamRef:
		return params.operand(int(n.Number) - 1)
	case *pg.TypeCast:
		inner, ok := evaluate(n.Arg, params)
		oid := typeOID(n.TypeName)
		if !ok || oid == 0 {
			return operand{}, false
		}
		if inner.oid == 0 || inner.oid == oid {
			return operand{inner.data, oid, inner.isBinary}, true
		}
		text, ok := inner.text()
		return operand{data: text, oid: oid}, ok && slices.Contains(widenings[inner.oid], oid)
	}
	return operand{}, false
}

// widenings are the casts that keep a value and its text.
var widenings = map[uint32][]uint32{
	pgtype.Int2OID:    {pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID},
	pgtype.Int4OID:    {pgtype.Int8OID, pgtype.NumericOID},
	pgtype.Int8OID:    {pgtype.NumericOID},
	pgtype.VarcharOID: {pgtype.TextOID},
	pgtype.TextOID:    {pgtype.VarcharOID},
}

// typeOID returns 0 for a type that is not allowed, or that has a modifier, which may cut or round.
func typeOID(t *pg.TypeName) uint32 {
	if len(t.Typmods) > 0 {
		return 0
	}
	return allowedTypes[pgsql.BuiltinName(t.Names)][min(len(t.ArrayBounds), 1)]
}

func literal(n *pg.A_Const) (operand, bool) {
	switch v := n.Val.(type) {
	case *pg.A_Const_Sval:
		return operand{data: []byte(v.Sval.Sval)}, true
	case *pg.A_Const_Ival:
		return operand{data: []byte(strconv.Itoa(int(v.Ival.Ival))), oid: pgtype.Int4OID}, true
	case *pg.A_Const_Boolval:
		return operand{data: []byte(strconv.FormatBool(v.Boolval.Boolval)), oid: pgtype.BoolOID}, true
	case *pg.A_Const_Fval:
		if _, err := strconv.ParseInt(v.Fval.Fval, 10, 64); err == nil {
			return operand{data: []byte(v.Fval.Fval), oid: pgtype.Int8OID}, true
		}
		return operand{data: []byte(v.Fval.Fval), oid: pgtype.NumericOID}, !strings.ContainsAny(v.Fval.Fval, "_xXoObB")
	}
	return operand{}, n.Isnull
}

func (p Params) operand(i int) (operand, bool) {
	if i < 0 || i >= len(p.Values) || i >= len(p.OIDs) || p.OIDs[i] == 0 {
		return operand{}, false
	}
	isBinary := len(p.Formats) == 1 && p.Formats[0] == 1 || i < len(p.Formats) && p.Formats[i] == 1
	return operand{p.Values[i], p.OIDs[i], isBinary}, true
}

var typeMaps = sync.Pool{New: func() any { return pgtype.NewMap() }}

// text returns the value in text format.
func (o operand) text() ([]byte, bool) {
	if !o.isBinary || o.data == nil || o.oid == pgtype.TextOID || o.oid == pgtype.VarcharOID {
		return o.data, true
	}
	types := typeMaps.Get().(*pgtype.Map)
	defer typeMaps.Put(types)
	t, ok := types.TypeForOID(o.oid)
	if !ok || !comparableOIDs[o.oid] {
		return nil, false
	}
	value, err := t.Codec.DecodeValue(types, o.oid, pgtype.BinaryFormatCode, o.data)
	if err != nil {
		return nil, false
	}
	text, err := types.Encode(o.oid, pgtype.TextFormatCode, value, []byte{})
	return text, err == nil
}

// comparableOIDs leaves out char(n), which ignores trailing blanks, and real, which is widened inexactly.
var comparableOIDs = map[uint32]bool{
	0: true, pgtype.BoolOID: true, pgtype.Int2OID: true, pgtype.Int4OID: true, pgtype.Int8OID: true,
	pgtype.NumericOID: true, pgtype.Float8OID: true, pgtype.TextOID: true, pgtype.VarcharOID: true, pgtype.UUIDOID: true,
	pgtype.DateOID: true, pgtype.TimeOID: true, pgtype.TimestampOID: true, pgtype.TimestamptzOID: true,
}

func (c condition) constants(params Params) ([]Constant, bool) {
	var operands []operand
	if c.array != nil {
		array, ok := evaluate(c.array, params)
		if !ok {
			return nil, false
		}
		if operands, ok = array.elements(); !ok {
			return nil, false
		}
	}
	for _, node := range c.values {
		o, ok := evaluate(node, params)
		if !ok {
			return nil, false
		}
		operands = append(operands, o)
	}
	var constants []Constant
	for _, o := range operands {
		text, ok := o.text()
		if !ok || !comparableOIDs[o.oid] || text != nil && dependsOnSession(text, o.oid, c.as) {
			return nil, false
		}
		if text != nil { // Nothing equals NULL.
			constants = append(constants, Constant{string(text), o.oid})
		}
	}
	return constants, len(constants) > 0 || c.array == nil && len(c.values) == 0
}

var (
	isoMoment = regexp.MustCompile(`^\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d(?::?\d\d){0,2})?)?$`)
	isoTime   = regexp.MustCompile(`^\d\d:\d\d(:\d\d(\.\d+)?)?$`)
)

// dependsOnSession reports whether comparing a column with a constant may take the client's time zone or date order, or the clock.
func dependsOnSession(text []byte, oid uint32, column schema.Type) bool {
	switch column {
	case schema.Time:
		return !isoTime.Match(text)
	case schema.Date, schema.Timestamp:
		return !isoMoment.Match(text) || oid == pgtype.TimestamptzOID
	case schema.TimestampTZ:
		match := isoMoment.FindSubmatch(text)
		return match == nil || len(match[1]) == 0 || oid != 0 && oid != pgtype.TimestamptzOID
	}
	return false
}

func (l limit) rows(params Params) (int64, bool) {
	var rows int64
	for _, node := range []*pg.Node{l.count, l.offset} {
		if node == nil {
			continue
		}
		o, ok := evaluate(node, params)
		text, isText := o.text()
		n, err := strconv.ParseInt(string(text), 10, 64)
		if !ok || !isText || err != nil || n < 0 || n > math.MaxInt64-rows {
			return 0, false
		}
		rows += n
	}
	return rows, true
}
