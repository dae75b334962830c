package federation

import (
	"context"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// planners holds, by name, the sources of a relation that take sub-plans.
type planners map[string]source.Planner

func (f *Federation) plannersOf(ctx context.Context, p *Plan) (planners, error) {
	found := planners{}
	for _, name := range p.sources {
		switch s := f.Sources[name].(type) {
		case source.Planner:
			found[name] = s
		case Site:
			traits, err := s.Traits(ctx)
			if err != nil {
				return nil, err
			}
			found[name] = sitePlanner{s, traits}
		}
	}
	return found, nil
}

// plannerOf returns the name of the source, other than the site, that may be offered n. It is empty if there is none.
func (c *cutter) plannerOf(n plan.Node) string {
	p := profileOf(n)
	if len(p.sources) != 1 || p.sources[0] == c.site.name || c.planners[p.sources[0]] == nil || p.inRecursion || len(plan.Free(n)) > 0 {
		return ""
	}
	return p.sources[0]
}

// offer returns the fragment for n if a source accepts it. The fragment is not yet a part of the execution.
func (c *cutter) offer(name string, n plan.Node, cols []*plan.Col) *fragment {
	remote, accepted := c.planners[name].Accept(source.Offer{Node: n, Columns: cols, Params: c.params})
	if !accepted {
		return nil
	}
	f := newFragment(name, n, cols, c.params)
	f.remote = remote
	f.finished = remote.Finish(f.read)
	// A subquery that is left for the site would still read the source.
	if len(profileOf(f.finished).sources) > 0 {
		return nil
	}
	return f
}

// takes reports whether a source would accept all of n.
func (c *cutter) takes(n plan.Node) bool {
	name := c.plannerOf(n)
	return name != "" && c.offer(name, n, plan.Outputs(n)) != nil
}

// offerJoin offers a source the first input, with as many of the others as it can join to it, and the conditions on those.
// It returns nil if the source does not even take the first.
func (c *cutter) offerJoin(name string, inputs []plan.Node, conds []plan.Expr) (f *fragment, taken []plan.Node) {
	peers := slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return c.plannerOf(n) != name })
	local, _ := plan.Partition(conds, plan.SetOf(peers...).Covers)
	local, _ = plan.Partition(local, func(cond plan.Expr) bool { return profileOfCondition(cond).within(name) && !plan.IsVolatile(cond) })
	try := func(group []plan.Node) *fragment {
		own, _ := plan.Partition(local, plan.SetOf(group...).Covers)
		if f := c.offerFiltered(name, group, own); f != nil {
			return f
		}
		if simple := settled(own); len(simple) < len(own) {
			return c.offerFiltered(name, group, simple)
		}
		return nil
	}
	linked, _ := plan.Connected(peers, local)
	if f := try(linked); f != nil || len(linked) == 1 {
		return f, linked
	}
	taken = linked[:1:1]
	f = try(taken)
	for _, next := range linked[1:] {
		larger := append(slices.Clip(taken), next)
		links, _ := plan.Partition(local, plan.SetOf(larger...).Covers)
		if _, apart := plan.Connected(larger, links); len(apart) > 0 {
			continue
		}
		if joined := try(larger); joined != nil {
			f, taken = joined, larger
		}
	}
	return f, taken
}

// offerFiltered leaves to a scan what it does as well, since scans can be shared and sampled.
func (c *cutter) offerFiltered(name string, inputs []plan.Node, conds []plan.Expr) *fragment {
	n := plan.NewJoin(inputs, conds...)
	if _, scans := c.Sources[name].(source.Scanner); scans && c.isPlainScan(n) {
		return nil
	}
	return c.offer(name, n, c.uses.Needed(n))
}

// isPlainScan reports whether a source.Scan can say all that n does.
func (c *cutter) isPlainScan(n plan.Node) bool {
	inputs, conds := plan.Parts(n)
	if len(inputs) != 1 {
		return false
	}
	scan, isScan := inputs[0].(*plan.Scan)
	return isScan && !slices.ContainsFunc(conds, func(cond plan.Expr) bool {
		_, ok := source.ConditionOf(cond, scan, c.params)
		return !ok
	})
}
