package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Keys returns raw values of two relations that are pairwise equal exactly when two of their
// columns of one type are. A key is NULL where its column is, or where that cannot equal the
// other. It returns nothing if the columns themselves are all that can be compared.
func Keys(left *Relation, leftColumn int, right *Relation, rightColumn int) (leftKeys, rightKeys []plan.Expr) {
	t := left.Columns[leftColumn].Type
	if t != schema.Text {
		if t == schema.JSON || t.IsArray() || t != right.Columns[rightColumn].Type {
			return nil, nil
		}
		return left.outputs[leftColumn : leftColumn+1], right.outputs[rightColumn : rightColumn+1]
	}
	return keysOf(left.values[leftColumn], right.values[rightColumn])
}

// keysOf is Keys for the values of two columns of text.
func keysOf(v, w value) (leftKeys, rightKeys []plan.Expr) {
	if len(v.alts)*len(w.alts) != 1 || v.alts[0].Key() != w.alts[0].Key() {
		// Terms of two kinds may have one text.
		if len(v.keep(isIRI).alts) < len(v.alts) || len(w.keep(isIRI).alts) < len(w.alts) {
			return nil, nil
		}
		v, w = v.overlapping(w), w.overlapping(v)
	}
	if len(v.alts)*len(w.alts) > 1 {
		l := layoutOf(v, w)
		return l.sharedKeys(v), l.sharedKeys(w)
	}
	if len(v.alts)*len(w.alts) != 1 || len(v.alts[0].Text.Args) != len(v.alts[0].args) {
		return nil, nil
	}
	a, b := v.alts[0], w.alts[0]
	equations, _ := shape.Equate(a.Shape, b.Shape)
	for _, e := range equations {
		x, y := a.key(e.Left), b.key(e.Right)
		if x.Type() != y.Type() {
			x, y = lexical(x), lexical(y)
		}
		leftKeys, rightKeys = append(leftKeys, x), append(rightKeys, y)
	}
	return leftKeys, rightKeys
}

// fillers holds the value that a shared key has in the rows of a template which does not use it.
var fillers = map[schema.Type]string{
	schema.Text: "", schema.Int: "0", schema.Numeric: "0", schema.Date: "2000-01-01", schema.UUID: "00000000-0000-0000-0000-000000000000",
}

// sharedKeys identifies an IRI of several templates by the number of its template and its arguments, which
// share a key where they agree in type. In each branch of a union a key is then a bare column or a constant.
//
//	staff/{id uuid}, student/{nr text}:  (0, id, '')  or  (1, nil uuid, nr)
func (l layout) sharedKeys(v value) []plan.Expr {
	type place struct {
		t     schema.Type
		index int
	}
	var places []place
	for _, s := range l.shapes {
		for i, t := range s.Types {
			if _, known := fillers[t]; !known || len(l.shapes) > mostIdentifying || len(s.Text.Args) != len(s.Types) {
				return nil
			}
			places = append(places, place{t, i})
		}
	}
	v = l.convert(v)
	var keys []plan.Expr
	for _, at := range distinct(places) {
		keys = append(keys, v.first(at.t, func(a alt) plan.Expr {
			if at.index < len(a.args) && a.Types[at.index] == at.t {
				return a.args[at.index]
			}
			return plan.When(a.active(), plan.Const{T: at.t, Value: fillers[at.t]})
		}))
	}
	if len(l.shapes) > 1 {
		keys = append(keys, v.first(schema.Int, func(a alt) plan.Expr {
			return plan.When(a.active(), integer(slices.Index(l.shapes, a.Shape)))
		}))
	}
	return keys
}

func (a alt) key(t shape.Text) plan.Expr {
	if t.IsArgument() {
		return a.args[t.Args[0]]
	}
	if len(t.Args) == 0 {
		return plan.When(a.active(), a.text(t))
	}
	return a.text(t)
}

// isBuilt reports whether v is an IRI whose text may have to be put together.
func (v value) isBuilt() bool {
	return len(v.keep(isIRI).alts) == len(v.alts) && slices.ContainsFunc(v.alts, func(a alt) bool { return a.IsTemplate() })
}

// BuildsIRIs reports whether a column's text is put together from raw values.
func (r *Relation) BuildsIRIs(column int) bool { return r.values[column].isBuilt() }

// mostIdentifying bounds the values that stand for one IRI.
const mostIdentifying = 8

// Identity returns a few raw values that two rows agree on exactly when they agree on a column of IRIs,
// and a function that makes the column from expressions for those. It returns nothing for another column.
func (r *Relation) Identity(column int) (keys []plan.Expr, build func(keys []plan.Expr) plan.Expr) {
	v, ok := r.values[column].identified()
	if !ok {
		return nil, nil
	}
	shapes := make([]*shape.Shape, len(v.alts))
	for i, a := range v.alts {
		shapes[i] = a.Shape
	}
	return v.args(), func(keys []plan.Expr) plan.Expr { return typed(gather(shapes, keys, false), schema.Text) }
}

// identified returns an IRI whose text is put together, in shapes whose arguments identify it.
func (v value) identified() (value, bool) {
	if !v.isBuilt() || len(v.alts) > mostIdentifying {
		return v, false
	}
	v = v.normal()
	return v, !slices.ContainsFunc(v.alts, func(a alt) bool { return slices.ContainsFunc(a.Types, hasTwoForms) })
}
