package federation

import (
	"context"
	"slices"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A cutter replaces the fragments of one relation with what the site makes of their rows.
type cutter struct {
	*execution
	planners planners
	uses     plan.Uses
	params   [][]string
}

// cut finds the fragments, and returns the cuts.
func (e *execution) cut(ctx context.Context) ([]*plan.Query, error) {
	queries := make([]*plan.Query, len(e.statement.Relations))
	roots := make([]neighbourhood, len(queries))
	for i, r := range e.statement.Relations {
		q := r.Plan.query
		switch {
		case r.runsApart(e.statement.Query.Settings):
			queries[i] = e.runApart(r)
		case r.Plan.within(e.site.name):
			roots[i] = rootOf(q, r.Params)
		default:
			planners, err := e.plannersOf(ctx, r.Plan)
			if err != nil {
				return nil, err
			}
			c := &cutter{execution: e, planners: planners, params: r.Params}
			queries[i] = c.query(c.splitGroupsOf(ctx, r.Plan), e.joinsTo(i, roots))
			roots[i] = rootOf(queries[i], r.Params)
			if err := validated(queries[i]); err != nil {
				return nil, err
			}
		}
	}
	return queries, e.requirePostGIS(ctx, queries)
}

// validated checks, in tests, what the sources have left of a plan.
func validated(q *plan.Query) error {
	if testing.Testing() {
		return q.Validate()
	}
	return nil
}

// runApart makes a whole relation one fragment, which runs under the gateway's own settings.
func (e *execution) runApart(r Relation) *plan.Query {
	q, f := r.Plan.query, newFragment("", nil, nil, nil)
	for _, output := range q.Exprs[:r.Plan.columns+r.Plan.keys] {
		f.cols = append(f.cols, &plan.Col{T: output.Type()})
	}
	f.whole, f.finished = &r, f.read(f.cols)
	return &plan.Query{Branch: plan.Branch{Input: e.add(f, nil), Exprs: plan.ColExprs(f.cols)}, Names: q.Names}
}

// add makes a fragment a part of the execution, and returns what the site runs in its place.
func (e *execution) add(f *fragment, semiJoins []semiJoin) plan.Node {
	for _, s := range semiJoins {
		if !slices.Contains(f.cols, s.col) {
			continue
		}
		f.semiJoins = append(f.semiJoins, s)
		if s.probes {
			f.probed = append(f.probed, s.col)
		}
	}
	e.fragments = append(e.fragments, f)
	return f.finished
}

func (c *cutter) query(q *plan.Query, semiJoins []semiJoin) *plan.Query {
	c.uses = plan.UsesIn(q.Root())
	result := &plan.Query{Names: q.Names}
	if slice, ok := q.Input.(*plan.Slice); ok && len(slice.Order) > 0 {
		result.Input = c.sorted(slice, semiJoins)
	} else {
		result.Input = c.node(q.Input, semiJoins, nil)
	}
	for _, e := range q.Exprs {
		result.Exprs = append(result.Exprs, c.subqueries(nil)(e))
	}
	return result
}

// sorted cuts the root of a query whose order matters. Rows lose their order on the way, so the site sorts them.
func (c *cutter) sorted(slice *plan.Slice, semiJoins []semiJoin) plan.Node {
	if slice.Limit < 0 {
		if slice.Offset > 0 {
			semiJoins = nil
		}
		return plan.Map(slice, func(n plan.Node) plan.Node { return c.node(n, semiJoins, nil) }, c.subqueries(nil))
	}
	if name := c.plannerOf(slice); name != "" && !slices.ContainsFunc(plan.Exprs(slice), func(e plan.Expr) bool { return !plan.IsMovable(e) }) {
		read := plan.ColSet{}
		read.Add(plan.Exprs(slice)...)
		needed := c.uses.Needed(slice)
		cols := slices.DeleteFunc(slices.Clone(plan.Outputs(slice)), func(col *plan.Col) bool { return !read[col] && !slices.Contains(needed, col) })
		if f := c.offer(name, slice, cols); f != nil {
			return &plan.Slice{Input: c.add(f, nil), Order: slice.Order, Limit: -1}
		}
	}
	return c.slice(slice)
}

func (c *cutter) subqueries(outer *neighbourhood) func(plan.Expr) plan.Expr {
	return func(e plan.Expr) plan.Expr {
		return plan.InSubqueries(e, func(n plan.Node) plan.Node { return c.node(n, nil, outer) })
	}
}

// node cuts n. The join around a subquery is its outer neighbourhood.
func (c *cutter) node(n plan.Node, semiJoins []semiJoin, outer *neighbourhood) plan.Node {
	if profileOf(n).within(c.site.name) {
		return n
	}
	inputs, _ := plan.Parts(n)
	_, isScan := n.(*plan.Scan)
	_, isJoin := n.(*plan.Join)
	// A join is offered piece by piece, unless an input looks rows up for its neighbours and so needs its source's indexes.
	if !isScan && (!isJoin || slices.ContainsFunc(inputs, looksUp)) {
		if name := c.plannerOf(n); name != "" {
			if f := c.offer(name, n, c.uses.Needed(n)); f != nil {
				return c.add(f, semiJoins)
			}
		}
	}
	switch n := n.(type) {
	case *plan.Scan, *plan.Join:
		return c.join(n, semiJoins, outer)
	case *plan.LeftJoin:
		left := &neighbourhood{inputs: []plan.Node{c.left(n.Left, semiJoins, outer)}, params: c.params}
		right := c.node(n.Right, semiJoinsOn(n.Right, n.Conds, left), outer)
		return plan.Map(&plan.LeftJoin{Left: left.inputs[0], Right: right, Conds: n.Conds}, nil, c.subqueries(left))
	case *plan.Union:
		next := 0
		return plan.Map(n, func(input plan.Node) plan.Node {
			next++
			return c.node(input, through(semiJoins, n.Cols, n.Branches[next-1].Exprs), outer)
		}, c.subqueries(nil))
	case *plan.Group:
		semiJoins = through(semiJoins, plan.Outputs(n)[:len(n.Keys)], plan.ExprsOf(n.Keys))
	case *plan.Slice:
		return c.slice(n)
	case *plan.Recursive:
		semiJoins = nil
	}
	return plan.Map(n, func(input plan.Node) plan.Node { return c.node(input, semiJoins, outer) }, c.subqueries(nil))
}

func looksUp(n plan.Node) bool { return len(plan.Free(n)) > 0 && len(profileOf(n).sources) > 0 }

// left cuts the left of a left join. If that is a few of the site's own rows, they are
// fetched like another source's, so that the keys for the right come from the very same rows.
func (c *cutter) left(n plan.Node, semiJoins []semiJoin, outer *neighbourhood) plan.Node {
	slice, isSlice := n.(*plan.Slice)
	isFew := isSlice && slice.Limit >= 0 && slice.Limit <= mostKeys
	if isFew && len(plan.Free(n)) == 0 && c.planners[c.site.name] != nil && profileOf(n).within(c.site.name) {
		if f := c.offer(c.site.name, n, c.uses.Needed(n)); f != nil {
			return c.add(f, nil)
		}
	}
	return c.node(n, semiJoins, outer)
}

// join sends to each source the inputs that it can join by itself, with the conditions on them.
func (c *cutter) join(n plan.Node, semiJoins []semiJoin, outer *neighbourhood) plan.Node {
	inputs, all := plan.Parts(n)
	inputs, conds := c.joinScans(inputs, all), all
	here := &neighbourhood{params: c.params}
	for len(inputs) > 0 {
		f, taken := c.fragmentAt(inputs, conds)
		wanted := slices.Concat(semiJoins, semiJoinsOn(plan.NewJoin(taken), all, here, outer))
		if f == nil {
			here.inputs = append(here.inputs, c.node(taken[0], wanted, outer))
		} else {
			here.inputs = append(here.inputs, c.add(f, wanted))
		}
		if f != nil && f.remote != nil {
			_, applied := plan.Parts(f.node)
			_, conds = plan.Partition(conds, func(cond plan.Expr) bool { return slices.Contains(applied, cond) })
		}
		inputs = slices.DeleteFunc(slices.Clone(inputs), func(n plan.Node) bool { return slices.Contains(taken, n) })
	}
	here.conds = settled(conds)
	return plan.Map(&plan.Join{Inputs: here.inputs, Conds: conds}, nil, c.subqueries(here))
}

// fragmentAt returns the fragment that holds the first input, and all the inputs that it holds. It is nil if there is none.
func (c *cutter) fragmentAt(inputs []plan.Node, conds []plan.Expr) (*fragment, []plan.Node) {
	if name := c.plannerOf(inputs[0]); name != "" {
		if f, taken := c.offerJoin(name, inputs, conds); f != nil {
			return f, taken
		}
	}
	scan, isScan := inputs[0].(*plan.Scan)
	if !isScan || scan.Table.Source == "" || scan.Table.Source == c.site.name {
		return nil, inputs[:1]
	}
	own, _ := plan.Partition(conds, plan.SetOf(scan).Covers)
	// The site checks the conditions again, so it reads their columns too.
	cols := slices.DeleteFunc(slices.Clone(scan.Cols), func(col *plan.Col) bool { return c.uses[col] == 0 })
	f := newFragment(scan.Table.Source, plan.Filter(scan, own...), cols, c.params)
	f.finished = f.read(cols)
	return f, inputs[:1]
}

// joinerOf returns a source that joins tables though it takes no sub-plans.
func (c *cutter) joinerOf(name string) (source.Joiner, bool) {
	joiner, ok := c.Sources[name].(source.Joiner)
	return joiner, ok && c.planners[name] == nil
}
