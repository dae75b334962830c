package catalog

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

// A layout says which terms of some atoms are one constant, and what shapes the others have.
type layout struct {
	constants Quad
	shapes    [4]*shape.Shape
}

// String is the same for equal layouts of two catalogs.
func (l layout) String() string {
	var parts [4]string
	for at, s := range l.shapes {
		if s != nil {
			parts[at] = s.Key()
		} else if l.constants[at] != nil {
			parts[at] = l.constants[at].Const.String()
		}
	}
	return fmt.Sprintf("%q", parts)
}

// newTableView returns a view of a table with a column for each argument of a layout, and the terms over it.
func newTableView(name string, l layout) (*Mapping, Quad) {
	table, quad := &schema.Table{Name: name, Keys: [][]int{{}}}, l.constants
	m := &Mapping{Mapping: &config.Mapping{Name: name}, View: newView([]*schema.Table{table}, nil)}
	for at, s := range l.shapes {
		if s == nil {
			continue
		}
		var args []*Arg
		for _, t := range s.Types {
			r := schema.Ref{Column: len(table.Columns)}
			table.Columns = append(table.Columns, schema.Column{Name: ColumnName(r.Column), Type: t, NotNull: true})
			table.Keys[0], args = append(table.Keys[0], r.Column), append(args, m.View.column(r))
			m.Columns = append(m.Columns, schema.Output{Name: [...]string{"subject", "predicate", "object", "graph"}[at], Ref: r})
		}
		quad[at] = m.View.term(s, args...)
	}
	m.Body = m.View.clause(nil, nil, nil)
	m.Triples = []Triple{{Quad: quad, Clause: m.Body}}
	return m, quad
}

// tabulate replaces some facts with atoms over tables that hold them. A fact for which name returns nothing stays.
func tabulate(atoms []*Atom, name func(fact *Atom) string) []*Atom {
	var result []*Atom
	tables := map[layout]*schema.Table{}
	for _, a := range atoms {
		if a.View != nil || name(a) == "" {
			result = append(result, a)
			continue
		}
		l := layout{constants: Quad{P: a.Quad[P], G: a.Quad[G]}, shapes: [4]*shape.Shape{S: a.Quad[S].Shape, O: a.Quad[O].Shape}}
		values := slices.Concat(a.Quad[S].Values, a.Quad[O].Values)
		if a.Quad[P].Const == rdf.Type {
			l.constants[O], l.shapes[O], values = a.Quad[O], nil, a.Quad[S].Values
		}
		if tables[l] == nil {
			m, quad := newTableView(name(a), l)
			tables[l], result = m.View.Tables[0], append(result, &Atom{Quad: quad, View: m.View, Guard: Guard{m.Body}, Mappings: []*Mapping{m}})
		}
		row := make([]*string, len(values))
		for i := range values {
			row[i] = &values[i]
		}
		tables[l].Data = append(tables[l].Data, row)
		tables[l].Rows++
	}
	return result
}
