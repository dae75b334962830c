package optimize

import "github.com/risgw/risgw/sparql2sql/plan"

// mostStreamed bounds the rows that a streaming DISTINCT remembers, as it cannot spill them to disk.
const mostStreamed = 100_000

// streamDistinct lets a LIMIT stop the DISTINCT beneath it, which would otherwise read all its input first.
// An ORDER BY needs every row anyway.
func (o *optimizer) streamDistinct(n plan.Node, limited bool) plan.Node {
	switch n := n.(type) {
	case *plan.Slice:
		limited = len(n.Order) == 0 && n.Limit >= 0 && n.Limit <= mostStreamed && n.Offset <= mostStreamed
	case *plan.Union:
	case *plan.LeftJoin:
		return &plan.LeftJoin{Left: o.streamDistinct(n.Left, limited), Right: o.streamDistinct(n.Right, false), Conds: n.Conds}
	case *plan.Group:
		if limited && len(n.Aggregates) == 0 && len(n.Keys) > 0 {
			o.fire("streamDistinct")
			return &plan.Group{Input: o.streamDistinct(n.Input, false), Keys: n.Keys, Streams: true}
		}
		limited = false
	default:
		limited = false
	}
	return plan.Map(n, func(input plan.Node) plan.Node { return o.streamDistinct(input, limited) }, nil)
}

// pushLimit repeats a LIMIT beneath a union, and on the left of a left join, where these
// span sources. One PostgreSQL stops by itself, but another source would be fetched whole.
func (o *optimizer) pushLimit(n plan.Node) plan.Node {
	slice, ok := n.(*plan.Slice)
	if !ok || len(slice.Order) > 0 || slice.Limit < 0 || slice.Limit+slice.Offset < 0 || staysInOneDatabase(n) {
		return plan.Map(n, o.pushLimit, nil)
	}
	limited := func(input plan.Node) plan.Node {
		o.fire("pushLimit")
		return o.pushLimit(&plan.Slice{Input: input, Limit: slice.Limit + slice.Offset})
	}
	return plan.Map(n, func(input plan.Node) plan.Node {
		switch input := input.(type) {
		case *plan.Union:
			return plan.Map(input, limited, nil)
		case *plan.LeftJoin:
			return limitLeft(input, limited)
		}
		return o.pushLimit(input)
	}, nil)
}

// limitLeft limits the left of some left joins only where one PostgreSQL holds it. Its rows can then
// be fetched once, and give the keys for the right. Any other LIMIT might pick different rows each time.
func limitLeft(j *plan.LeftJoin, limited func(plan.Node) plan.Node) plan.Node {
	left, readsSource := j.Left, false
	plan.Walk(left, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		readsSource = readsSource || ok && scan.Table.Source != ""
	}, nil)
	if readsSource && staysInOneDatabase(left) {
		left = limited(left)
	} else if inner, ok := left.(*plan.LeftJoin); ok {
		left = limitLeft(inner, limited)
	}
	return &plan.LeftJoin{Left: left, Right: j.Right, Conds: j.Conds}
}
