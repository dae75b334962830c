package sql

import (
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// Summary says that a relation may give one row for all that agree on Keys, with a further
// column for each of Totals. Without keys that is one row. Its other columns may then be NULL.
type Summary struct {
	Keys   []int
	Totals []Total

	reach reach
	// calls holds what the statement's aggregates become, and names what their columns were called.
	calls []replacement
	names []insertion
}

// Total is an aggregate of a column. For count(*) the column is -1.
type Total struct {
	Name     string
	Function string // count, sum, min or max
	Column   int
}

type replacement struct {
	span
	text string
}

// summarize notes a SELECT that only groups one relation, or removes its duplicates.
func (b *binder) summarize(n *pg.SelectStmt, input, output table, here *level) {
	keys, isPlain := b.groups(n, output, here)
	f := input.flow
	if f.Need == nil || f.isCut || !isPlain {
		return
	}
	s := &Summary{reach: reach{relation: f.relation}}
	if isDistinct(n) && len(n.GroupClause) == 0 && n.HavingClause == nil && !output.isOpen && all(output.columns, func(c column) bool { return c.isFilterable }) {
		keys = output.columns
	} else if !b.totals(n, s, here) || len(keys)+len(s.Totals) == 0 {
		return
	}
	for _, key := range keys {
		if !slices.Contains(s.Keys, key.origin.Column) {
			s.Keys = append(s.Keys, key.origin.Column)
		}
	}
	f.summary = s
}

func isDistinct(n *pg.SelectStmt) bool {
	return len(n.DistinctClause) > 0 && n.DistinctClause[0].GetNode() == nil
}

// totals reports whether every aggregate can be made from partial results, and notes how.
func (b *binder) totals(n *pg.SelectStmt, s *Summary, here *level) bool {
	columns := here.tables[0].columns
	// A subquery that computes something could raise an error, or a volatile value, for each row.
	ok := len(columns) > 0 && !here.isOpen() && all(columns, func(c column) bool { return c.isDirect })
	if ok {
		s.reach = b.reachOf(columns[0])
	}
	for _, part := range afterGrouping(n) {
		before := len(s.calls)
		pgsql.Walk(part, func(node any) bool {
			switch call := node.(type) {
			case *pg.FuncCall:
				if call.Over == nil && !allowedFunctions[pgsql.BuiltinName(call.Funcname)].isScalar {
					ok = ok && b.total(call, s, here)
					return false
				}
			case *pg.SubLink, *pg.A_Indirection, *pg.JsonArrayAgg, *pg.JsonObjectAgg:
				ok = false
			}
			return ok
		})
		if target := part.GetResTarget(); target != nil && len(s.calls) > before {
			ok = ok && (target.Name != "" || expressionName(target.Val) != "")
			s.names = append(s.names, b.keepName(target)...)
		}
	}
	return ok
}

// keepName returns the alias with which an item of a select list keeps its name, whatever becomes of its expression.
func (b *binder) keepName(target *pg.ResTarget) []insertion {
	if name := expressionName(target.Val); target.Name == "" && name != "" {
		return []insertion{{b.afterTarget(target), " AS " + quote.Ident(name) + " "}}
	}
	return nil
}

var (
	numberTypes  = []schema.Type{schema.Int, schema.Numeric, schema.Float}
	orderedTypes = append([]schema.Type{schema.Date, schema.Time, schema.Timestamp, schema.TimestampTZ}, numberTypes...)
)

func (b *binder) total(call *pg.FuncCall, s *Summary, here *level) bool {
	if call.AggDistinct || call.AggFilter != nil || len(call.AggOrder) > 0 || !call.AggStar && len(call.Args) != 1 {
		return false
	}
	function, column, t := pgsql.BuiltinName(call.Funcname), -1, schema.Text
	if !call.AggStar && (function != "count" || call.Args[0].GetAConst().GetIval() == nil) {
		c := b.operand(call.Args[0], here)
		if !c.isFilterable {
			return false
		}
		column, t = c.origin.Column, b.typeOf(c)
	}
	partial := func(function string) string {
		at := slices.IndexFunc(s.Totals, func(t Total) bool { return t.Function == function && t.Column == column })
		if at < 0 {
			at = len(s.Totals)
			s.Totals = append(s.Totals, Total{fmt.Sprintf("risgw %s %d.%d", function, s.reach.relation, at), function, column})
		}
		return quote.Ident(s.Totals[at].Name)
	}
	var text string
	switch {
	case function == "count":
		text = fmt.Sprintf("(COALESCE(sum(%s), 0)::bigint)", partial("count"))
	case function == "sum" && slices.Contains(numberTypes, t), (function == "min" || function == "max") && slices.Contains(orderedTypes, t):
		text = fmt.Sprintf("%s(%s)", function, partial(function))
	case function == "avg" && slices.Contains(numberTypes, t):
		text = fmt.Sprintf("(sum(%s) / sum(%s))", partial("sum"), partial("count"))
	default:
		return false
	}
	s.calls = append(s.calls, replacement{b.callSpan(call), text})
	return true
}
