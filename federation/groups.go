package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// splitGroupsOf returns a query in which each grouping that no source can do whole has a partial one that a source can.
func (c *cutter) splitGroupsOf(ctx context.Context, p *Plan) *plan.Query {
	if !p.groups || len(c.planners) == 0 {
		return p.query
	}
	q := *p.query
	q.Input = c.splitGroups(ctx, q.Input)
	return &q
}

func (c *cutter) splitGroups(ctx context.Context, n plan.Node) plan.Node {
	if _, isRecursive := n.(*plan.Recursive); isRecursive || !profileOf(n).groups || profileOf(n).within(c.site.name) {
		return n
	}
	if g, ok := n.(*plan.Group); ok {
		if pushed, ok := c.pushGroup(ctx, g); ok {
			return pushed
		}
	}
	return plan.Map(n, func(input plan.Node) plan.Node { return c.splitGroups(ctx, input) }, nil)
}

// pushGroup returns g in a form of which a source does all or a part, if there is one.
func (c *cutter) pushGroup(ctx context.Context, g *plan.Group) (plan.Node, bool) {
	if c.takes(g) {
		return g, true
	}
	if g.Streams || len(g.Keys)+len(g.Aggregates) == 0 || len(plan.Free(g)) > 0 || profileOf(g).volatile {
		return nil, false
	}
	g = withoutExtends(g)
	if u, ok := g.Input.(*plan.Union); ok {
		return c.groupInBranches(ctx, g, u)
	}
	return c.groupBeneathJoin(ctx, g)
}

// withoutExtends writes the computed columns that a grouping reads into its own expressions.
func withoutExtends(g *plan.Group) *plan.Group {
	extend, ok := g.Input.(*plan.Extend)
	if !ok || extend.Fence {
		return g
	}
	definitions := map[*plan.Col]plan.Expr{}
	for _, def := range extend.Defs {
		definitions[def.Col] = plan.Substitute(def.Expr, definitions)
	}
	inlined, _ := plan.Map(g, func(plan.Node) plan.Node { return extend.Input },
		func(e plan.Expr) plan.Expr { return plan.Substitute(e, definitions) }).(*plan.Group)
	return withoutExtends(inlined)
}

// groupInBranches has each branch of a union total its own rows.
//
//	before: Group(k; sum(v))(Union(a | b))
//	after:  Group(k; sum(p))(Union(Group(k; p = sum(v))(a) | Group(k; p = sum(v))(b)))
func (c *cutter) groupInBranches(ctx context.Context, g *plan.Group, u *plan.Union) (plan.Node, bool) {
	partial, final, ok := plan.Split(g)
	if !ok {
		return nil, false
	}
	parts, gains := &plan.Union{Cols: plan.Outputs(partial)}, false
	for _, b := range u.Branches {
		by := map[*plan.Col]plan.Expr{}
		for i, col := range u.Cols {
			by[col] = b.Exprs[i]
		}
		restated := func(defs []plan.Def) (own []plan.Def) {
			for _, def := range defs {
				own = append(own, plan.Def{Col: &plan.Col{Name: def.Col.Name, T: def.Col.T}, Expr: plan.Substitute(def.Expr, by)})
			}
			return own
		}
		own := &plan.Group{Input: b.Input, Keys: restated(partial.Keys), Aggregates: restated(partial.Aggregates)}
		branch := plan.Branch{Input: own, Exprs: plan.ColExprs(plan.Outputs(own))}
		if !profileOf(own).within(c.site.name) {
			if pushed, ok := c.pushGroup(ctx, own); ok {
				branch.Input, gains = pushed, true
			} else {
				own.Input = c.splitGroups(ctx, b.Input)
			}
		}
		parts.Branches = append(parts.Branches, branch)
	}
	final.Input = parts
	return final, gains
}

// A side is the inputs of a join that lie in one source, with the conditions on them alone.
type side struct {
	node plan.Node
	// isPadded is set if an outer join may put NULL in its columns.
	isPadded bool
	// around returns the whole join with another node in this one's place, and with its other conditions restated.
	around func(plan.Node, func(plan.Expr) plan.Expr) plan.Node
}

// sidesOf returns the sides of n that do not lie at the site.
func (c *cutter) sidesOf(n plan.Node) []side {
	if profileOf(n).within(c.site.name) {
		return nil
	}
	_, isUnion := n.(*plan.Union)
	if c.plannerOf(n) != "" && c.totalsJoin(n) || isUnion && len(plan.Free(n)) == 0 {
		return []side{{node: n, around: func(other plan.Node, _ func(plan.Expr) plan.Expr) plan.Node { return other }}}
	}
	inputs := plan.Inputs(n)
	if slices.ContainsFunc(inputs, func(input plan.Node) bool { return len(plan.Free(input)) > 0 }) {
		return nil
	}
	switch n := n.(type) {
	case *plan.LeftJoin:
		return c.sidesWithin(n, inputs)
	case *plan.Join:
		bySource := c.bySource(n)
		return c.sidesWithin(bySource, bySource.Inputs)
	}
	return nil
}

// totalsJoin is false if n joins tables of a source that would not total that join. Each of them is then a side.
func (c *cutter) totalsJoin(n plan.Node) bool {
	if len(plan.Inputs(n)) < 2 {
		return true
	}
	if j, ok := n.(*plan.Join); ok {
		links, _ := plan.Partition(j.Conds, func(cond plan.Expr) bool {
			_, isEqual := plan.As(cond, plan.OpEqual)
			return isEqual && !slices.ContainsFunc(j.Inputs, func(input plan.Node) bool { return plan.SetOf(input).Covers(cond) })
		})
		n = plan.NewJoin(j.Inputs, links...)
	} else if _, isLeftJoin := n.(*plan.LeftJoin); !isLeftJoin {
		return true
	}
	return c.takes(&plan.Group{Input: n, Aggregates: []plan.Def{plan.Define("rows", plan.CountRows.Of())}})
}

func (c *cutter) sidesWithin(join plan.Node, inputs []plan.Node) (sides []side) {
	_, isOuter := join.(*plan.LeftJoin)
	for i, input := range inputs {
		for _, inner := range c.sidesOf(input) {
			around := func(other plan.Node, restate func(plan.Expr) plan.Expr) plan.Node {
				return plan.Map(join, func(n plan.Node) plan.Node {
					if n == input {
						return inner.around(other, restate)
					}
					return n
				}, restate)
			}
			sides = append(sides, side{node: inner.node, isPadded: inner.isPadded || isOuter && i == 1, around: around})
		}
	}
	return sides
}

// bySource returns a join in which the linked inputs of each source, with their conditions, have become one.
func (c *cutter) bySource(j *plan.Join) *plan.Join {
	result := &plan.Join{Conds: j.Conds}
	for inputs := j.Inputs; len(inputs) > 0; {
		name, group := c.plannerOf(inputs[0]), inputs[:1]
		var own []plan.Expr
		if name != "" {
			peers := slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return c.plannerOf(n) != name })
			local, _ := plan.Partition(settled(result.Conds), plan.SetOf(peers...).Covers)
			group, _ = plan.Connected(peers, local)
			if own, _ = plan.Partition(local, plan.SetOf(group...).Covers); !c.totalsJoin(plan.NewJoin(group, own...)) {
				group = inputs[:1]
				own, _ = plan.Partition(local, plan.SetOf(group...).Covers)
			}
			_, result.Conds = plan.Partition(result.Conds, func(cond plan.Expr) bool { return slices.Contains(own, cond) })
		}
		result.Inputs = append(result.Inputs, plan.NewJoin(group, own...))
		inputs = slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return slices.Contains(group, n) })
	}
	return result
}

// groupBeneathJoin has the largest side of a join total its rows first, by all that the rest of the plan reads of them.
// A source that holds the whole input, but cannot compute some expression, is such a side too: it groups by that expression's columns.
//
//	before: Group(d.label; sum(f.v), count(*))(Join(fact f, dim d, f.k = d.k))
//	after:  Group(d.label; sum(p), sum_counts(n))(Join(Group(f.k; p = sum(f.v), n = count(*))(fact f), dim d, k = d.k))
func (c *cutter) groupBeneathJoin(ctx context.Context, g *plan.Group) (plan.Node, bool) {
	var largest side
	most := 0.0
	for _, s := range c.sidesOf(g.Input) {
		if rows := c.estimate(ctx, s.node); largest.node == nil || rows > most {
			largest, most = s, rows
		}
	}
	if largest.node == nil {
		return nil, false
	}
	isJoined := largest.node != g.Input
	// Totals of a small side spare little, and make the site weigh every row of the large one.
	if isJoined && (len(g.Aggregates) == 0 || most < c.estimateAtSite(ctx, g.Input) && !totalsOver(g, largest.node)) {
		return nil, false
	}
	return newPresummer(c, largest, isJoined).rewrite(ctx, g)
}

// estimateAtSite returns the rows of the largest table of the site in n.
func (c *cutter) estimateAtSite(ctx context.Context, n plan.Node) (rows float64) {
	for _, table := range profileOf(n).tables {
		if table.Source == c.site.name {
			rows = max(rows, c.estimate(ctx, &plan.Scan{Table: table}))
		}
	}
	return rows
}

// totalsOver reports whether the aggregates of g read no columns but those of n.
func totalsOver(g *plan.Group, n plan.Node) bool {
	_, others := plan.Partition(plan.ExprsOf(g.Aggregates), plan.SetOf(n).Covers)
	return len(others) == 0
}
