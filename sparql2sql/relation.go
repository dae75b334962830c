package sparql2sql

import (
	"strconv"
	"sync/atomic"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Relation is a compiled query or table. It never changes, and gives a plan for each way that it is read.
type Relation struct {
	Columns    []schema.Column // Name and Type only
	Rewritings []*rewrite.Rewriting
	Notices    []*sqlerr.Error

	// Serial tells it from every other Relation.
	Serial int64

	rows    ordered
	values  []value // of the columns; unbound where a column is no term
	outputs []plan.Expr
	// params is how many parameters the rows have, and parts what they are made of. Only Compose sets them.
	params int
	parts  []inputUse
}

var serials atomic.Int64

// over returns a relation that has no columns yet.
func over(rows ordered) *Relation { return &Relation{Serial: serials.Add(1), rows: rows} }

func newRelation(rows ordered, names []string, opts Options, columns []schema.Column) *Relation {
	r := over(rows)
	for i, name := range names {
		switch v := rows.vars[name].keep(isNamed); {
		case opts.Terms && opts.Invented:
			r.add(name, value{}, plan.Coalesce(nTriples(v), inventedLabel(rows.vars[name])))
		case opts.Terms:
			r.add(name, value{}, nTriples(v))
		case columns != nil:
			// An alternative that the column's type does not hold is one that is never active.
			v = v.keep(func(a alt) bool { return holds(columns[i].Type, a.columnType()) })
			r.add(columns[i].Name, v, typed(v, columns[i].Type))
		default:
			r.add(name, v, typed(v, columnType(v)))
		}
	}
	return r
}

func inventedLabel(v value) plan.Expr {
	return v.first(schema.Text, func(a alt) plan.Expr {
		if isNamed(a) {
			return nil
		}
		identity := plan.Concat(plan.Text(strconv.Quote(a.Name)), row(a.args))
		return plan.When(a.active(), plan.SQL(schema.Text, "'_:i_' || left(encode(sha256(convert_to($1, 'UTF8')), 'hex'), 32)", identity))
	})
}

func (r *Relation) add(name string, v value, output plan.Expr) {
	r.Columns = append(r.Columns, schema.Column{Name: name, Type: output.Type()})
	r.values, r.outputs = append(r.values, v), append(r.outputs, output)
}

// MappingView returns the rows of a mapping's body, with the columns that its head uses.
func MappingView(m *catalog.Mapping) (*Relation, error) {
	if m.View.Unavailable != nil {
		return nil, m.View.Unavailable
	}
	scan, guard := scanView(m.View), plan.False
	if m.Body != nil {
		guard = scan.guard(catalog.Guard{m.Body})
	}
	r := over(unordered(relation{node: plan.Filter(scan.node(), guard)}))
	for _, column := range m.Shown {
		col := scan.col(column.Ref)
		r.add(column.Name, newValue(false, newAlt(shape.Natural(col.Type()), col)), col)
	}
	return r, nil
}

// Scan returns the rows of a table as they are.
func Scan(table *schema.Table) *Relation {
	scan := plan.NewScan(table)
	r := over(unordered(relation{node: scan}))
	for i, column := range table.Columns {
		r.add(column.Name, value{}, scan.Cols[i])
	}
	return r
}

// Constants returns a relation with fixed rows, in PostgreSQL's text format. A nil value is NULL.
func Constants(columns []schema.Column, rows [][]*string) *Relation {
	return Scan(&schema.Table{Name: "constants", Columns: columns, Data: rows, Rows: float64(len(rows))})
}
