package optimize

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// restateAcrossSources puts joins into the forms in which each source can be told its part. One PostgreSQL finds them itself.
func (o *optimizer) restateAcrossSources(n plan.Node) plan.Node {
	if staysInOneDatabase(n) {
		return n
	}
	n = plan.Map(n, o.restateAcrossSources, func(e plan.Expr) plan.Expr { return plan.InSubqueries(e, o.restateAcrossSources) })
	j, ok := n.(*plan.Join)
	if !ok || len(j.Inputs) == 0 {
		return n
	}
	return o.groupSubqueries(o.joinSubqueries(o.factorAlternatives(j)))
}

// mostFactored bounds the alternatives that are searched for what they have in common.
const mostFactored = 32

// factorAlternatives adds the conditions that hold whichever alternative of an OR does.
//
//	before: (a.k = b.k AND a.x = 1 AND b.y = 2) OR (a.k = b.k AND a.x = 3 AND b.y = 4)
//	after:  the same, AND a.k = b.k AND (a.x = 1 OR a.x = 3) AND (b.y = 2 OR b.y = 4)
func (o *optimizer) factorAlternatives(j *plan.Join) *plan.Join {
	conds := slices.Clone(j.Conds)
	for _, cond := range j.Conds {
		or, ok := plan.As(cond, plan.OpOr)
		if !ok || len(j.Inputs) < 2 || len(or.Args) > mostFactored || !plan.IsMovable(or) ||
			slices.ContainsFunc(j.Inputs, func(input plan.Node) bool { return plan.SetOf(input).Covers(or) }) {
			continue
		}
		arms := make([][]plan.Expr, len(or.Args))
		for i, arm := range or.Args {
			_, arms[i] = plan.Partition(plan.Conjuncts(arm), plan.CanRaise)
		}
		isCommon := func(e plan.Expr) bool {
			return !slices.ContainsFunc(arms, func(arm []plan.Expr) bool {
				return !slices.ContainsFunc(arm, func(other plan.Expr) bool { return plan.Same(e, other) })
			})
		}
		common, _ := plan.Partition(arms[0], isCommon)
		conds = append(conds, common...)
		for _, input := range j.Inputs {
			options, isLocal := make([]plan.Expr, len(arms)), localTo(input)
			for i, arm := range arms {
				own, _ := plan.Partition(arm, func(e plan.Expr) bool { return isLocal(e) && !isCommon(e) })
				options[i] = plan.And(own...)
			}
			conds = append(conds, plan.Or(options...))
		}
	}
	if conds = plan.Conjuncts(conds...); len(conds) > len(j.Conds) {
		o.fire("factorAlternatives")
	}
	return &plan.Join{Inputs: j.Inputs, Conds: conds}
}

// uncorrelated returns the groups of n by the expressions that it compares with those of a row outside it, and
// those comparisons. It fails if n reads that row in any other way.
func uncorrelated(n plan.Node) (group *plan.Group, links []plan.Expr, ok bool) {
	inputs, conds := plan.Parts(n)
	own := plan.SetOf(inputs...)
	local, correlated := plan.Partition(conds, own.Covers)
	group = &plan.Group{Input: plan.NewJoin(inputs, local...)}
	for _, cond := range correlated {
		equal, isEqual := plan.As(cond, plan.OpEqual)
		if !isEqual || !plan.IsMovable(cond) || plan.CanRaise(cond) {
			return nil, nil, false
		}
		inner, outer := equal.Args[0], equal.Args[1]
		if own.Touches(outer) {
			inner, outer = outer, inner
		}
		if !own.Covers(inner) || own.Touches(outer) || inner.Type() != outer.Type() {
			return nil, nil, false
		}
		links = append(links, plan.Equal(outer, group.Key("key", inner)))
	}
	return group, links, len(links) > 0 && len(plan.Free(group)) == 0
}

// joinSubqueries turns EXISTS into a join, through which keys can go either way.
//
//	before: Filter(a, EXISTS(Filter(b, a.k = b.k)))
//	after:  Join(a, Distinct(b.k)(b), a.k = k)
//
// It leaves alone a subquery that its source can run together with the rows that it is asked about.
func (o *optimizer) joinSubqueries(j *plan.Join) *plan.Join {
	result := &plan.Join{Inputs: slices.Clone(j.Inputs)}
	for _, cond := range j.Conds {
		exists, ok := cond.(*plan.Exists)
		if !ok || staysInOneDatabase(withPartners(j, exists.Input)) {
			result.Conds = append(result.Conds, cond)
			continue
		}
		group, links, ok := uncorrelated(exists.Input)
		if !ok {
			result.Conds = append(result.Conds, cond)
			continue
		}
		o.fire("joinSubqueries")
		result.Inputs, result.Conds = append(result.Inputs, group), append(result.Conds, links...)
	}
	return result
}

// withPartners returns a subquery beside the inputs of a join that it reads.
func withPartners(j *plan.Join, subquery plan.Node) plan.Node {
	free := plan.Free(subquery)
	partners := slices.DeleteFunc(slices.Clone(j.Inputs), func(input plan.Node) bool { return !reads(free, input) })
	return &plan.Join{Inputs: append(partners, subquery)}
}

// groupSubqueries computes a total for all rows at once, instead of reading fetched rows again for each.
//
//	before: Join(a, LATERAL Group(; sum(b.v))(Filter(b, a.k = b.k)))
//	after:  LeftJoin(a, Group(b.k; sum(b.v))(b), a.k = k)
//
// Where a row has no partner, a count is 0 and not NULL.
func (o *optimizer) groupSubqueries(j *plan.Join) plan.Node {
	for i, input := range slices.Backward(j.Inputs) {
		g, ok := input.(*plan.Group)
		if !ok || len(g.Keys) > 0 || len(j.Inputs) < 2 || reads(freeIn(j.Inputs), g) {
			continue
		}
		group, links, ok := uncorrelated(g.Input)
		if !ok || o.isLookedUpAtSite(group) {
			continue
		}
		var totals []plan.Def
		for _, def := range g.Aggregates {
			part := plan.Define(def.Col.Name, def.Expr)
			total, isKnown := overNoRows(def.Expr, part.Col)
			ok = ok && isKnown && plan.SetOf(g.Input).Covers(def.Expr)
			group.Aggregates, totals = append(group.Aggregates, part), append(totals, plan.Def{Col: def.Col, Expr: total})
		}
		if ok {
			o.fire("groupSubqueries")
			above, below := plan.Partition(j.Conds, plan.SetOf(g).Touches)
			left := o.groupSubqueries(&plan.Join{Inputs: without(j.Inputs, i), Conds: below})
			return plan.Filter(&plan.Extend{Input: &plan.LeftJoin{Left: left, Right: group, Conds: links}, Defs: totals}, above...)
		}
	}
	return plan.NewJoin(j.Inputs, j.Conds...)
}

// isLookedUpAtSite reports whether an index finds the rows of each group, in the PostgreSQL that has most of the query's rows.
// That one is likely to run the query, and is quicker at the few groups that are asked for than at all.
func (o *optimizer) isLookedUpAtSite(g *plan.Group) bool {
	source, isIndexed := "", false
	keys := plan.ExprsOf(g.Keys)
	eachScan(g, func(scan *plan.Scan) {
		source = scan.Table.Source
		for i, column := range scan.Table.Columns {
			isIndexed = isIndexed || column.IsIndexed && slices.Contains(keys, plan.Expr(scan.Cols[i]))
		}
	})
	rows, seen := map[string]float64{}, map[*schema.Table]bool{}
	eachScan(o.query.Root(), func(scan *plan.Scan) {
		if !seen[scan.Table] && scan.Table.SQL != "" {
			seen[scan.Table] = true
			rows[scan.Table.Source] += scan.Table.Rows
		}
	})
	return isIndexed && staysInOneDatabase(g) && !slices.ContainsFunc(slices.Collect(maps.Values(rows)), func(n float64) bool { return n > rows[source] })
}

func eachScan(n plan.Node, visit func(*plan.Scan)) {
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Source != "" {
			visit(scan)
		}
	}, nil)
}

// linkWithinSources joins two tables of one source directly, where they are joined only through another source's.
//
//	before: Join(a, b, x, a.id = x.k, b.ref = x.k)
//	after:  Join(a, b, x, a.id = x.k, b.ref = x.k, a.id = b.ref)
//
// id must be a key of a. If it were not, the two together could have more rows than they have apart.
func (o *optimizer) linkWithinSources(n plan.Node) plan.Node {
	if staysInOneDatabase(n) {
		return n
	}
	n = plan.Map(n, o.linkWithinSources, nil)
	inputs, conds := plan.Parts(n)
	joins, _ := plan.Partition(conds, equatesColumns)
	classes := equalitiesOf(joins)
	for _, input := range inputs {
		a, ok := input.(*plan.Scan)
		if !ok || a.Table.SQL == "" {
			continue
		}
		peers := slices.DeleteFunc(slices.Clone(inputs), func(other plan.Node) bool {
			b, isScan := other.(*plan.Scan)
			return !isScan || b == a || b.Table.Source != a.Table.Source
		})
		peers = append([]plan.Node{a}, peers...)
		within, _ := plan.Partition(conds, plan.SetOf(peers...).Covers)
		_, apart := plan.Connected(peers, within)
		if link := classes.keyLink(a, apart); link != nil {
			o.fire("linkWithinSources")
			conds = append(slices.Clip(conds), link)
		}
	}
	return plan.NewJoin(inputs, conds...)
}

// keyLink returns an equality that follows from the classes, between a key of a scan and a column of some nodes, or nil.
func (classes equalities) keyLink(scan *plan.Scan, others []plan.Node) plan.Expr {
	for _, key := range scan.Table.Keys {
		if len(key) != 1 {
			continue
		}
		id := scan.Cols[key[0]]
		for _, col := range plan.Outputs(&plan.Join{Inputs: others}) {
			if col.T == id.T && classes.find(col) == classes.find(id) {
				return plan.Equal(id, col)
			}
		}
	}
	return nil
}

// overNoRows returns an aggregate's value, given a column that has it for a group and is NULL where there is none.
func overNoRows(aggregate plan.Expr, col *plan.Col) (plan.Expr, bool) {
	call, ok := aggregate.(*plan.Call)
	if !ok {
		return nil, false
	}
	switch call.Func {
	case plan.CountRows, plan.Count, plan.CountDistinct:
		return plan.Coalesce(col, plan.Const{T: schema.Int, Value: "0"}), true
	case plan.Sum, plan.Min, plan.Max:
		return col, true
	}
	return nil, false
}
