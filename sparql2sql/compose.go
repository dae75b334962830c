package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Composition is a plan over the columns of relations, such as the one that a client's SQL is lifted to.
type Composition struct {
	Plan *plan.Query
	// Inputs gives the relation behind each table that the plan scans.
	Inputs map[*schema.Table]*Relation
	// IsLast is set if nothing is computed from its rows.
	IsLast bool
}

// Compose unfolds the inputs into one relation. A column keeps its terms, so IRIs are joined, grouped and looked up
// by their keys. The relation serves all values of the plan's parameters for which its Lookups give the same key.
func (p Composition) Compose(values [][]string) (*Relation, *Lookups) {
	root := p.Plan.Root()
	c := &composer{
		Composition: p, uses: plan.UsesIn(root), terms: map[*plan.Col]term{}, lookups: &Lookups{},
		restrictor: restrictor{builds: true, params: slices.Clip(values)}, mayRaise: raisesIn(root),
	}
	rows := c.node(p.Plan.Input)
	terms := make([]term, len(p.Plan.Exprs))
	for i, e := range p.Plan.Exprs {
		terms[i] = c.term(e)
		if plan.CanRaise(terms[i].output) && (!p.IsLast || !rows.isCut() && len(rows.order) > 0) {
			rows = rows.fenced()
		}
	}
	r := over(rows.ordered)
	r.params, r.parts = len(c.params), c.parts
	for i, t := range terms {
		r.add(p.Plan.Names[i], t.value, t.output)
	}
	return r, c.lookups
}

// Lookups are the tests of a composed relation that compare terms with parameters. They look the terms up by their arguments.
type Lookups struct{ all []lookup }

type lookup struct {
	value   value
	against []plan.Expr
}

// Bind returns the relation's parameters for some values of the plan's, and a key for the form that these give it.
func (l *Lookups) Bind(values [][]string) (key string, params [][]string) {
	b := restrictor{params: slices.Clip(values)}
	for _, test := range l.all {
		b.note(';', 0)
		b.invert(test.value, textsOf(test.against, values))
	}
	return string(b.key), b.params
}

func textsOf(exprs []plan.Expr, values [][]string) (texts []string) {
	for _, e := range exprs {
		if param, ok := e.(plan.Param); ok {
			texts = append(texts, values[param.Index]...)
		} else {
			texts = append(texts, e.(plan.Const).Value)
		}
	}
	return texts
}

// A term is what a column of a Composition has become.
type term struct {
	output plan.Expr
	value  value // unbound unless the column is a relation's own
}

// An inputUse is one mention of an input, with the columns that are read.
type inputUse struct {
	relation *Relation
	columns  []int
}

type composer struct {
	Composition
	restrictor
	uses     plan.Uses
	terms    map[*plan.Col]term
	lookups  *Lookups
	parts    []inputUse
	mayRaise bool // some expression of the plan does
	// subqueryHides is set when a subquery is met that hides rows.
	subqueryHides bool
}

// composed is the rows of a node. Their order lasts for as long as they are only filtered and cut, as it does in PostgreSQL.
type composed struct {
	ordered
	// hides is set if it reads rows that it does not expose, and no fence is above them. raises is set if it may raise an error.
	hides, raises bool
}

func composedOf(n plan.Node) composed { return composed{ordered: unordered(relation{node: n})} }

// applied returns the rows with their OFFSET and LIMIT in the plan.
func (r composed) applied() composed {
	rows := composedOf(r.sliced().node)
	rows.order, rows.hides, rows.raises = r.order, r.hides && !r.isCut(), r.raises
	return rows
}

func (c *composer) node(n plan.Node) composed {
	switch n := n.(type) {
	case *plan.Scan:
		return c.scan(n)
	case *plan.Join:
		return c.join(n)
	case *plan.LeftJoin:
		return c.leftJoin(n)
	case *plan.Extend:
		return c.extend(n)
	case *plan.Group:
		return c.group(n)
	}
	return c.slice(n.(*plan.Slice))
}

func (c *composer) scan(n *plan.Scan) composed {
	r := c.Inputs[n.Table]
	rows, restate := composed{ordered: r.rows}, func(e plan.Expr) plan.Expr { return e }
	if slices.ContainsFunc(c.parts, func(p inputUse) bool { return p.relation == r }) {
		var copies map[*plan.Col]plan.Expr
		rows.node, copies = plan.Copy(rows.node)
		restate = func(e plan.Expr) plan.Expr { return plan.InSubqueries(plan.Substitute(e, copies), copied) }
	}
	rows.order = slices.Clone(rows.order)
	for i := range rows.order {
		rows.order[i].Expr = restate(rows.order[i].Expr)
	}
	use := inputUse{relation: r, columns: []int{}}
	for i, col := range n.Cols {
		if c.uses[col] > 0 {
			c.terms[col], use.columns = term{restate(r.outputs[i]), r.values[i].mapArgs(restate)}, append(use.columns, i)
		}
	}
	c.parts, rows.hides = append(c.parts, use), c.mayRaise && r.HidesRows(use.columns)
	return rows
}

func copied(n plan.Node) plan.Node {
	n, _ = plan.Copy(n)
	return n
}

func (c *composer) join(n *plan.Join) composed {
	inputs := make([]composed, len(n.Inputs))
	for i, input := range n.Inputs {
		inputs[i] = c.node(input).applied()
	}
	conds, hides := c.conditions(n.Conds)
	rows := guardedJoin(inputs, conds, hides)
	if len(inputs) == 1 {
		rows.order = inputs[0].order
	}
	return rows
}

// conditions also reports whether a subquery among them hides rows.
func (c *composer) conditions(conds []plan.Expr) (composed []plan.Expr, hides bool) {
	outer := c.subqueryHides
	c.subqueryHides = false
	for _, cond := range conds {
		composed = append(composed, c.expr(cond, true))
	}
	hides, c.subqueryHides = c.subqueryHides, outer
	return plan.Conjuncts(composed...), hides
}

func (c *composer) leftJoin(n *plan.LeftJoin) composed {
	left, right := c.node(n.Left).applied(), c.node(n.Right).applied()
	raises := left.raises || right.raises || slices.ContainsFunc(n.Conds, plan.CanRaise)
	if raises {
		left, right = left.fenced(), right.fenced()
	}
	// The conditions read the right side as it is. Above the join, each of its values must become NULL with its columns.
	conds, hides := c.conditions(n.Conds)
	own, padding := plan.SetOf(right.node), &plan.Extend{Input: right.node}
	padded := func(e plan.Expr) plan.Expr {
		if own.NullWith(e) {
			return e
		}
		def := plan.Define("value", e)
		padding.Defs = append(padding.Defs, def)
		return def.Col
	}
	for _, col := range plan.Outputs(n.Right) {
		if t, isUsed := c.terms[col]; isUsed && col.T == schema.Text && len(t.value.alts) > 0 {
			v := newValue(false, t.value.mapArgs(padded).alts...)
			c.terms[col] = term{typed(v, schema.Text), v}
		} else if isUsed {
			c.terms[col] = term{output: padded(t.output)}
		}
	}
	if len(padding.Defs) > 0 {
		right.node = padding
	}
	rows := composedOf(&plan.LeftJoin{Left: left.node, Right: right.node, Conds: conds})
	rows.hides, rows.raises = left.hides || right.hides || hides, raises
	return rows
}

func (c *composer) extend(n *plan.Extend) composed {
	rows := c.node(n.Input).applied()
	if n.Fence {
		rows.hides = true
		return rows.fenced()
	}
	extend := &plan.Extend{}
	for _, def := range n.Defs {
		if c.uses[def.Col] == 0 {
			continue
		}
		if plan.CanRaise(def.Expr) {
			rows = rows.fenced()
			rows.raises = true
		}
		own := plan.Define(def.Col.Name, c.expr(def.Expr, false))
		extend.Defs, c.terms[def.Col] = append(extend.Defs, own), term{output: own.Col}
	}
	extend.Input, rows.node = rows.node, extend
	return rows
}

func (c *composer) group(n *plan.Group) composed {
	input := c.node(n.Input).applied()
	group := &plan.Group{}
	for _, key := range n.Keys {
		t := c.term(key.Expr)
		if v, ok := t.value.identified(); ok && key.Col.T == schema.Text {
			v = v.mapArgs(func(arg plan.Expr) plan.Expr { return group.Key(key.Col.Name, arg) })
			c.terms[key.Col] = term{typed(v, schema.Text), v}
		} else {
			c.terms[key.Col] = term{output: group.Key(key.Col.Name, t.output)}
		}
	}
	// PostgreSQL may sort a table by the keys before it joins it. Other aggregates see only finished rows.
	sorted := plan.ExprsOf(group.Keys)
	for _, def := range n.Aggregates {
		own := plan.Define(def.Col.Name, c.aggregate(def.Expr))
		if _, isDistinct := plan.CallOf(own.Expr, plan.CountDistinct); isDistinct {
			sorted = append(sorted, own.Expr)
		}
		group.Aggregates, c.terms[def.Col] = append(group.Aggregates, own), term{output: own.Col}
	}
	if slices.ContainsFunc(sorted, plan.CanRaise) {
		input = input.fenced()
	}
	group.Input = input.node
	rows := composedOf(group)
	rows.hides, rows.raises = input.hides && len(n.Keys) > 0, input.raises || slices.ContainsFunc(plan.Exprs(group), plan.CanRaise)
	return rows
}

// aggregate counts IRIs without building them.
func (c *composer) aggregate(e plan.Expr) plan.Expr {
	call, ok := e.(*plan.Call)
	if !ok || call.Func != plan.Count && call.Func != plan.CountDistinct {
		return c.expr(e, false)
	}
	filter, arg := plan.True, call.Args[0]
	if when, ok := plan.As(arg, plan.OpIf); ok && plan.IsNull(when.Args[2]) {
		filter, arg = when.Args[0], when.Args[1]
	}
	col, _ := arg.(*plan.Col)
	v, isIdentified := c.terms[col].value.identified()
	switch {
	case !isIdentified || call.Func == plan.CountDistinct && len(v.args()) > 1:
		return c.expr(e, false)
	case call.Func == plan.CountDistinct:
		return plan.CountDistinct.Of(plan.When(c.expr(filter, true), v.args()[0]))
	}
	return plan.Count.Of(plan.When(plan.And(c.expr(filter, true), v.bound()), plan.True))
}

func (c *composer) slice(n *plan.Slice) composed {
	rows := c.node(n.Input)
	if len(n.Order) == 0 && n.Offset == 0 && n.Limit >= 0 && rows.limit >= 0 {
		rows.limit = min(rows.limit, n.Limit)
		return rows
	}
	rows = rows.applied()
	if len(n.Order) > 0 {
		rows.order = slices.Clone(n.Order)
		for i, key := range n.Order {
			rows.order[i].Expr = c.expr(key.Expr, false)
		}
	}
	if slices.ContainsFunc(plan.Exprs(n), plan.CanRaise) {
		rows = rows.fenced()
		rows.raises = true
	}
	rows.offset, rows.limit = n.Offset, n.Limit
	return rows
}

func (c *composer) term(e plan.Expr) term {
	if col, ok := e.(*plan.Col); ok {
		return c.terms[col]
	}
	return term{output: c.expr(e, false)}
}

// expr restates an expression over raw columns. With isCondition, it matters only whether it is true.
func (c *composer) expr(e plan.Expr, isCondition bool) plan.Expr {
	switch e := e.(type) {
	case *plan.Col:
		return c.terms[e].output
	case *plan.Exists:
		// The same subquery may stand in several places.
		terms := maps.Clone(c.terms)
		rows := c.node(e.Input).applied()
		c.terms, c.subqueryHides = terms, c.subqueryHides || rows.hides
		return plan.NewExists(rows.node)
	case *plan.Call:
		if test := c.testOfTerms(e, isCondition); test != nil {
			return test
		}
		areConditions, isTest := e.Op == plan.OpIsTrue || isCondition && (e.Op == plan.OpAnd || e.Op == plan.OpOr), e.Op == plan.OpIf
		return plan.MapArgs(e, func(arg plan.Expr) plan.Expr {
			arg, isTest = c.expr(arg, areConditions || isTest), false
			return arg
		})
	}
	return e
}

// testOfTerms restates a test of a column of text as one of the arguments of its terms, or returns nil.
func (c *composer) testOfTerms(call *plan.Call, isCondition bool) plan.Expr {
	if call.Op != plan.OpEqual && call.Op != plan.OpIn && call.Op != plan.OpNotNull {
		return nil
	}
	args := call.Args
	if call.Op == plan.OpEqual && isValue(args[0]) {
		args = []plan.Expr{args[1], args[0]}
	}
	col, _ := args[0].(*plan.Col)
	t := c.terms[col]
	switch {
	case len(t.value.alts) == 0 || col.T != schema.Text:
		return nil
	case call.Op == plan.OpNotNull:
		return t.value.bound()
	case !slices.ContainsFunc(args[1:], func(arg plan.Expr) bool { return !isValue(arg) }):
		return c.lookUp(t, args[1:], isCondition)
	}
	other, _ := args[1].(*plan.Col)
	left, right := keysOf(t.value, c.terms[other].value)
	if left == nil || !isCondition {
		return nil
	}
	equalities := make([]plan.Expr, len(left))
	for i := range left {
		equalities[i] = plan.Equal(left[i], right[i])
	}
	return plan.And(equalities...)
}

func isValue(e plan.Expr) bool {
	switch e := e.(type) {
	case plan.Param:
		return e.Index >= 0
	case plan.Const:
		return !e.Null
	}
	return false
}

// lookUp tests a term against some texts by the arguments that would build them.
func (c *composer) lookUp(t term, against []plan.Expr, isCondition bool) plan.Expr {
	if first := t.value.alts[0]; len(t.value.alts) == 1 && !first.Rest && t.output == first.args[0] {
		return nil
	}
	c.lookups.all = append(c.lookups.all, lookup{t.value, against})
	c.conds, c.isLoose = nil, false
	c.invert(t.value, textsOf(against, c.params))
	test := c.conds[0]
	if c.isLoose {
		test = plan.And(test, plan.In(t.output, against...))
	}
	if isCondition || len(t.value.args()) == 1 && test != plan.False {
		return test
	}
	return plan.When(t.value.bound(), plan.IsTrue(test))
}
