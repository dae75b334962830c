package sqlsource

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mostParts bounds an expression once the computed columns that it reads are written into it.
const mostParts = 50_000

// Constant implements Translator.
func (t *translator) Constant(e plan.Expr) (string, bool) {
	values, ok := t.constants(e)
	if param, isParam := e.(plan.Param); !ok || isParam && param.Array {
		return "", false
	}
	return values[0], true
}

// constants returns the value of a constant, or the values of a parameter.
func (t *translator) constants(e plan.Expr) ([]string, bool) {
	switch e := e.(type) {
	case plan.Const:
		return []string{e.Value}, !e.Null
	case plan.Param:
		return t.params[e.Index], true
	}
	return nil, false
}

// Translate implements Translator.
func (t *translator) Translate(e plan.Expr) (Value, bool) {
	if plan.IsNull(e) {
		return Value{SQL: Verbatim(e.Type(), "NULL"), IsRecent: true}, true
	}
	if text, ok := t.Constant(e); ok {
		return t.literal(e.Type(), text)
	}
	switch e := e.(type) {
	case *plan.Col:
		return t.column(e)
	case *plan.Call:
		v, ok := t.call(e)
		return v, ok && !plan.IsLarger(v.SQL, mostParts)
	}
	return Value{}, false
}

func (t *translator) comparable(e plan.Expr) (Value, bool) {
	v, ok := t.Translate(e)
	return v, ok && !v.IsOpaque
}

func (t *translator) literal(typ schema.Type, text string) (Value, bool) {
	canonical, ok := source.Canonical(typ, text)
	if !ok {
		return Value{}, false
	}
	return t.db.Const(typ, canonical, text)
}

func (t *translator) column(col *plan.Col) (Value, bool) {
	if v, isComputed := t.computed[col]; isComputed {
		return v, true
	}
	c := t.stored[col]
	if c == nil || c.Value == nil {
		return Value{}, false
	}
	if c.Misfit != nil && !slices.ContainsFunc(t.checks, func(k check) bool { return k.column == c }) {
		t.checks = append(t.checks, check{c, c.Misfit})
	}
	return *c.Value, true
}

func (t *translator) all(exprs []plan.Expr) (values []Value, sql []plan.Expr, ok bool) {
	for _, e := range exprs {
		v, ok := t.Translate(e)
		if !ok {
			return nil, nil, false
		}
		values, sql = append(values, v), append(sql, v.SQL)
	}
	return values, sql, true
}

var (
	standardFormats = map[plan.Op]string{
		plan.OpNot: "NOT $1", plan.OpIsTrue: "$1 IS TRUE", plan.OpNotNull: "$1 IS NOT NULL",
		plan.OpEqual: "$1 = $2", plan.OpLess: "$1 < $2", plan.OpLessEqual: "$1 <= $2",
	}
	connectives = map[plan.Op]string{plan.OpAnd: " AND ", plan.OpOr: " OR "}
)

func (t *translator) call(c *plan.Call) (Value, bool) {
	switch c.Op {
	case plan.OpFunc, plan.OpConcat:
		return t.db.Call(c, t)
	case plan.OpIn:
		return t.in(c)
	case plan.OpSQL, plan.OpUnicode:
		return Value{}, false
	default:
	}
	values, args, ok := t.all(c.Args)
	compares := c.Op == plan.OpEqual || c.Op == plan.OpLess || c.Op == plan.OpLessEqual
	switch {
	case !ok || compares && (values[0].IsOpaque || values[1].IsOpaque):
		return Value{}, false
	case connectives[c.Op] != "":
		return Value{SQL: List(schema.Bool, "", connectives[c.Op], "", args...)}, true
	case c.Op == plan.OpIf:
		return choice(SQL(c.T, "CASE WHEN $1 THEN $2 ELSE $3 END", args...), c.Args[1:], values[1:])
	case c.Op == plan.OpCoalesce:
		return choice(List(c.T, "COALESCE(", ", ", ")", args...), c.Args, values)
	}
	return Value{SQL: SQL(schema.Bool, standardFormats[c.Op], args...)}, areComparable(c.Args[0], c.Args[len(c.Args)-1])
}

func isExact(t schema.Type) bool { return t == schema.Int || t == schema.Numeric }

func areComparable(a, b plan.Expr) bool {
	return a.Type() == b.Type() || isExact(a.Type()) && isExact(b.Type())
}

// choice is one of several values. The server gives them all the largest scale, and PostgreSQL leaves each its own.
func choice(sql plan.Expr, exprs []plan.Expr, values []Value) (Value, bool) {
	result, isFirst := Value{SQL: sql, IsRecent: true}, true
	for i, v := range values {
		if plan.IsNull(exprs[i]) {
			continue
		}
		if exprs[i].Type() != sql.Type() || !isFirst && v.Scale != result.Scale {
			return Value{}, false
		}
		result.Digits, result.Scale, isFirst = max(result.Digits, v.Digits), v.Scale, false
		result.IsOpaque = result.IsOpaque || v.IsOpaque
		result.IsRecent = result.IsRecent && v.IsRecent
		result.SortsByPrefix = result.SortsByPrefix || v.SortsByPrefix
	}
	return result, true
}

func (t *translator) in(c *plan.Call) (Value, bool) {
	subject, ok := t.comparable(c.Args[0])
	if !ok {
		return Value{}, false
	}
	var list []plan.Expr
	for _, arg := range c.Args[1:] {
		texts, isConstant := t.constants(arg)
		if !isConstant || !areComparable(c.Args[0], arg) {
			return Value{}, false
		}
		for _, text := range texts {
			v, ok := t.literal(arg.Type(), text)
			if !ok {
				return Value{}, false
			}
			list = append(list, v.SQL)
		}
	}
	if len(list) == 0 {
		return Value{SQL: Verbatim(schema.Bool, "1 = 0")}, true
	}
	call, _ := List(schema.Bool, "", ", ", ")", append([]plan.Expr{subject.SQL}, list...)...).(*plan.Call)
	call.Parts[1] = " IN ("
	return Value{SQL: call}, true
}

// narrow returns a condition on stored columns that is true wherever cond is, and that an index may serve. It may be nil.
func (t *translator) narrow(cond plan.Expr) plan.Expr {
	c, ok := cond.(*plan.Call)
	if !ok {
		return nil
	}
	if connectives[c.Op] != "" {
		var parts []plan.Expr
		for _, arg := range c.Args {
			if part := t.narrow(arg); part != nil {
				parts = append(parts, part)
			} else if c.Op == plan.OpOr {
				return nil
			}
		}
		if len(parts) == 0 {
			return nil
		}
		return List(schema.Bool, "", connectives[c.Op], "", parts...)
	}
	if len(c.Args) < 2 {
		return nil
	}
	left, right := t.storedColumn(c.Args[0]), t.storedColumn(c.Args[1])
	switch {
	case c.Op == plan.OpEqual && left != nil && right != nil && left.JoinClass != "" && left.JoinClass == right.JoinClass:
		return SQL(schema.Bool, "$1 = $2", left.raw, right.raw)
	case c.Func == plan.StartsWith || c.Func == plan.Like:
		return t.narrowByPrefix(left, c)
	case left != nil:
		return t.lookUp(left, comparisons[c.Op], c.Args[1:])
	case right != nil && c.Op != plan.OpIn:
		return t.lookUp(right, mirrored[c.Op], c.Args[:1])
	}
	return nil
}

var (
	comparisons = map[plan.Op]source.Op{plan.OpEqual: source.In, plan.OpIn: source.In, plan.OpLess: source.Less, plan.OpLessEqual: source.LessEqual}
	mirrored    = map[plan.Op]source.Op{plan.OpEqual: source.In, plan.OpLess: source.Greater, plan.OpLessEqual: source.GreaterEqual}
)

func (t *translator) storedColumn(e plan.Expr) *storedColumn {
	col, _ := e.(*plan.Col)
	return t.stored[col]
}

func (t *translator) narrowByPrefix(c *storedColumn, call *plan.Call) plan.Expr {
	prefix, ok := t.Constant(call.Args[1])
	if at := strings.IndexAny(prefix, `%_\`); call.Func == plan.Like && at >= 0 {
		prefix = prefix[:at]
	}
	if !ok || prefix == "" || c == nil || c.Lookup == nil {
		return nil
	}
	return c.Lookup(Prefix, []string{prefix})
}

func (t *translator) lookUp(c *storedColumn, op source.Op, args []plan.Expr) plan.Expr {
	var texts []string
	for _, arg := range args {
		values, ok := t.constants(arg)
		if !ok || !areComparable(c.raw, arg) {
			return nil
		}
		texts = append(texts, values...)
	}
	return c.lookUp(op, texts)
}

func (c *storedColumn) lookUp(op source.Op, texts []string) plan.Expr {
	if op == "" || c.Lookup == nil || len(texts) == 0 {
		return nil
	}
	values := make([]string, len(texts))
	for i, text := range texts {
		var ok bool
		if values[i], ok = source.Canonical(c.raw.T, text); !ok {
			return nil
		}
	}
	return c.Lookup(op, values)
}
