package sparql2sql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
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
	Params [][]string // by plan.Param.Index; those of a composed relation itself come first, and are left empty
	// IsExact is set if the conditions keep no row that fails a filter.
	IsExact bool

	filters []Filter
}

// Restrict lets a plan skip rows that fail the filters. It runs for every
// statement, so the conditions themselves are left until a plan is made.
func (r *Relation) Restrict(filters []Filter) Restriction {
	b := restrictor{key: make([]byte, 0, 32), params: make([][]string, r.params)}
	b.restrict(r, filters)
	return Restriction{Key: string(b.key), Params: b.params, IsExact: !b.isLoose, filters: filters}
}

func (r *Relation) conditions(restriction Restriction) []plan.Expr {
	b := restrictor{builds: true, params: make([][]string, r.params)}
	b.restrict(r, restriction.filters)
	return b.conds
}

type restrictor struct {
	key     []byte
	params  [][]string
	isLoose bool

	builds bool
	conds  []plan.Expr
}

func (b *restrictor) note(mark byte, n int) {
	b.key = strconv.AppendInt(append(b.key, mark), int64(n), 10)
}

func (b *restrictor) restrict(r *Relation, filters []Filter) {
	// A filter above a LIMIT does not choose the rows that count towards it.
	if b.isLoose = r.rows.isCut(); b.isLoose {
		return
	}
	for _, f := range filters {
		b.note(';', f.Column)
		b.key = append(b.key, f.Op...)
		output, v := r.outputs[f.Column], r.values[f.Column]
		switch {
		case f.Op == "IS NOT NULL":
			// Text may hold a value that its column's type cannot.
			b.isLoose = b.isLoose || len(v.alts) == 0 ||
				output.Type() != schema.Text && slices.ContainsFunc(v.alts, func(a alt) bool { return a.Types[0] == schema.Text })
			if b.builds && len(v.alts) > 0 {
				b.conds = append(b.conds, v.bound())
			}
		case f.Op == "=" && output.Type() == schema.Text && len(v.alts) > 0:
			b.invert(v, f.Values)
		default:
			if list := b.list(output.Type(), f.Values); b.builds {
				b.conds = append(b.conds, comparison(output, f.Op, list))
			}
		}
	}
}

func comparison(left plan.Expr, op string, right []plan.Expr) plan.Expr {
	switch op {
	case "<":
		return plan.Less(left, right[0])
	case "<=":
		return plan.LessEqual(left, right[0])
	case ">":
		return plan.Less(right[0], left)
	case ">=":
		return plan.LessEqual(right[0], left)
	}
	return plan.In(left, right...)
}

// mostListed is the longest list that gets a parameter for each value. PostgreSQL takes an array to have ten
// elements. For a shorter one, its general plan would look worse than a new one, and it would plan for every run.
const mostListed = 9

// list returns parameters for some values, if the conditions are being built.
func (b *restrictor) list(t schema.Type, values []string) (exprs []plan.Expr) {
	add := func(values []string, isArray bool) {
		if b.params = append(b.params, values); b.builds {
			exprs = append(exprs, plan.Param{T: t, Index: len(b.params) - 1, Array: isArray})
		}
	}
	if len(values) == 0 || len(values) > mostListed {
		b.note('$', 0)
		add(values, true)
		return exprs
	}
	b.note('$', len(values))
	for i := range values {
		add(values[i:i+1], false)
	}
	return exprs
}

// mostInline is how many classes or properties are written into a plan, where they rule out whole branches.
const mostInline = 8

// invert turns texts into the arguments that would build them, so that an IRI is looked up by its key.
func (b *restrictor) invert(v value, texts []string) {
	var options []plan.Expr
	for i, a := range v.alts {
		if a.Kind == shape.Blank {
			if slices.ContainsFunc(texts, func(text string) bool { return strings.HasPrefix(text, "_:") }) {
				b.note(' ', i)
				if list := b.list(schema.Text, texts); b.builds {
					options = append(options, plan.In(a.label(), list...))
				}
			}
			continue
		}
		lists := a.argumentsOf(texts)
		if lists == nil {
			continue
		}
		b.note(' ', i)
		// Lists for two arguments also admit their other combinations.
		b.isLoose = b.isLoose || len(lists) > 1 && len(lists[0]) > 1 || slices.ContainsFunc(a.Types, hasTwoForms)
		var conds []plan.Expr
		for k, values := range lists {
			if candidates := b.candidates(a, k, values); b.builds {
				conds = append(conds, plan.In(a.args[k], candidates...))
			}
		}
		if b.builds {
			options = append(options, plan.And(conds...))
		}
	}
	if b.builds {
		b.conds = append(b.conds, plan.Or(options...))
	}
}

// hasTwoForms reports whether two values of a type may be equal and yet be written differently.
func hasTwoForms(t schema.Type) bool { return t == schema.Float || t == schema.JSON }

// argumentsOf returns, for each argument, its values in the texts that a can build, or nil if it builds none.
func (a alt) argumentsOf(texts []string) (lists [][]string) {
	for _, text := range texts {
		values, ok := a.MatchText(text)
		if ok && lists == nil {
			lists = make([][]string, len(values))
		}
		for k := 0; ok && k < len(values); k++ {
			lists[k] = append(lists[k], values[k])
		}
	}
	return lists
}

func (b *restrictor) candidates(a alt, arg int, values []string) (exprs []plan.Expr) {
	if !a.Rest || len(values) > mostInline {
		return b.list(a.args[arg].Type(), values)
	}
	for _, value := range values {
		if b.key = strconv.AppendQuote(b.key, value); b.builds {
			exprs = append(exprs, plan.Text(value))
		}
	}
	return exprs
}
