package sparql2sql

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A grouping collects the SQL aggregates that the set functions of one Group need.
type grouping struct {
	*evaluator
	group *plan.Group
}

// group translates grouping and the set functions of section 18.5.1.
func (c *compiler) group(p *algebra.Group, s scope) relation {
	s.asSet = !slices.ContainsFunc(p.Aggregates, func(a algebra.Aggregate) bool {
		return !a.Distinct && a.Func != "MIN" && a.Func != "MAX" && a.Func != "SAMPLE" && a.Func != arrayFunction
	})
	input := c.splitByShape(p.Input, s.wanting(p.Keys))
	group, vars := groupOn(input, p.Keys)
	if len(p.Keys) > 0 && len(group.Keys) == 0 {
		group.Keys = []plan.Def{plan.Define("all", plan.True)}
	}
	g := grouping{c.evaluator(input, s), group}
	for _, a := range p.Aggregates {
		if vars[a.Var] = g.setFunction(a); s.returned[a.Var] {
			vars[a.Var] = vars[a.Var].keep(isNamed)
		}
	}
	group.Input = g.node
	return relation{node: group, vars: vars}
}

// aggregate returns the column of an SQL aggregate.
func (g grouping) aggregate(e plan.Expr) plan.Expr {
	if at := slices.IndexFunc(g.group.Aggregates, func(def plan.Def) bool { return plan.Same(def.Expr, e) }); at >= 0 {
		return g.group.Aggregates[at].Col
	}
	def := plan.Define("aggregate", e)
	g.group.Aggregates = append(g.group.Aggregates, def)
	return def.Col
}

func (g grouping) count(where plan.Expr) plan.Expr {
	switch where {
	case plan.False:
		return integer(0)
	case plan.True:
		return g.aggregate(plan.CountRows.Of())
	}
	return g.aggregate(plan.Count.Of(plan.When(where, plan.True)))
}

func (g grouping) setFunction(a algebra.Aggregate) value {
	if a.Arg == nil {
		rows := plan.True
		if a.Distinct {
			rows = g.firstOf(slices.DeleteFunc(g.vars.names(), algebra.IsHidden), value{})
		}
		return newValue(true, newAlt(integerShape, g.count(rows)))
	}
	v, rows := g.value(a.Arg), plan.True
	switch {
	case a.Func == "MIN" || a.Func == "MAX" || a.Func == "SAMPLE":
		return g.extreme(v, a.Func)
	case a.Func == arrayFunction:
		return g.array(v, g.opts.arrays[a.Var])
	case a.Func == "COUNT" && a.Distinct:
		count := g.aggregate(plan.CountDistinct.Of(layoutOf(v).key(v)))
		return newValue(true, newAlt(integerShape, count))
	case a.Func == "COUNT":
		return newValue(true, newAlt(integerShape, g.count(v.bound())))
	case a.Distinct:
		rows = g.firstOf(nil, v)
	}
	if iri, isNamed := strings.CutPrefix(a.Func, "<"); isNamed {
		return g.namedSetFunction(strings.TrimSuffix(iri, ">"), v, rows)
	}
	if a.Func == "GROUP_CONCAT" {
		joined := g.aggregate(plan.Flagged(0, schema.Text, "string_agg($1, $2)", plan.When(rows, str(v)), plan.Text(a.Separator)))
		return newValue(true, newAlt(shape.String, plan.Coalesce(joined, plan.Text(""))))
	}
	return g.sum(v, rows, a.Func == "AVG")
}

// firstOf is true in one row for each combination of the group's keys, some variables and a value.
func (g grouping) firstOf(names []string, v value) plan.Expr {
	partition := append(plan.ExprsOf(g.group.Keys), v.normal().args()...)
	for _, name := range names {
		partition = append(partition, g.vars[name].normal().args()...)
	}
	number := plan.Define("number", sorted("row_number() OVER (", partition, nil, ")", schema.Int, plan.Volatile))
	g.node = &plan.Extend{Input: g.node, Defs: []plan.Def{number}, Fence: true}
	return plan.Equal(number.Col, integer(1))
}

// sum is 0 without rows.
func (g grouping) sum(v value, rows plan.Expr, average bool) value {
	narrowest := shape.Integer
	if average {
		narrowest = shape.Decimal
	}
	alts := g.overNumbers(v, narrowest, func(n plan.Expr) plan.Expr { return g.total(n, rows, average) })
	if len(g.group.Keys) == 0 {
		alts = append(alts, newAlt(integerShape, integer(0)).when(plan.Equal(g.count(plan.True), integer(0))))
	}
	return newValue(false, alts...)
}

// overNumbers applies an aggregate in the widest type among the group's numbers. It is an error if any row has no number.
func (g grouping) overNumbers(v value, narrowest shape.Space, aggregate func(n plan.Expr) plan.Expr) []alt {
	numbers := numbersOf(v)
	var present []plan.Expr
	for _, n := range numbers {
		present = append(present, n.present())
	}
	sound := plan.Equal(g.count(plan.Not(plan.Or(present...))), integer(0))
	var alts []alt
	for i, widest := range numbers {
		var terms []plan.Expr
		for _, n := range numbers[:i+1] {
			terms = append(terms, n.expr)
		}
		total := widest
		total.expr, total.space = aggregate(plan.Coalesce(commonType(terms...)...)), max(total.space, narrowest)
		isWidest := plan.Equal(g.count(plan.Or(present[i+1:]...)), integer(0))
		if i > 0 {
			isWidest = plan.And(isWidest, plan.Less(integer(0), g.count(present[i])))
		}
		alts = append(alts, total.alt().when(plan.And(sound, isWidest)))
	}
	return alts
}

func (g grouping) total(n, rows plan.Expr, average bool) plan.Expr {
	n = plan.When(rows, n)
	sum := g.aggregate(plan.Sum.Of(n))
	switch {
	case !average:
		return sum
	case n.Type() == schema.Float:
		// PostgreSQL's avg also sums the squares, and raises if those overflow.
		return plan.SQL(schema.Float, "$1 / $2", sum, g.aggregate(plan.Count.Of(n)))
	}
	return quotient(sum, g.aggregate(plan.Count.Of(n)))
}

// extreme picks the least or the greatest term. SAMPLE may pick any, and takes the cheapest way.
func (g grouping) extreme(v value, function string) value {
	certain := v.certain && len(g.group.Keys) > 0
	order := sortKeys(v, function == "MAX")
	if args := v.args(); len(args) == 1 && (function == "SAMPLE" || len(order) == 1 && order[0].Expr == args[0]) {
		if picked, ok := extremeOf(function == "MAX").Try(args[0]); ok {
			return newValue(certain, newAlt(v.alts[0].Shape, g.aggregate(picked)))
		}
	}
	// Every argument must come from the same row, so no two terms may tie.
	order = append(order, plan.Order{Expr: layoutOf(v).key(v)})
	for _, a := range v.alts[min(1, len(v.alts)):] {
		order = append(order, plan.Order{Expr: a.active()})
	}
	picked := v.mapArgs(func(arg plan.Expr) plan.Expr {
		list := sorted("", nil, order, ")", arg.Type(), plan.IgnoresRepeats|plan.Picks)
		list.Parts, list.Args = append([]string{"(array_agg("}, list.Parts...), append([]plan.Expr{arg}, list.Args...)
		list.Parts[len(list.Args)] += " FILTER (WHERE "
		list.Args, list.Parts = append(list.Args, v.bound()), append(list.Parts, "))[1]")
		return g.aggregate(list)
	})
	return newValue(certain, picked.alts...)
}

func extremeOf(greatest bool) *plan.Func {
	if greatest {
		return plan.Max
	}
	return plan.Min
}
