package sparql2sql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Filter compares a column with values of its type, written as shape.Value writes them.
type Filter struct {
	Column int
	Op     string // =, <, <=, >, >= or IS NOT NULL
	Values []string
}

// Restriction holds filters as conditions on a relation's raw columns. The values
// are parameters, so one plan serves every restriction with the same Key.
type Restriction struct {
	Key    string
	Params [][]string // by plan.Param.Index
	conds  []plan.Expr
}

// Restrict lets a plan skip rows that fail the filters. It may keep some of them.
func (r *Relation) Restrict(filters []Filter) Restriction {
	var b restrictor
	for _, f := range filters {
		// A filter above a LIMIT does not choose the rows that count towards it.
		if r.rows.isCut() {
			break
		}
		fmt.Fprint(&b.key, ";", f.Column, f.Op)
		output, v := r.outputs[f.Column], r.values[f.Column]
		switch {
		case f.Op == "IS NOT NULL" && len(v.alts) > 0:
			b.conds = append(b.conds, v.bound())
		case f.Op == "IS NOT NULL":
		case f.Op == "=" && output.Type() == schema.Text && len(v.alts) > 0:
			b.conds = append(b.conds, b.inverse(v, f.Values))
		case f.Op == "=":
			b.conds = append(b.conds, b.in(output, f.Values))
		default:
			left, right := output, b.param(output.Type(), f.Values)
			if f.Op[0] == '>' {
				left, right = right, left
			}
			if len(f.Op) == 1 {
				b.conds = append(b.conds, plan.Less(left, right))
			} else {
				b.conds = append(b.conds, plan.LessEqual(left, right))
			}
		}
	}
	b.Key = b.key.String()
	return b.Restriction
}

type restrictor struct {
	Restriction
	key strings.Builder
}

func (b *restrictor) param(t schema.Type, values []string) plan.Expr {
	p := plan.Param{T: t, Index: len(b.Params), Array: len(values) != 1}
	b.Params = append(b.Params, values)
	fmt.Fprint(&b.key, p.Array)
	return p
}

func (b *restrictor) in(e plan.Expr, values []string) plan.Expr {
	return plan.In(e, b.param(e.Type(), values))
}

// mostInline is how many classes or properties are written into a plan, where they rule out whole branches.
const mostInline = 8

// inverse turns texts into the arguments that would build them, so that an IRI is looked up by its key.
func (b *restrictor) inverse(v value, texts []string) plan.Expr {
	var options []plan.Expr
	for i, a := range v.alts {
		if a.Kind == shape.Blank {
			if slices.ContainsFunc(texts, func(text string) bool { return strings.HasPrefix(text, "_:") }) {
				fmt.Fprint(&b.key, " ", i)
				options = append(options, b.in(a.label(), texts))
			}
			continue
		}
		lists := make([][]string, len(a.Text.Args))
		for _, text := range texts {
			if values, ok := a.MatchText(text); ok {
				for k, value := range values {
					lists[k] = append(lists[k], value)
				}
			}
		}
		if lists[0] == nil {
			continue
		}
		fmt.Fprint(&b.key, " ", i)
		var conds []plan.Expr
		for k, values := range lists {
			if !a.Rest || len(values) > mostInline {
				conds = append(conds, b.in(a.args[k], values))
				continue
			}
			fmt.Fprintf(&b.key, "%q", values)
			constants := make([]plan.Expr, len(values))
			for n, value := range values {
				constants[n] = plan.Text(value)
			}
			conds = append(conds, plan.In(a.args[k], constants...))
		}
		options = append(options, plan.And(conds...))
	}
	return plan.Or(options...)
}
