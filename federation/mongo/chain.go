package mongo

import (
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// A chain is an offered plan that reads one scan, with its computed columns written into the expressions that read them.
type chain struct {
	scan   *plan.Scan
	levels []level
	lookup *lookup // or nil
	// conds apply to the groups of the last level, or without levels to the scan.
	conds []plan.Expr
	// rows is how many of the first rows matter, in this order. It is 0 if all do.
	rows  int64
	order []plan.Order

	definitions map[*plan.Col]plan.Expr
}

// A level is a grouping, and the conditions on what it groups.
type level struct {
	conds            []plan.Expr
	keys, aggregates []plan.Def
	group            *plan.Group // as it was offered
}

// mostParts bounds an expression once the computed columns are written into it.
const mostParts = 2000

func chainOf(n plan.Node) (*chain, bool) {
	c := &chain{definitions: map[*plan.Col]plan.Expr{}}
	slice, isSlice := n.(*plan.Slice)
	if !isSlice {
		return c, c.add(n)
	}
	c.rows = slice.Limit + slice.Offset
	if slice.Limit <= 0 || c.rows <= 0 || !c.add(slice.Input) {
		return nil, false
	}
	for _, key := range slice.Order {
		key.Expr = c.inline(key.Expr)
		c.order = append(c.order, key)
	}
	return c, true
}

func (c *chain) inline(e plan.Expr) plan.Expr { return plan.Substitute(e, c.definitions) }

func (c *chain) inlineAll(defs []plan.Def) []plan.Def {
	inlined := make([]plan.Def, len(defs))
	for i, def := range defs {
		inlined[i] = plan.Def{Col: def.Col, Expr: c.inline(def.Expr)}
	}
	return inlined
}

func (c *chain) add(n plan.Node) bool {
	if scan, ok := n.(*plan.Scan); ok {
		c.scan = scan
		return true
	}
	inputs := plan.Inputs(n)
	switch n.(type) {
	case *plan.Join, *plan.LeftJoin:
		if len(inputs) == 2 {
			return c.addLookup(n)
		}
	}
	if len(inputs) != 1 || !c.add(inputs[0]) {
		return false
	}
	if slices.ContainsFunc(plan.Exprs(n), func(e plan.Expr) bool { return !plan.IsMovable(e) || plan.IsLarger(c.inline(e), mostParts) }) {
		return false
	}
	switch n := n.(type) {
	case *plan.Join:
		for _, cond := range n.Conds {
			c.conds = append(c.conds, plan.Conjuncts(c.inline(cond))...)
		}
	case *plan.Extend:
		for _, def := range n.Defs {
			c.definitions[def.Col] = c.inline(def.Expr)
		}
	case *plan.Group:
		c.levels = append(c.levels, level{conds: c.conds, keys: c.inlineAll(n.Keys), aggregates: c.inlineAll(n.Aggregates), group: n})
		c.conds = nil
	default:
		return false
	}
	return true
}

// scanConds returns the conditions on the scan's own rows.
func (c *chain) scanConds() []plan.Expr {
	if len(c.levels) > 0 {
		return c.levels[0].conds
	}
	return c.conds
}

// origin returns the column of the scan that a column of the chain is, or nil.
func (c *chain) origin(e plan.Expr) *plan.Col {
	e = c.inline(e)
	for _, l := range slices.Backward(c.levels) {
		at := slices.IndexFunc(l.keys, func(key plan.Def) bool { return plan.Expr(key.Col) == e })
		if at < 0 {
			return nil
		}
		e = l.keys[at].Expr
	}
	col, _ := e.(*plan.Col)
	return col
}

// keyed returns the column of the scan that the keys of a join on one of the chain's columns narrow, or nil.
func (c *chain) keyed(col *plan.Col) *plan.Col {
	switch {
	case c.lookup != nil && col == c.lookup.local:
		return (&chain{levels: c.levels[:1]}).origin(col)
	case c.rows > 0:
		return nil
	}
	return c.origin(col)
}

// replaced returns n with another node in the place of one beneath it.
func replaced(n, old, other plan.Node) plan.Node {
	if n == old {
		return other
	}
	return plan.Map(n, func(input plan.Node) plan.Node { return replaced(input, old, other) }, nil)
}
