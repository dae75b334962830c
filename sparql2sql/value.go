package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A value is what a variable or an expression holds: in each row, at most one of some
// alternatives. Where none is active it is unbound, or an error. No two have one shape.
type value struct {
	alts    []alt
	certain bool // one is active in every row
}

// An alt is a shape applied to arguments. Where it is active none of them is NULL, and elsewhere all are.
type alt struct {
	*shape.Shape
	args []plan.Expr
	sure bool // it is active in every row
}

func newAlt(s *shape.Shape, args ...plan.Expr) alt { return alt{Shape: s, args: args} }

// newValue merges alternatives, of which at most one is active in a row.
func newValue(certain bool, alts ...alt) value {
	v, at := value{certain: certain}, map[string]int{}
	for _, a := range alts {
		i, known := at[a.Key()]
		switch {
		case plan.IsNull(a.args[0]):
		case known:
			v.alts[i] = v.alts[i].mapArgs(func(k int, arg plan.Expr) plan.Expr { return plan.Coalesce(arg, a.args[k]) })
		default:
			at[a.Key()], v.alts = len(v.alts), append(v.alts, a)
		}
	}
	v.certain = v.certain || len(v.alts) == 1 && plan.NeverNull(v.alts[0].args[0])
	for i := range v.alts {
		v.alts[i].sure = v.certain && len(v.alts) == 1
	}
	return v
}

func constantValue(t *catalog.Term) value {
	a := alt{Shape: t.Shape}
	for i, text := range t.Values {
		a.args = append(a.args, plan.Const{T: t.Shape.Types[i], Value: text})
	}
	return newValue(true, a)
}

var booleanShape = shape.Natural(schema.Bool)

func boolean(e plan.Expr) value { return newValue(false, newAlt(booleanShape, e)) }

func (a alt) mapArgs(f func(i int, arg plan.Expr) plan.Expr) alt {
	mapped := alt{Shape: a.Shape, args: make([]plan.Expr, len(a.args)), sure: a.sure}
	for i, arg := range a.args {
		mapped.args[i] = f(i, arg)
	}
	return mapped
}

func (a alt) active() plan.Expr {
	if a.sure {
		return plan.True
	}
	return plan.NotNull(a.args[0])
}

// when returns a, active only where cond is true too.
func (a alt) when(cond plan.Expr) alt {
	guarded := a.mapArgs(func(_ int, arg plan.Expr) plan.Expr { return plan.When(cond, arg) })
	guarded.sure = a.sure && cond == plan.True
	return guarded
}

func (v value) bound() plan.Expr {
	if v.certain {
		return plan.True
	}
	return v.any(func(alt) bool { return true })
}

// any is true where an alternative that passes a test is active.
func (v value) any(test func(alt) bool) plan.Expr {
	var conds []plan.Expr
	for _, a := range v.alts {
		if test(a) {
			conds = append(conds, a.active())
		}
	}
	if v.certain && len(conds) == len(v.alts) {
		return plan.True
	}
	return plan.Or(conds...)
}

// keep returns v, unbound where the active alternative fails a test.
func (v value) keep(test func(alt) bool) value {
	kept := slices.DeleteFunc(slices.Clone(v.alts), func(a alt) bool { return !test(a) })
	return newValue(v.certain && len(kept) == len(v.alts), kept...)
}

func (v value) when(cond plan.Expr) value {
	if cond == plan.True {
		return v
	}
	return v.each(func(a alt) []alt { return []alt{a.when(cond)} })
}

// each replaces every alternative with some that are active only where it is.
func (v value) each(f func(alt) []alt) value {
	var alts []alt
	for _, a := range v.alts {
		alts = append(alts, f(a)...)
	}
	return newValue(false, alts...)
}

func (v value) mapArgs(f func(arg plan.Expr) plan.Expr) value {
	alts := make([]alt, len(v.alts))
	for i, a := range v.alts {
		alts[i] = a.mapArgs(func(_ int, arg plan.Expr) plan.Expr { return f(arg) })
	}
	return newValue(v.certain, alts...)
}

// first returns what f gives for the active alternative. f returns nil for none, and must be NULL where its alternative is not active.
func (v value) first(t schema.Type, f func(alt) plan.Expr) plan.Expr {
	exprs := []plan.Expr{plan.Null(t)}
	for _, a := range v.alts {
		if e := f(a); e != nil {
			exprs = append(exprs, e)
		}
	}
	return plan.Coalesce(exprs...)
}

// orElse is v where it is bound, and w elsewhere.
func (v value) orElse(w value) value {
	if v.certain {
		return v
	}
	if len(v.alts) == 1 && len(w.alts) == 1 && v.alts[0].Key() == w.alts[0].Key() {
		return newValue(w.certain, v.alts[0], w.alts[0])
	}
	return newValue(w.certain, slices.Concat(v.alts, w.when(plan.Not(v.bound())).alts)...)
}

func (v value) args() []plan.Expr {
	var args []plan.Expr
	for _, a := range v.alts {
		args = append(args, a.args...)
	}
	return args
}

func isNamed(a alt) bool    { return a.Kind != shape.Invented }
func isIRI(a alt) bool      { return a.Kind == shape.IRI }
func isLiteral(a alt) bool  { return a.Kind == shape.Literal }
func isResource(a alt) bool { return a.Kind != shape.Literal }

// A layout gives every term of some values one way to be written in columns.
type layout struct {
	shapes []*shape.Shape
	// places holds, by the key of a value's shape, the layout's shape for it and how its arguments are made.
	places map[string]place
}

type place struct {
	shape int
	args  []shape.Text
}

func layoutOf(values ...value) layout {
	var named []*shape.Shape
	l := layout{places: map[string]place{}}
	add := func(class []*shape.Shape) {
		general, args := shape.Generalize(class)
		for i, s := range class {
			l.places[s.Key()] = place{len(l.shapes), args[i]}
		}
		l.shapes = append(l.shapes, general)
	}
	for _, v := range values {
		for _, a := range v.alts {
			if _, seen := l.places[a.Key()]; seen {
				continue
			}
			if l.places[a.Key()] = (place{}); isNamed(a) {
				named = append(named, a.Shape)
			} else {
				add([]*shape.Shape{a.Shape})
			}
		}
	}
	for _, members := range shape.Classes(named) {
		class := make([]*shape.Shape, len(members))
		for i, member := range members {
			class[i] = named[member]
		}
		add(class)
	}
	return l
}

// convert returns v in the layout's shapes.
func (l layout) convert(v value) value {
	alts := make([]alt, len(v.alts))
	for i, a := range v.alts {
		at := l.places[a.Key()]
		alts[i].Shape = l.shapes[at.shape]
		for k, text := range at.args {
			arg := a.text(text)
			if t := alts[i].Types[k]; t != schema.Text {
				arg = cast(a.args[text.Args[0]], t)
			} else if len(text.Args) == 0 {
				arg = plan.When(a.active(), arg)
			}
			alts[i].args = append(alts[i].args, arg)
		}
	}
	return newValue(v.certain, alts...)
}

// columns returns v as the arguments of all the layout's shapes.
func (l layout) columns(v value) []plan.Expr { return spread(l.shapes, l.convert(v)) }

func spread(shapes []*shape.Shape, v value) []plan.Expr {
	var exprs []plan.Expr
	for _, s := range shapes {
		if at := slices.IndexFunc(v.alts, func(a alt) bool { return a.Key() == s.Key() }); at >= 0 {
			exprs = append(exprs, v.alts[at].args...)
			continue
		}
		for _, t := range s.Types {
			exprs = append(exprs, plan.Null(t))
		}
	}
	return exprs
}

// gather is the inverse of spread.
func gather(shapes []*shape.Shape, exprs []plan.Expr, certain bool) value {
	alts := make([]alt, len(shapes))
	for i, s := range shapes {
		alts[i], exprs = newAlt(s, exprs[:len(s.Types)]...), exprs[len(s.Types):]
	}
	return newValue(certain, alts...)
}

// normal returns v with alternatives that never build the same term, so that its arguments identify the term.
func (v value) normal() value {
	if len(v.alts) < 2 {
		return v
	}
	return layoutOf(v).convert(v)
}
