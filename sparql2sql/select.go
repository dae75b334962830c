package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// ordered is a relation whose ORDER BY, OFFSET and LIMIT are still to be applied.
type ordered struct {
	relation
	order         []plan.Order
	offset, limit int64
}

func unordered(r relation) ordered { return ordered{relation: r, limit: algebra.NoLimit} }

func (o ordered) isCut() bool { return o.offset > 0 || o.limit != algebra.NoLimit }

// sliced applies the modifiers of a subquery, whose order matters only to them.
func (o ordered) sliced() relation {
	if o.isCut() {
		o.node = &plan.Slice{Input: o.node, Order: o.order, Offset: o.offset, Limit: o.limit}
	}
	return o.relation
}

// selection translates the solution modifiers of section 18.2.5.
func (c *compiler) selection(p *algebra.Select, s scope) ordered {
	result := ordered{offset: p.Offset, limit: p.Limit}
	visible := append(slices.Clone(p.Vars), s.graph.Var)
	inner := scope{graph: s.graph, returned: map[string]bool{}, outer: s.outer.only(visible...), asSet: p.Distinct || s.asSet && !result.isCut()}
	for _, name := range p.Vars {
		inner.returned[name] = s.returned[name]
	}
	if !result.isCut() {
		inner.wanted = s.wanting(p.Vars).wanted
	}
	e := c.evaluator(c.splitByShape(p.Input, inner), inner)
	if p.Distinct && !slices.ContainsFunc(p.Order, func(key algebra.OrderKey) bool { return !readsOnly(key.Expr, p.Vars) }) {
		e.vars = e.vars.only(p.Vars...)
		e = c.evaluator(distinctOf(e.relation), inner)
		result.order = e.orderBy(p.Order)
		result.relation = e.relation
		return result
	}
	result.order = e.orderBy(p.Order)
	result.relation = relation{node: e.node, vars: e.vars.only(p.Vars...)}
	if p.Distinct {
		// A solution takes the place of its first occurrence.
		position := plan.Define("position", sorted("row_number() OVER (", nil, result.order, ")", schema.Int, plan.Volatile))
		result.node = &plan.Extend{Input: result.node, Defs: []plan.Def{position}, Fence: true}
		group, vars := groupOn(result.relation, result.vars.names())
		first := plan.Define("first", plan.Min.Of(position.Col))
		group.Keys, group.Aggregates = append(group.Keys, plan.Define("all", plan.True)), []plan.Def{first}
		result.relation, result.order = relation{node: group, vars: vars}, []plan.Order{{Expr: first.Col, NotNull: true}}
	}
	return result
}

func readsOnly(expr algebra.Expr, names []string) bool {
	switch e := expr.(type) {
	case algebra.Node:
		return !e.IsVar() || slices.Contains(names, e.Var)
	case *algebra.Call:
		return !slices.ContainsFunc(e.Args, func(arg algebra.Expr) bool { return !readsOnly(arg, names) })
	}
	return false
}

func (e *evaluator) orderBy(keys []algebra.OrderKey) []plan.Order {
	var order []plan.Order
	for _, key := range keys {
		order = append(order, sortKeys(e.value(key.Expr), key.Descending)...)
	}
	return order
}

// sortKeys orders terms as section 15.1 says: unbound, blank nodes, IRIs, and then literals by value.
func sortKeys(v value, descending bool) []plan.Order {
	var keys []plan.Order
	add := func(e plan.Expr, notNull bool) {
		if _, isConst := e.(plan.Const); !isConst {
			keys = append(keys, plan.Order{Expr: e, Descending: descending, NotNull: notNull})
		}
	}
	if len(groupBy(v.alts, rank)) > 1 {
		add(v.first(schema.Int, func(a alt) plan.Expr { return plan.When(a.active(), integer(rank(a))) }), v.certain)
	}
	needsText := false
	for _, alike := range groupBy(v.alts, rank) {
		if space := alike[0].Space(); space == shape.Unknown || space >= shape.Strings {
			needsText = true
			continue
		}
		values := make([]plan.Expr, len(alike))
		for i, a := range alike {
			values[i] = a.value()
			needsText = needsText || !a.Valid && values[i] != a.args[0]
		}
		add(plan.Coalesce(commonType(values...)...), alike[0].sure && values[0] == alike[0].args[0])
	}
	if needsText {
		add(layoutOf(v).sortText(v), v.certain)
	}
	return keys
}

// rank numbers the classes of terms that are ordered among themselves.
func rank(a alt) int {
	switch space := a.Space(); {
	case !isLiteral(a):
		return int(a.Kind)
	case space.IsNumeric():
		return int(shape.Literal) + 1
	case space == shape.Unknown || space >= shape.Strings:
		return int(shape.Literal) + int(shape.Strings)
	default:
		return int(shape.Literal) + int(space)
	}
}

func (l layout) sortText(v value) plan.Expr {
	return v.first(schema.Text, func(a alt) plan.Expr {
		if !isNamed(a) {
			return lexical(l.key(newValue(false, a)))
		}
		return a.form()
	})
}

// sorted returns the SQL before, PARTITION BY and ORDER BY clauses, and after, as one call.
func sorted(before string, partition []plan.Expr, order []plan.Order, after string, t schema.Type, flags plan.Flags) *plan.Call {
	call := &plan.Call{T: t, Flags: flags, Parts: []string{before}}
	add := func(lead string, e plan.Expr, trail string) {
		call.Parts[len(call.Args)] += lead
		call.Args, call.Parts = append(call.Args, e), append(call.Parts, trail)
	}
	lead := "PARTITION BY "
	for _, e := range partition {
		add(lead, e, "")
		lead = ", "
	}
	lead = " ORDER BY "
	for _, key := range order {
		trail := " NULLS FIRST"
		if key.Descending {
			trail = " DESC NULLS LAST"
		}
		if key.Expr.Type() == schema.Text {
			trail = ` COLLATE "C"` + trail
		}
		add(lead, key.Expr, trail)
		lead = ", "
	}
	call.Parts[len(call.Args)] += after
	return call
}
