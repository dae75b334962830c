package plan

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// And is SQL's AND.
func And(args ...Expr) Expr { return connect(OpAnd, True, False, args) }

// Or is SQL's OR.
func Or(args ...Expr) Expr { return connect(OpOr, False, True, args) }

// mostCompared bounds the search for a repeated argument.
const mostCompared = 64

func connect(op Op, neutral, decisive Expr, args []Expr) Expr {
	var kept []Expr
	for _, arg := range flatten(op, args) {
		if arg == decisive {
			return decisive
		}
		if arg != neutral && !holds(kept, arg) {
			kept = append(kept, arg)
		}
	}
	switch len(kept) {
	case 0:
		return neutral
	case 1:
		return kept[0]
	}
	return &Call{Op: op, T: schema.Bool, Args: kept, Flags: Total}
}

func holds(list []Expr, e Expr) bool {
	return slices.ContainsFunc(list[:min(len(list), mostCompared)], func(known Expr) bool { return Same(known, e) })
}

// Conjuncts splits conditions of which it matters only whether they are true. If one cannot be, the result is False alone.
func Conjuncts(conds ...Expr) []Expr {
	var list []Expr
	var add func(Expr) bool
	add = func(e Expr) bool {
		if call, ok := e.(*Call); ok && (call.Op == OpAnd || call.Op == OpIsTrue) {
			return !slices.ContainsFunc(call.Args, func(arg Expr) bool { return !add(arg) })
		}
		if call, ok := As(e, OpIf); ok && (IsNull(call.Args[2]) || call.Args[2] == False) && !CanRaise(call.Args[1]) {
			return add(call.Args[0]) && add(call.Args[1])
		}
		if call, ok := As(e, OpOr); ok && slices.Contains(call.Args, Unknown) {
			return add(Or(slices.DeleteFunc(slices.Clone(call.Args), IsNull)...))
		}
		if e != True && !holds(list, e) {
			list = append(list, e)
		}
		return e != False && !IsNull(e)
	}
	if slices.ContainsFunc(conds, func(e Expr) bool { return !add(e) }) {
		return []Expr{False}
	}
	return list
}

// Not is SQL's NOT.
func Not(e Expr) Expr {
	if call, ok := As(e, OpNot); ok {
		return call.Args[0]
	}
	if c, ok := e.(Const); ok {
		if c.Null {
			return e
		}
		return Bool(e == False)
	}
	return &Call{Op: OpNot, T: schema.Bool, Args: []Expr{e}, Flags: Strict | Total}
}

// IsTrue turns NULL into false.
func IsTrue(e Expr) Expr {
	switch {
	case IsNull(e):
		return False
	case NeverNull(e):
		return e
	}
	return &Call{Op: OpIsTrue, T: schema.Bool, Args: []Expr{e}}
}

// NeverNull reports whether e has a value whatever its columns hold.
func NeverNull(e Expr) bool {
	switch e := e.(type) {
	case *Col:
		return false
	case *Call:
		switch e.Op {
		case OpIsTrue, OpNotNull:
			return true
		case OpCoalesce:
			return slices.ContainsFunc(e.Args, NeverNull)
		case OpIf:
			return NeverNull(e.Args[1]) && NeverNull(e.Args[2])
		default:
			return e.Flags&Total != 0 && !slices.ContainsFunc(e.Args, func(arg Expr) bool { return !NeverNull(arg) })
		}
	}
	return !IsNull(e)
}

// NotNull is IS NOT NULL, moved as close to the columns as it goes.
func NotNull(e Expr) Expr {
	if IsNull(e) || NeverNull(e) {
		return Bool(!IsNull(e))
	}
	if call, ok := e.(*Call); ok {
		switch {
		case call.Op == OpCoalesce:
			return Or(each(call.Args, NotNull)...)
		case call.Op == OpIf && IsNull(call.Args[2]):
			return And(IsTrue(call.Args[0]), NotNull(call.Args[1]))
		case call.Flags&(Strict|Total) == Strict|Total:
			return And(each(call.Args, NotNull)...)
		}
	}
	return &Call{Op: OpNotNull, T: schema.Bool, Args: []Expr{e}}
}

// Equal is =, on text bytewise.
func Equal(a, b Expr) Expr {
	x, leftConst := a.(Const)
	y, rightConst := b.(Const)
	switch {
	case x.Null || y.Null:
		return Unknown
	case leftConst && rightConst && x.T == y.T:
		return Bool(x == y)
	case leftConst && !rightConst:
		return Equal(b, a)
	case Same(a, b):
		return When(NotNull(a), True)
	}
	if call, ok := As(a, OpIf); ok && IsNull(call.Args[2]) && rightConst {
		return When(call.Args[0], Equal(call.Args[1], b))
	}
	return &Call{Op: OpEqual, T: schema.Bool, Args: []Expr{a, b}, Flags: Strict | Total}
}

// Less is <, on text by code point.
func Less(a, b Expr) Expr {
	return (&Call{Op: OpLess, T: schema.Bool, Flags: Strict | Total}).with([]Expr{a, b})
}

// LessEqual is <=, on text by code point.
func LessEqual(a, b Expr) Expr {
	return (&Call{Op: OpLessEqual, T: schema.Bool, Flags: Strict | Total}).with([]Expr{a, b})
}

// In tests e against constants and parameters, none of them NULL.
func In(e Expr, values ...Expr) Expr {
	seen := make(map[Expr]bool, len(values))
	args := []Expr{e}
	for _, value := range values {
		if !seen[value] {
			seen[value], args = true, append(args, value)
		}
	}
	if _, isConst := e.(Const); isConst || len(args) < 3 {
		if array, ok := args[len(args)-1].(Param); !ok || !array.Array {
			return Or(each(args[1:], func(value Expr) Expr { return Equal(e, value) })...)
		}
	}
	return &Call{Op: OpIn, T: schema.Bool, Args: args, Flags: Strict | Total}
}

// If is CASE with one WHEN. It orders evaluation only for a result with the flag MayRaise: a test
// that keeps any other cast from raising belongs with that cast, in one piece of SQL.
func If(cond, then, otherwise Expr) Expr {
	conds := Conjuncts(cond)
	if IsNull(otherwise) {
		// A value need not be tested for NULL if that makes the result NULL anyway.
		conds = slices.DeleteFunc(conds, func(c Expr) bool {
			test, ok := As(c, OpNotNull)
			return ok && propagates(then, test.Args[0])
		})
	}
	switch cond = And(conds...); {
	case cond == True || Same(then, otherwise) || IsNull(then) && IsNull(otherwise):
		return then
	case cond == False && IsNull(otherwise):
		return Null(then.Type())
	case cond == False:
		return otherwise
	}
	if inner, ok := As(then, OpIf); ok && IsNull(otherwise) && IsNull(inner.Args[2]) && !CanRaise(inner.Args[0]) {
		return When(And(cond, inner.Args[0]), inner.Args[1])
	}
	return &Call{Op: OpIf, T: then.Type(), Args: []Expr{cond, then, otherwise}}
}

// propagates reports whether e is NULL wherever part is.
func propagates(e, part Expr) bool {
	call, ok := e.(*Call)
	return Same(e, part) || ok && call.Flags&Strict != 0 && slices.ContainsFunc(call.Args, func(arg Expr) bool { return propagates(arg, part) })
}

// When is then where cond is true, and NULL elsewhere.
func When(cond, then Expr) Expr { return If(cond, then, Null(then.Type())) }

// Coalesce is the first argument that is not NULL. It takes at least one.
func Coalesce(args ...Expr) Expr {
	var kept []Expr
	for _, arg := range flatten(OpCoalesce, args) {
		if !IsNull(arg) && !holds(kept, arg) {
			kept = append(kept, arg)
		}
		if NeverNull(arg) {
			break
		}
	}
	switch len(kept) {
	case 0:
		return args[0]
	case 1:
		return kept[0]
	}
	return &Call{Op: OpCoalesce, T: args[0].Type(), Args: kept}
}

// NewExists tests whether n has a row.
func NewExists(n Node) Expr {
	if j, ok := n.(*Join); ok && (len(j.Inputs) == 0 || IsEmpty(n)) {
		return IsTrue(And(j.Conds...))
	}
	return &Exists{n}
}

// NullWith reports whether e is NULL wherever all the columns of s are.
func (s ColSet) NullWith(e Expr) bool {
	switch e := e.(type) {
	case *Col:
		return s[e]
	case *Call:
		switch e.Op {
		case OpIf:
			return s.NullWith(e.Args[2]) && (s.Rejects(e.Args[0]) || s.NullWith(e.Args[1]))
		case OpCoalesce:
			return !slices.ContainsFunc(e.Args, func(arg Expr) bool { return !s.NullWith(arg) })
		default:
			return e.Flags&Strict != 0 && slices.ContainsFunc(e.Args, s.NullWith)
		}
	}
	return IsNull(e)
}

// Rejects reports whether a condition is never true where all the columns of s are NULL.
func (s ColSet) Rejects(cond Expr) bool {
	if call, ok := cond.(*Call); ok {
		switch call.Op {
		case OpNotNull:
			return s.NullWith(call.Args[0])
		case OpAnd, OpIsTrue:
			return slices.ContainsFunc(call.Args, s.Rejects)
		case OpOr:
			return !slices.ContainsFunc(call.Args, func(arg Expr) bool { return !s.Rejects(arg) })
		default:
		}
	}
	return cond == False || s.NullWith(cond)
}
