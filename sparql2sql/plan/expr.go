package plan

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// Expr is a scalar expression with SQL's meaning. Only one with the flag MayRaise raises an error.
// The constructors in this package fold what they can.
type Expr interface{ Type() schema.Type }

// Col is a column. Its name is for people.
type Col struct {
	Name string
	T    schema.Type
}

// Const is a value in PostgreSQL's text format. Equal values of one type are written alike.
type Const struct {
	T     schema.Type
	Value string
	Null  bool
}

// Param is a value that is known only when the plan runs, and is never NULL.
type Param struct {
	T     schema.Type
	Index int
	Array bool
}

// Exists tests whether a subquery has a row.
type Exists struct{ Input Node }

// Call applies an operator, a function of the table, or a piece of SQL that only PostgreSQL runs, to arguments.
type Call struct {
	Op    Op
	T     schema.Type
	Args  []Expr
	Flags Flags
	// Func is set on an OpFunc.
	Func      *Func
	signature *signature
	// Parts surround the arguments of an OpSQL.
	Parts []string
	// Source is set on a condition in the words of one source, which only that source can run.
	Source string
}

// Op is an operator that the optimiser understands.
type Op uint8

// The operators. OpIn has constants or parameters after its first argument.
const (
	OpSQL Op = iota
	OpAnd
	OpOr
	OpNot
	OpIsTrue
	OpNotNull
	OpEqual
	OpLess
	OpLessEqual
	OpIn
	OpIf
	OpCoalesce
	OpConcat
	// OpUnicode gives text a collation that changes case as Unicode says.
	OpUnicode
	OpFunc
)

// Flags say what is known of a Call.
type Flags uint16

// The flags.
const (
	Strict         Flags = 1 << iota // it is NULL if an argument is
	Total                            // it is not NULL unless an argument is
	Injective                        // different arguments give different results
	Volatile                         // it may differ each time
	IgnoresRepeats                   // an aggregate that a repeated row does not change
	Picks                            // an aggregate that is, over one row, its first argument
	Adds                             // an aggregate that is the sum of its values over any parts of a group
	Aggregates                       // an aggregate of the table of functions
	MayRaise                         // some arguments make it raise an error, so it must not be computed for a row that no mapping exposes
	NeedsPostGIS                     // a spatial function, whose Parts are for people
)

// Type implements Expr.
func (c *Col) Type() schema.Type { return c.T }

// Type implements Expr.
func (c Const) Type() schema.Type { return c.T }

// Type implements Expr.
func (p Param) Type() schema.Type { return p.T }

// Type implements Expr.
func (*Exists) Type() schema.Type { return schema.Bool }

// Type implements Expr.
func (c *Call) Type() schema.Type { return c.T }

// The three truth values.
var (
	True    Expr = Const{T: schema.Bool, Value: "t"}
	False   Expr = Const{T: schema.Bool, Value: "f"}
	Unknown      = Null(schema.Bool)
)

// Null returns the NULL of a type.
func Null(t schema.Type) Expr { return Const{T: t, Null: true} }

// Text returns a text constant.
func Text(s string) Expr { return Const{T: schema.Text, Value: s} }

// Bool returns True or False.
func Bool(b bool) Expr {
	if b {
		return True
	}
	return False
}

// IsNull reports whether e is the constant NULL.
func IsNull(e Expr) bool {
	c, ok := e.(Const)
	return ok && c.Null
}

// As returns e if it is a call of op.
func As(e Expr, op Op) (*Call, bool) {
	call, ok := e.(*Call)
	return call, ok && call.Op == op
}

// SQL returns a strict and total call. In format, $1 to $9 stand for the arguments.
func SQL(t schema.Type, format string, args ...Expr) Expr {
	return Flagged(Strict|Total, t, format, args...)
}

// Named returns a column of the statement around a plan, given its quoted name.
func Named(t schema.Type, name string) Expr { return &Call{T: t, Parts: []string{name}} }

// Flagged is SQL for a call with other flags.
func Flagged(flags Flags, t schema.Type, format string, args ...Expr) Expr {
	parts, order := splitFormat(format)
	ordered := make([]Expr, len(order))
	for i, at := range order {
		ordered[i] = args[at]
	}
	return (&Call{T: t, Flags: flags, Parts: parts}).with(ordered)
}

// splitFormat returns the text around the arguments of a format, and which argument stands in each place.
func splitFormat(format string) (parts []string, order []int) {
	for {
		before, after, found := strings.Cut(format, "$")
		parts = append(parts, before)
		if !found {
			return parts, order
		}
		order, format = append(order, int(after[0]-'1')), after[1:]
	}
}

// with applies c's operator to other arguments.
func (c *Call) with(args []Expr) Expr {
	switch c.Op {
	case OpAnd:
		return And(args...)
	case OpOr:
		return Or(args...)
	case OpNot:
		return Not(args[0])
	case OpIsTrue:
		return IsTrue(args[0])
	case OpNotNull:
		return NotNull(args[0])
	case OpEqual:
		return Equal(args[0], args[1])
	case OpIn:
		return In(args[0], args[1:]...)
	case OpIf:
		return If(args[0], args[1], args[2])
	case OpCoalesce:
		return Coalesce(args...)
	case OpConcat:
		return Concat(args...)
	default:
	}
	if c.Flags&Strict != 0 && slices.ContainsFunc(args, IsNull) {
		return Null(c.T)
	}
	applied := *c
	applied.Args = args
	return &applied
}

// Concat joins texts.
func Concat(texts ...Expr) Expr {
	var args []Expr
	for _, text := range flatten(OpConcat, texts) {
		c, isConst := text.(Const)
		switch {
		case c.Null:
			return text
		case isConst && c.Value == "":
			continue
		case isConst && len(args) > 0:
			if previous, ok := args[len(args)-1].(Const); ok {
				args[len(args)-1] = Text(previous.Value + c.Value)
				continue
			}
		}
		args = append(args, text)
	}
	switch len(args) {
	case 0:
		return Text("")
	case 1:
		return args[0]
	}
	return &Call{Op: OpConcat, T: schema.Text, Args: args, Flags: Strict | Total}
}

// Unicode returns text for a function that changes its case.
func Unicode(text Expr) Expr {
	return (&Call{Op: OpUnicode, T: schema.Text, Flags: Strict | Total}).with([]Expr{text})
}

func flatten(op Op, exprs []Expr) []Expr {
	flat := make([]Expr, 0, len(exprs))
	for _, e := range exprs {
		if call, ok := As(e, op); ok {
			flat = append(flat, call.Args...)
		} else {
			flat = append(flat, e)
		}
	}
	return flat
}

// Same reports whether two expressions are written alike and always have the same value.
func Same(a, b Expr) bool {
	x, isCall := a.(*Call)
	y, bothAre := b.(*Call)
	if !isCall || !bothAre {
		return a == b
	}
	if x.Op != y.Op || x.Func != y.Func || x.T != y.T || x.Flags&Volatile != 0 || !slices.Equal(x.Parts, y.Parts) || x.Source != y.Source {
		return false
	}
	return slices.EqualFunc(x.Args, y.Args, Same) || x.Op == OpEqual && x.Args[0] == y.Args[1] && x.Args[1] == y.Args[0]
}

// IsLarger reports whether e, written out, has more than size parts. It stops counting there.
func IsLarger(e Expr, size int) bool {
	return Has(e, func(part Expr) bool {
		if _, isSubquery := part.(*Exists); isSubquery {
			size -= 20
		}
		size--
		return size < 0
	})
}

// IsVolatile reports whether e may differ each time it is computed.
func IsVolatile(e Expr) bool {
	return Has(e, func(part Expr) bool {
		call, ok := part.(*Call)
		return ok && call.Flags&Volatile != 0
	})
}

// IsMovable reports whether e may be copied, and computed anywhere that its columns are.
func IsMovable(e Expr) bool {
	return !Has(e, func(part Expr) bool {
		_, isSubquery := part.(*Exists)
		call, isCall := part.(*Call)
		return isSubquery || isCall && (call.Flags&Volatile != 0 || call.Source != "")
	})
}

// SourceOf returns the source in whose own words a part of e is written, if there is one.
func SourceOf(e Expr) (source string) {
	Has(e, func(part Expr) bool {
		if call, ok := part.(*Call); ok {
			source = call.Source
		}
		return source != ""
	})
	return source
}
