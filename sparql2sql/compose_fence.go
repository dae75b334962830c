package sparql2sql

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/optimize"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// An error must neither show a row that no mapping exposes, nor depend on one. PostgreSQL computes the conditions and the
// sort keys of a query in any order, so a fence goes between whatever hides rows and whatever may raise. Conditions that
// cannot raise pass beneath it.

// HidesRows reports whether reading some columns, or all if they are nil, may meet a source's rows that the relation does not show.
func (r *Relation) HidesRows(columns []int) bool {
	if r.parts != nil {
		return slices.ContainsFunc(r.parts, func(p inputUse) bool { return p.relation.HidesRows(p.columns) })
	}
	query, _ := optimize.Query(r.Plan(Reading{Columns: columns}))
	hides := false
	plan.Walk(query.Root(), func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			hides = hides || mayBeQuery(n.Table)
		case *plan.Join:
			hides = hides || len(n.Inputs) > 1 || len(n.Inputs) == 1 && len(n.Conds) > 0
		case *plan.LeftJoin, *plan.Recursive:
			hides = true
		}
	}, nil)
	return hides
}

// mayBeQuery reports whether a table may be a query, a view or a foreign table, into which PostgreSQL would take a condition.
func mayBeQuery(t *schema.Table) bool {
	return strings.HasPrefix(t.SQL, "(") || t.SQL != "" && !slices.ContainsFunc(t.Columns, func(c schema.Column) bool { return c.IsIndexed })
}

// MayRaise reports whether some row may make a composed relation raise an error.
func (r *Relation) MayRaise() bool {
	return r.parts != nil && (raisesIn(&plan.Slice{Input: r.rows.node, Order: r.rows.order}) || slices.ContainsFunc(r.outputs, plan.CanRaise))
}

func raisesIn(n plan.Node) bool { return plan.CanRaise(&plan.Exists{Input: n}) }

// fenced returns the rows behind a fence, if they hide any.
func (r composed) fenced() composed {
	if r.hides {
		r.node, r.hides = &plan.Extend{Input: r.node, Fence: true}, false
	}
	return r
}

// guardedJoin joins some inputs. With subqueryHides, a subquery among the conditions hides rows.
//
// Where it can, it puts one fence above the whole join, so that PostgreSQL may still look up one input by the keys of
// another. Otherwise, and across sources, which must each be told their own conditions, every input gets its own.
func guardedJoin(inputs []composed, conds []plan.Expr, subqueryHides bool) composed {
	raising, safe := plan.Partition(conds, plan.CanRaise)
	inputRaises := slices.ContainsFunc(inputs, func(input composed) bool { return input.raises })
	hides := subqueryHides || slices.ContainsFunc(inputs, func(input composed) bool { return input.hides })
	nodes := make([]plan.Node, len(inputs))
	for i, input := range inputs {
		nodes[i] = input.node
	}
	rows := composedOf(plan.NewJoin(nodes, conds...))
	rows.hides, rows.raises = hides, inputRaises || len(raising) > 0
	if isOnlyFiltered := len(inputs) == 1 && len(raising) == 0 && !subqueryHides; isOnlyFiltered || !rows.hides || !rows.raises {
		return rows
	}
	rows.hides = false
	if subqueryHides {
		for _, list := range [][]plan.Expr{raising, safe} {
			for i, cond := range list {
				list[i] = plan.InSubqueries(cond, func(n plan.Node) plan.Node { return &plan.Extend{Input: n, Fence: true} })
			}
		}
	}
	if !inputRaises && len(nodes) > 0 && sourcesIn(rows.node) <= 1 {
		if _, apart := plan.Connected(nodes, safe); len(apart) == 0 {
			rows.node = plan.Filter(&plan.Extend{Input: plan.NewJoin(nodes, safe...), Fence: true}, raising...)
			return rows
		}
	}
	for i, input := range inputs {
		nodes[i] = input.fenced().node
	}
	if len(nodes) == 1 && inputs[0].hides { // The optimiser would not move a correlated condition.
		nodes[0], safe = &plan.Extend{Input: plan.Filter(inputs[0].node, safe...), Fence: true}, nil
	}
	rows.node = plan.NewJoin(nodes, append(safe, raising...)...)
	return rows
}

func sourcesIn(n plan.Node) int {
	sources := map[string]bool{}
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Source != "" {
			sources[scan.Table.Source] = true
		}
	}, nil)
	return len(sources)
}
