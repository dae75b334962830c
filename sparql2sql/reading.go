package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Reading says what a statement needs of a relation.
type Reading struct {
	Restriction Restriction
	Columns     []int // unless nil, the others are NULL
	Limit       int64 // unless 0, that many rows will do
	// Keys are further columns, of which the statement itself reads the first Compared.
	Keys     []Key
	Compared int

	// Order says which rows Limit keeps. Summary, unless it is nil, groups the rows. Both need an exact Restriction.
	Order   []SortKey
	Summary *Summary
}

// Key is a result of Keys or of Identity, with a name for its column.
type Key struct {
	Name string
	Expr plan.Expr
	// Required is set if a row in which it is NULL does not matter.
	Required bool
}

// SortKey sorts by a column as SQL does, and text by code point.
type SortKey struct {
	Column                 int
	Descending, NullsFirst bool
}

// Summary asks for at least one row for each combination of some columns, which stands for a
// part of the rows that have it. The relation's other columns are NULL. Totals follow them, before the Keys.
type Summary struct {
	Columns []int
	Totals  []Total
}

// Total is an aggregate of a column. For count(*) the column is -1.
type Total struct {
	Name     string
	Function string // count, sum, min or max
	Column   int
}

// Plan returns a plan, not yet optimised, with the rows that a statement needs and perhaps others.
func (r *Relation) Plan(reading Reading) *plan.Query {
	rows, conds := r.rows, r.conditions(reading.Restriction)
	for _, key := range reading.Keys {
		if key.Required && !rows.isCut() {
			conds = append(conds, plan.NotNull(key.Expr))
		}
	}
	slice := &plan.Slice{Input: plan.Filter(rows.node, conds...), Order: rows.order, Offset: rows.offset, Limit: rows.limit}
	if reading.Limit > 0 && (slice.Limit == algebra.NoLimit || reading.Limit < slice.Limit) {
		slice.Limit = reading.Limit
	}
	if len(reading.Order) > 0 {
		slice.Order = r.sortedBy(reading.Order)
	}
	outputs, keys := slices.Clone(r.outputs), slices.Clone(reading.Keys)
	for i, column := range r.Columns {
		if reading.Columns != nil && !slices.Contains(reading.Columns, i) {
			outputs[i] = plan.Null(column.Type)
		}
	}
	if reading.Summary != nil {
		slice.Order = nil
		slice.Input, outputs, keys = r.summarize(slice.Input, reading.Summary, keys)
	}
	q := &plan.Query{Branch: plan.Branch{Input: slice}}
	for i, column := range r.Columns {
		q.Exprs, q.Names = append(q.Exprs, widened(outputs[i])), append(q.Names, column.Name)
	}
	for _, key := range keys {
		q.Exprs, q.Names = append(q.Exprs, key.Expr), append(q.Names, key.Name)
	}
	return q
}

// widened casts what may be a source's column, which may be of a narrower type than the plan's.
func widened(e plan.Expr) plan.Expr {
	if _, isConcat := plan.As(e, plan.OpConcat); isConcat || plan.IsNull(e) || e.Type().IsArray() {
		return e
	}
	return plan.Widened(e)
}

func (r *Relation) sortedBy(keys []SortKey) []plan.Order {
	order := make([]plan.Order, len(keys))
	for i, key := range keys {
		order[i] = plan.Order{Expr: r.outputs[key.Column], Descending: key.Descending, NullIsGreatest: key.NullsFirst == key.Descending}
	}
	return order
}

// summarize returns the groups of some rows, with the columns and the keys over them.
func (r *Relation) summarize(rows plan.Node, s *Summary, keys []Key) (plan.Node, []plan.Expr, []Key) {
	group := &plan.Group{Input: rows}
	by := func(e plan.Expr) plan.Expr {
		at := slices.IndexFunc(group.Keys, func(key plan.Def) bool { return plan.Same(key.Expr, e) })
		if at < 0 {
			at, group.Keys = len(group.Keys), append(group.Keys, plan.Define("key", e))
		}
		return group.Keys[at].Col
	}
	outputs := make([]plan.Expr, len(r.Columns))
	for i, column := range r.Columns {
		switch v := r.values[i]; {
		case !slices.Contains(s.Columns, i):
			outputs[i] = plan.Null(column.Type)
		case v.isBuilt():
			outputs[i] = typed(v.mapArgs(by), schema.Text)
		default:
			outputs[i] = by(r.outputs[i])
		}
	}
	var further []Key
	for _, total := range s.Totals {
		def := plan.Define(total.Function, r.aggregate(total))
		group.Aggregates, further = append(group.Aggregates, def), append(further, Key{Name: total.Name, Expr: widened(def.Col)})
	}
	for _, key := range keys {
		further = append(further, Key{Name: key.Name, Expr: by(key.Expr)})
	}
	return group, outputs, further
}

func (r *Relation) aggregate(total Total) plan.Expr {
	if total.Column < 0 {
		return plan.CountRows.Of()
	}
	v, output := r.values[total.Column], r.outputs[total.Column]
	switch {
	case total.Function == "count" && v.isBuilt():
		return plan.Count.Of(plan.When(v.bound(), plan.True))
	case total.Function == "count":
		return plan.Count.Of(output)
	case total.Function == "sum":
		return plan.Sum.Of(output)
	}
	return extremeOf(total.Function == "max").Of(output)
}
