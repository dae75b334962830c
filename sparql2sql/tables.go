package sparql2sql

import (
	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Columns returns the columns of a class's or a property's table, without compiling it.
func Columns(t *catalog.Table) []schema.Column {
	columns := make([]schema.Column, len(t.Fields))
	for i, field := range t.Fields {
		var v value
		for _, s := range field.Shapes {
			v.alts = append(v.alts, alt{Shape: s})
		}
		columns[i] = schema.Column{Name: field.Name, Type: columnType(v)}
	}
	return columns
}

// Table compiles the table of a class or a property.
func Table(c *catalog.Catalog, t *catalog.Table) (*Relation, error) {
	triple := func(s, p, o algebra.Node) algebra.Pattern {
		return &algebra.BGP{Triples: []algebra.Triple{{S: s, P: p, O: o}}}
	}
	query := &algebra.Select{Limit: algebra.NoLimit}
	for _, field := range t.Fields {
		query.Vars = append(query.Vars, field.Name)
	}
	subject := algebra.Var(query.Vars[0])
	if !t.IsClass {
		query.Input = triple(subject, algebra.Const(t.IRI), algebra.Var(query.Vars[1]))
		return compile(c, &algebra.Query{Select: query}, Options{}, Columns(t))
	}
	query.Input = triple(subject, algebra.Const(rdf.Type), algebra.Const(t.IRI))
	for _, field := range t.Fields[1:] {
		values := triple(subject, algebra.Const(field.Property), algebra.Var(field.Name))
		if !field.Keyed {
			// Data may break an axiom, and an instance must still come once.
			least := algebra.Aggregate{Var: field.Name, Func: "MIN", Arg: algebra.Var(field.Name)}
			values = &algebra.Group{Input: values, Keys: []string{subject.Var}, Aggregates: []algebra.Aggregate{least}}
		}
		query.Input = &algebra.LeftJoin{Left: query.Input, Right: values}
	}
	return compile(c, &algebra.Query{Select: query}, Options{}, Columns(t))
}
