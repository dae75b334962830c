package sparql2sql

import (
	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Keys returns raw values of two relations that are pairwise equal exactly when two of their
// columns of one type are. A key is NULL where its column is, or where that cannot equal the
// other. It returns nothing if the columns themselves are all that can be compared.
func Keys(left *Relation, leftColumn int, right *Relation, rightColumn int) (leftKeys, rightKeys []plan.Expr) {
	v, w := left.values[leftColumn], right.values[rightColumn]
	t := left.Columns[leftColumn].Type
	if t != schema.Text {
		if t == schema.JSON || t != right.Columns[rightColumn].Type {
			return nil, nil
		}
		return left.outputs[leftColumn : leftColumn+1], right.outputs[rightColumn : rightColumn+1]
	}
	if len(v.alts)*len(w.alts) != 1 || v.alts[0].Key() != w.alts[0].Key() {
		// Terms of two kinds may have one text.
		if len(v.keep(isIRI).alts) < len(v.alts) || len(w.keep(isIRI).alts) < len(w.alts) {
			return nil, nil
		}
		v, w = v.overlapping(w), w.overlapping(v)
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

func (a alt) key(t shape.Text) plan.Expr {
	if t.IsArgument() {
		return a.args[t.Args[0]]
	}
	if len(t.Args) == 0 {
		return plan.When(a.active(), a.text(t))
	}
	return a.text(t)
}
