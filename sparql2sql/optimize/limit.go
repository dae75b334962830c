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
