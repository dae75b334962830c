package sparql2sql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// sameAlt is true where both alternatives are active and build the same term.
func sameAlt(a, b alt) plan.Expr {
	equations, possible := shape.Equate(a.Shape, b.Shape)
	if !possible {
		return plan.False
	}
	conds := []plan.Expr{a.active(), b.active()}
	for _, e := range equations {
		conds = append(conds, equalTexts(a, e.Left, b, e.Right))
	}
	return plan.And(conds...)
}

// equalTexts compares raw arguments where their canonical forms are equal exactly when they are.
func equalTexts(a alt, left shape.Text, b alt, right shape.Text) plan.Expr {
	if left.IsArgument() && right.IsArgument() {
		x, y := a.args[left.Args[0]], b.args[right.Args[0]]
		if x.Type() == y.Type() || isExact(x.Type()) && isExact(y.Type()) {
			return plan.Equal(x, y)
		}
	}
	x, y := a.text(left), b.text(right)
	if form, ok := y.(plan.Const); ok && left.IsArgument() {
		return hasForm(a.args[left.Args[0]], form)
	}
	if form, ok := x.(plan.Const); ok && right.IsArgument() {
		return hasForm(b.args[right.Args[0]], form)
	}
	return plan.Equal(x, y)
}

func hasForm(e plan.Expr, form plan.Const) plan.Expr {
	value, canonical := shape.Value(e.Type(), form.Value)
	if !canonical || form.Null {
		return plan.False
	}
	return plan.Equal(e, plan.Const{T: e.Type(), Value: value})
}

func isExact(t schema.Type) bool { return t == schema.Int || t == schema.Numeric }

// overlapping returns v, unbound where its term cannot be one of w's.
func (v value) overlapping(w value) value {
	return v.keep(func(a alt) bool {
		return slices.ContainsFunc(w.alts, func(b alt) bool { return shape.Overlap(a.Shape, b.Shape) })
	})
}

func (v value) isConstant() bool {
	return !slices.ContainsFunc(v.args(), func(arg plan.Expr) bool { _, ok := arg.(plan.Const); return !ok })
}

// sameTerm is true where both values are bound to one term. Between two columns it is
// always a conjunction of equalities, which a hash join can run and a disjunction could not.
func sameTerm(v, w value) plan.Expr {
	v, w = v.overlapping(w), w.overlapping(v)
	if len(v.alts)*len(w.alts) <= 1 || v.isConstant() || w.isConstant() {
		var pairs []plan.Expr
		for _, a := range v.alts {
			for _, b := range w.alts {
				pairs = append(pairs, sameAlt(a, b))
			}
		}
		return plan.Or(pairs...)
	}
	l := layoutOf(v, w)
	if len(l.shapes) == 1 {
		return sameTerm(l.convert(v), l.convert(w))
	}
	return plan.Equal(l.key(v), l.key(w))
}

// key returns one expression that identifies v's term, and is NULL where it is unbound.
func (l layout) key(v value) plan.Expr {
	v = l.convert(v)
	if len(l.shapes) == 1 && len(v.args()) == 1 {
		return v.alts[0].args[0]
	}
	return v.first(schema.Text, func(a alt) plan.Expr {
		text := lexical(a.args[0])
		if len(a.args) > 1 {
			text = plan.When(a.active(), row(a.args))
		}
		return plan.Concat(plan.Text(strconv.Itoa(slices.Index(l.shapes, a.Shape))+":"), text)
	})
}

// row returns a text that tells apart any two combinations of values, NULLs included.
func row(values []plan.Expr) plan.Expr {
	if len(values) == 0 {
		return plan.Text("")
	}
	call := &plan.Call{T: schema.Text, Flags: plan.Injective}
	for _, v := range values {
		call.Args = append(call.Args, lexical(v))
	}
	call.Parts = strings.Split("ROW("+strings.Repeat("$, ", len(values)-1)+"$)::text", "$")
	return call
}

// compatible is true where two values of a variable may be merged, and returns what the merge holds.
func compatible(v, w value) (plan.Expr, value) {
	same := sameTerm(v, w)
	switch {
	case v.certain && w.certain:
		v, w = v.overlapping(w), w.overlapping(v)
		if len(w.alts) < len(v.alts) {
			v = w
		}
		if len(v.alts) == 0 {
			return plan.False, v
		}
		return same, newValue(true, v.alts...)
	case w.certain:
		return plan.Or(plan.Not(v.bound()), same), w
	}
	return plan.Or(plan.Not(v.bound()), plan.Not(w.bound()), same), v.orElse(w)
}
