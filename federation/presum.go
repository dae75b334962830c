package federation

import (
	"context"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// mostProbed bounds the parts of an expression that is offered to a source piece by piece.
const mostProbed = 200

// A presummer builds the partial grouping of one side of a join, and restates what lies above it.
type presummer struct {
	*cutter
	side
	own     plan.ColSet
	rows    plan.Node   // the side without its conditions
	kept    []plan.Expr // those of its conditions that the source cannot apply exactly
	partial *plan.Group
	// dropsRows is set if something above the partial grouping may yet drop a row.
	dropsRows bool
	failed    bool
}

func newPresummer(c *cutter, s side, isJoined bool) *presummer {
	inputs, conds := plan.Parts(s.node)
	p := &presummer{cutter: c, side: s, own: plan.SetOf(s.node), rows: s.node}
	if !p.canCount(s.node) && len(conds) > 0 {
		var sent []plan.Expr
		sent, p.kept = plan.Partition(conds, func(cond plan.Expr) bool { return p.canCount(plan.NewJoin(inputs, cond)) })
		p.rows = plan.NewJoin(inputs, sent...)
	}
	p.partial, p.dropsRows = &plan.Group{Input: p.rows}, isJoined || len(p.kept) > 0
	return p
}

func (p *presummer) canCount(n plan.Node) bool {
	return p.mayTake(&plan.Group{Input: n, Aggregates: []plan.Def{plan.Define("rows", plan.CountRows.Of())}})
}

// mayTake is true for a union, since each of its branches is asked later.
func (p *presummer) mayTake(g *plan.Group) bool {
	_, isUnion := g.Input.(*plan.Union)
	return isUnion || p.takes(g)
}

func (p *presummer) rewrite(ctx context.Context, g *plan.Group) (plan.Node, bool) {
	final := &plan.Group{}
	for _, key := range g.Keys {
		final.Keys = append(final.Keys, plan.Def{Col: key.Col, Expr: p.restate(key.Expr)})
	}
	for _, def := range g.Aggregates {
		final.Aggregates = append(final.Aggregates, plan.Def{Col: def.Col, Expr: p.total(def.Expr)})
	}
	var kept []plan.Expr
	for _, cond := range p.kept {
		kept = append(kept, p.restate(cond))
	}
	p.around(p.partial, p.restateCondition) // so that it has all its keys
	if len(p.partial.Keys) == 0 {
		// Without keys there is a row even if the side has none.
		kept = append(kept, plan.Less(plan.Const{T: schema.Int, Value: "0"}, p.part(plan.CountRows.Of())))
	}
	if p.failed || len(p.partial.Keys) > 0 && plan.IsUnique(p.rows, plan.ExprsOf(p.partial.Keys)) {
		return nil, false
	}
	var pushed plan.Node = p.partial
	if u, isUnion := p.rows.(*plan.Union); isUnion {
		var gains bool
		if pushed, gains = p.groupInBranches(ctx, p.partial, u); !gains {
			return nil, false
		}
	} else if !p.takes(p.partial) {
		return nil, false
	}
	final.Input = p.around(plan.Filter(pushed, kept...), p.restateCondition)
	return final, true
}

// isOwn reports whether e reads the side and nothing else, and may be computed for all its rows.
func (p *presummer) isOwn(e plan.Expr) bool {
	if plan.IsLarger(e, mostProbed) || !p.own.Covers(e) || !readsColumns(e) || !plan.IsMovable(e) {
		return false
	}
	return (!p.isPadded || p.own.NullWith(e)) && (!p.dropsRows || isHarmless(e, p.params))
}

// restate returns e over the keys of the partial grouping, and adds those: the largest parts of e that the source can compute.
func (p *presummer) restate(e plan.Expr) plan.Expr {
	if !p.own.Touches(e) {
		return e
	}
	if col, isCol := e.(*plan.Col); isCol {
		return p.partial.Key(col.Name, col)
	}
	if p.isOwn(e) && p.mayTake(&plan.Group{Input: p.rows, Keys: []plan.Def{plan.Define("key", e)}}) {
		return p.partial.Key("key", e)
	}
	call, isCall := e.(*plan.Call)
	if !isCall || call.Source != "" || showsSpelling(call) {
		p.failed = true
		return e
	}
	return plan.MapArgs(call, p.restate)
}

// restateCondition keeps the columns of an equality as they are, so that the keys of the join can narrow them.
func (p *presummer) restateCondition(cond plan.Expr) plan.Expr {
	equal, ok := plan.As(cond, plan.OpEqual)
	if !ok {
		return p.restate(cond)
	}
	return plan.MapArgs(equal, func(arg plan.Expr) plan.Expr {
		if col := keyColumn(arg); p.own[col] {
			return plan.Substitute(arg, map[*plan.Col]plan.Expr{col: p.restate(col)})
		}
		return p.restate(arg)
	})
}

// showsSpelling reports whether a call may tell apart values that fall into one group, as the text of 1.0 and of 1.00 does.
func showsSpelling(call *plan.Call) bool {
	return call.T == schema.Text && call.Flags&plan.Injective == 0 && slices.ContainsFunc(call.Args, func(arg plan.Expr) bool {
		return arg.Type() == schema.Numeric || arg.Type() == schema.Float || arg.Type() == schema.JSON
	})
}

// part returns the column of an aggregate of the partial grouping.
func (p *presummer) part(aggregate plan.Expr) *plan.Col {
	for _, def := range p.partial.Aggregates {
		if plan.Same(def.Expr, aggregate) {
			return def.Col
		}
	}
	def := plan.Define("part", aggregate)
	p.partial.Aggregates = append(p.partial.Aggregates, def)
	return def.Col
}

// weight returns the number of the side's rows that a row above it stands for.
func (p *presummer) weight() plan.Expr {
	if p.isPadded {
		return plan.Coalesce(p.part(plan.CountRows.Of()), plan.Const{T: schema.Int, Value: "1"})
	}
	return p.part(plan.CountRows.Of())
}

// total returns an aggregate over the partial groups that has the value of one over the rows.
func (p *presummer) total(aggregate plan.Expr) plan.Expr {
	call, ok := aggregate.(*plan.Call)
	if !ok {
		p.failed = true
		return aggregate
	}
	if call.Func == plan.CountRows {
		return plan.SumCounts.Of(p.weight())
	}
	_, combines := plan.Combined(call, plan.Null(call.T))
	if combines && p.isOwn(call.Args[0]) && p.mayTake(&plan.Group{Input: p.rows, Aggregates: []plan.Def{plan.Define("part", call)}}) {
		combined, _ := plan.Combined(call, p.part(call))
		return combined
	}
	switch {
	case call.Flags&plan.IgnoresRepeats != 0:
		return plan.MapArgs(call, p.restate)
	case call.Func == plan.Count:
		return plan.SumCounts.Of(plan.When(p.restate(plan.NotNull(call.Args[0])), p.weight()))
	case call.Func == plan.SumCounts:
		return plan.SumCounts.Of(plan.Multiply.Of(p.restate(call.Args[0]), p.weight()))
	case call.Func == plan.Sum:
		value, _ := plan.TryCast(p.restate(call.Args[0]), call.T)
		weight, _ := plan.TryCast(p.weight(), call.T)
		return plan.Sum.Of(plan.Multiply.Of(value, weight))
	}
	p.failed = true
	return aggregate
}

// isHarmless reports whether e may be computed for a row that is dropped later, because no row makes it raise an error.
// A numeric has room for 131,072 digits, which a short formula with short constants does not reach.
func isHarmless(e plan.Expr, params [][]string) bool {
	const mostParts, mostDigits = 40, 40
	if !plan.CanRaise(e) {
		return true
	}
	isLong := func(value string) bool { return len(value) > mostDigits || strings.ContainsAny(value, "eE") }
	return !plan.IsLarger(e, mostParts) && !plan.Has(e, func(part plan.Expr) bool {
		switch part := part.(type) {
		case plan.Const:
			return part.T == schema.Numeric && isLong(part.Value)
		case plan.Param:
			return part.T == schema.Numeric && slices.ContainsFunc(params[part.Index], isLong)
		case *plan.Call:
			isExact := part.T == schema.Numeric && (part.Func == plan.Add || part.Func == plan.Subtract || part.Func == plan.Multiply)
			return part.Flags&plan.MayRaise != 0 && !isExact
		}
		return false
	})
}
