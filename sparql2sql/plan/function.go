package plan

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// Func is a function or an aggregate whose meaning every source may rely on: that of PostgreSQL's
// function in its SQL, whatever the session's settings. Functions are compared by pointer.
type Func struct {
	Name       string
	signatures []signature
}

// A signature is one list of arguments that a Func takes.
type signature struct {
	args   []schema.Type
	result schema.Type
	flags  Flags
	// parts surround the arguments in PostgreSQL's SQL, which come in the given order.
	parts []string
	order []int
}

// Funcs lists the table of functions.
var Funcs []*Func

func define(name string, signatures ...[]signature) *Func {
	f := &Func{Name: name, signatures: slices.Concat(signatures...)}
	Funcs = append(Funcs, f)
	return f
}

// takes returns one signature. In sql, $1 to $9 stand for the arguments.
func takes(sql string, flags Flags, result schema.Type, args ...schema.Type) []signature {
	parts, order := splitFormat(sql)
	return []signature{{args: args, result: result, flags: flags, parts: parts, order: order}}
}

// keeps returns a signature for each type, in which so many arguments and the result have that type.
func keeps(sql string, flags Flags, arguments int, types ...schema.Type) (signatures []signature) {
	for _, t := range types {
		signatures = append(signatures, takes(sql, flags, t, slices.Repeat([]schema.Type{t}, arguments)...)...)
	}
	return signatures
}

// gives returns a signature for each type of a single argument.
func gives(sql string, flags Flags, result schema.Type, types ...schema.Type) (signatures []signature) {
	for _, t := range types {
		signatures = append(signatures, takes(sql, flags, result, t)...)
	}
	return signatures
}

func (s *signature) fits(args []Expr) bool {
	return slices.EqualFunc(s.args, args, func(t schema.Type, arg Expr) bool { return arg.Type() == t })
}

// Try applies f, if it takes arguments of exactly these types. Nothing is cast implicitly.
func (f *Func) Try(args ...Expr) (Expr, bool) {
	for i := range f.signatures {
		if s := &f.signatures[i]; s.fits(args) {
			return f.call(s, args), true
		}
	}
	return nil, false
}

// Of applies f to arguments that it is known to take.
func (f *Func) Of(args ...Expr) Expr {
	e, ok := f.Try(args...)
	if !ok {
		panic(fmt.Sprintf("plan: %s does not take %v", f.Name, each(args, func(arg Expr) Expr { return Null(arg.Type()) })))
	}
	return e
}

func (f *Func) call(s *signature, args []Expr) Expr {
	return (&Call{Op: OpFunc, Func: f, T: s.result, Flags: s.flags, signature: s}).with(args)
}

// TryCast converts e to a type, if the table has that cast.
func TryCast(e Expr, to schema.Type) (Expr, bool) {
	for i := range Cast.signatures {
		if s := &Cast.signatures[i]; s.result == to && s.args[0] == e.Type() {
			return Cast.call(s, []Expr{e}), true
		}
	}
	return nil, false
}

// Widened casts e to its own type. A source may store a column in a narrower one, which a result must not show.
func Widened(e Expr) Expr {
	widened, _ := TryCast(e, e.Type())
	return widened
}

// CallOf returns e if it is a call of f.
func CallOf(e Expr, f *Func) (*Call, bool) {
	call, ok := e.(*Call)
	return call, ok && call.Func == f
}

// NeverRaising returns a call without the flag MayRaise, for arguments that are known to be in its range.
func NeverRaising(e Expr) Expr {
	call, ok := e.(*Call)
	if !ok {
		return e
	}
	safe := *call
	safe.Flags &^= MayRaise
	return &safe
}

// CanRaise reports whether some row may make e raise an error.
func CanRaise(e Expr) bool {
	raises := false
	walkExpr(e, nil, func(part Expr) {
		if call, ok := part.(*Call); ok && call.Flags&MayRaise != 0 {
			raises = true
		}
	})
	return raises
}
