package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

const (
	// fewestArms is how often a join must read one table by one column before it is staged.
	fewestArms = 7
	// stageWidth is how many inputs a stage adds to the one before it.
	stageWidth = 4
)

// stageStars joins a table without a key to itself a few scans at a time, and removes duplicates after each stage.
//
//	before: Distinct(Join(t1, …, t12, t1.id = t2.id, …))
//	after:  Distinct(Join(Distinct(Join(Distinct(Join(t1, …, t4)), t5, …, t8)), t9, …, t12))
//
// PostgreSQL's search for a join order, and the duplicates where rows share an id, both grow exponentially with the scans.
// The most restricted inputs come first, and every stage meets plain scans, so their indexes still serve.
// It would be wrong beneath an aggregate that counts repeats.
func (o *optimizer) stageStars(n plan.Node) plan.Node {
	n = plan.Map(n, o.stageStars, nil)
	g, ok := n.(*plan.Group)
	if !ok || slices.ContainsFunc(g.Aggregates, countsRepeats) {
		return n
	}
	j, ok := g.Input.(*plan.Join)
	if !ok || !hasStar(j) || len(freeIn(j.Inputs)) > 0 || slices.ContainsFunc(slices.Concat(j.Conds, plan.Exprs(g)), plan.IsVolatile) {
		return n
	}
	s := &staging{group: g, rest: slices.Clone(j.Inputs), conds: j.Conds}
	for len(s.rest) > stageWidth {
		if !s.addStage() {
			return n
		}
	}
	o.fire("stageStars")
	return &plan.Group{Input: plan.NewJoin(slices.Concat(s.inputs, s.rest), s.conds...), Keys: s.group.Keys, Aggregates: s.group.Aggregates, Streams: g.Streams}
}

func countsRepeats(aggregate plan.Def) bool {
	call, ok := aggregate.Expr.(*plan.Call)
	return !ok || call.Flags&plan.IgnoresRepeats == 0
}

func hasStar(j *plan.Join) bool {
	if len(j.Inputs) < fewestArms {
		return false
	}
	type arm struct {
		table  *schema.Table
		column int
		class  plan.Expr
	}
	joins, _ := plan.Partition(j.Conds, equatesColumns)
	classes, arms := equalitiesOf(joins), map[arm]int{}
	for _, input := range j.Inputs {
		scan, ok := input.(*plan.Scan)
		for i := 0; ok && i < len(scan.Cols); i++ {
			own := arm{scan.Table, i, classes.find(scan.Cols[i])}
			if arms[own]++; arms[own] == fewestArms {
				return true
			}
		}
	}
	return false
}

// A staging is a grouped join, part of which has been made into stages.
type staging struct {
	group  *plan.Group // for its expressions
	inputs []plan.Node // of the stage that is being made; the first is the stage before
	rest   []plan.Node
	conds  []plan.Expr // that no stage has applied
}

// addStage reports false if what the later ones need cannot pass through a DISTINCT unharmed.
func (s *staging) addStage() bool {
	// A condition in a source's own words reads its tables as they are stored, so they stay in one stage.
	isSplit := func(cond plan.Expr) bool {
		own := plan.SetOf(s.inputs...)
		return plan.SourceOf(cond) != "" && own.Touches(cond) && !own.Covers(cond)
	}
	for added := 0; len(s.rest) > 0 && (added < stageWidth || slices.ContainsFunc(s.conds, isSplit)); added++ {
		at := s.next()
		s.inputs, s.rest = append(s.inputs, s.rest[at]), without(s.rest, at)
	}
	own := plan.SetOf(s.inputs...)
	applied, later := plan.Partition(s.conds, own.Covers)
	stage := &plan.Group{Input: plan.NewJoin(s.inputs, applied...), Streams: s.group.Streams}
	isExact := true
	carry := func(e plan.Expr) plan.Expr {
		at := slices.IndexFunc(stage.Keys, func(key plan.Def) bool { return key.Expr == e })
		if at < 0 {
			at, stage.Keys = len(stage.Keys), append(stage.Keys, plan.Define("key", e))
		}
		return stage.Keys[at].Col
	}
	above := func(e plan.Expr) plan.Expr {
		if own.Touches(e) && own.Covers(e) && plan.IsMovable(e) && !plan.CanRaise(e) && slices.Contains(plan.ExprsOf(s.group.Keys), e) {
			return carry(e)
		}
		by := map[*plan.Col]plan.Expr{}
		plan.EachCol(e, func(col *plan.Col) {
			if own[col] {
				// Equal values of these types may be written differently, which an expression could tell.
				isLossy := col.T == schema.Numeric || col.T == schema.Float || col.T == schema.JSON
				by[col], isExact = carry(col), isExact && (!isLossy || equatesColumns(e))
			}
		})
		return plan.Substitute(e, by)
	}
	s.conds = nil
	for _, cond := range later {
		s.conds = append(s.conds, above(cond))
	}
	s.group = plan.Map(s.group, nil, above).(*plan.Group)
	s.inputs = []plan.Node{stage}
	return isExact && len(stage.Keys) > 0
}

// next returns the input to add: one that is joined to the stage if any is, and of those the one that its own conditions restrict most.
func (s *staging) next() int {
	staged, owner := plan.SetOf(s.inputs...), map[*plan.Col]int{}
	for i, input := range s.rest {
		for _, col := range plan.Outputs(input) {
			owner[col] = i
		}
	}
	const joined = 1 << 20
	ranks := make([]int, len(s.rest))
	for _, cond := range s.conds {
		readers := map[int]bool{}
		plan.EachCol(cond, func(col *plan.Col) {
			if i, ok := owner[col]; ok {
				readers[i] = true
			}
		})
		for i := range readers {
			switch {
			case len(readers) > 1:
			case staged.Touches(cond):
				ranks[i] |= joined
			default:
				ranks[i] += restriction(cond)
			}
		}
	}
	return slices.Index(ranks, slices.Max(ranks))
}

// restriction rates how few rows a condition on one input is likely to leave.
func restriction(cond plan.Expr) int {
	switch call, ok := cond.(*plan.Call); {
	case ok && call.Op == plan.OpNotNull:
		return 0
	case ok && (call.Op == plan.OpEqual || call.Op == plan.OpIn):
		return 4
	}
	return 1
}
