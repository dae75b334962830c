package sqlsource

import (
	"context"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Scan implements source.Scanner.
func (s Source) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	return s.stream(ctx, s.scanQuery(scan), scan, scan.Reads()), nil
}

// Explain implements source.Scanner.
func (s Source) Explain(scan source.Scan) string { return s.scanQuery(scan).sql }

// scanQuery sends a list of values only as a lookup, since the gateway checks each row anyway. It gives up the longest until the query fits.
func (s Source) scanQuery(scan source.Scan) *query {
	table := plan.NewScan(scan.Table)
	offer := source.Offer{Node: table}
	for _, column := range scan.Reads() {
		offer.Columns = append(offer.Columns, table.Cols[column])
	}
	var conds, lookups []plan.Expr
	var keys []source.Keys
	for _, c := range scan.Conditions {
		col := table.Cols[c.Column]
		if c.Op == source.In {
			keys, lookups = append(keys, source.Keys{Col: col, Values: c.Values}), append(lookups, conditionOf(col, c))
		} else {
			conds = append(conds, conditionOf(col, c))
		}
	}
	if scan.Limit > 0 {
		offer.Node = &plan.Slice{Input: plan.Filter(table, slices.Concat(conds, lookups)...), Limit: scan.Limit}
		if q, ok := s.translate(offer, nil); ok {
			return q
		}
	}
	offer.Node = plan.Filter(table, conds...)
	plain, ok := s.translate(offer, nil)
	if !ok {
		offer.Node = table
		plain, _ = s.translate(offer, nil)
	}
	return (&remote{s, offer, plain}).with(keys)
}

func conditionOf(col *plan.Col, c source.Condition) plan.Expr {
	values := make([]plan.Expr, len(c.Values))
	for i, value := range c.Values {
		values[i] = plan.Const{T: col.T, Value: value}
	}
	switch c.Op {
	case source.In:
		return plan.In(col, values...)
	case source.Less:
		return plan.Less(col, values[0])
	case source.LessEqual:
		return plan.LessEqual(col, values[0])
	case source.Greater:
		return plan.Less(values[0], col)
	case source.GreaterEqual:
		return plan.LessEqual(values[0], col)
	default:
		return plan.NotNull(col)
	}
}
