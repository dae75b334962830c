package sparql2sql

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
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
		if field.IsArray {
			columns[i].Type = columns[i].Type.Array()
		}
	}
	return columns
}

// Table compiles the table of a class or a property.
func Table(c *catalog.Catalog, t *catalog.Table) (*Relation, error) {
	query, columns := &algebra.Select{Limit: algebra.NoLimit}, Columns(t)
	for _, field := range t.Fields {
		query.Vars = append(query.Vars, field.Name)
	}
	subject := algebra.Var(query.Vars[0])
	if !t.IsClass {
		query.Input = triple(subject, t.IRI, algebra.Var(query.Vars[1]))
		r, err := compile(c, &algebra.Query{Select: query}, Options{}, columns)
		if err != nil {
			return nil, err
		}
		return r.withDistinctObjects(query.Vars), nil
	}
	query.Input = triple(subject, rdf.Type, algebra.Const(t.IRI))
	carried, opts := Columns(t), Options{arrays: map[string]schema.Type{}}
	for i, field := range t.Fields {
		if field.IsArray {
			carried[i].Type, opts.arrays[field.Name] = schema.Text, columns[i].Type.Element()
		}
		if i > 0 {
			query.Input = withField(query.Input, subject, field)
		}
	}
	r, err := compile(c.BySource(t), &algebra.Query{Select: query}, opts, carried)
	for i, column := range columns {
		if err == nil && column.Type.IsArray() {
			r.Columns[i], r.values[i] = column, value{}
			r.outputs[i] = plan.SQL(column.Type, "($1)::"+column.Type.String(), plan.Coalesce(r.outputs[i], plan.Text("{}")))
		}
	}
	return r, err
}

// withDistinctObjects keeps a property's primary key where its column shows two terms alike, as it does "a"@en and "a"@de, or 1 and 1.0.
func (r *Relation) withDistinctObjects(names []string) *Relation {
	object, t := r.values[1], r.Columns[1].Type
	if !slices.ContainsFunc(object.alts, func(a alt) bool { return mayLookAlike(a, object.alts[0], t) }) {
		return r
	}
	rows := r.rows.relation
	rows.vars = rows.vars.with(names[1], newValue(true, newAlt(shape.Natural(t), r.outputs[1])))
	shown := newRelation(unordered(distinctOf(rows)), names, Options{}, r.Columns)
	shown.Rewritings, shown.Notices = r.Rewritings, r.Notices
	return shown
}

// mayLookAlike reports whether a column of a type may show a term of a as it does another term of a or b.
func mayLookAlike(a, b alt, column schema.Type) bool {
	if !isLiteral(a) || !isLiteral(b) {
		return isLiteral(a) != isLiteral(b)
	}
	isConverted := column != schema.Text && (a.Types[0] == schema.Text || a.Types[0] != b.Types[0])
	return isConverted || a.Shape == shape.AnyLang || a.Shape == shape.AnyDatatype || a.Datatype != b.Datatype || a.Lang != b.Lang
}

func triple(s algebra.Node, p rdf.Term, o algebra.Node) algebra.Pattern {
	return &algebra.BGP{Triples: []algebra.Triple{{S: s, P: algebra.Const(p), O: o}}}
}

// withField binds a field's variable for each instance. Data may break an axiom, and an instance must still come once.
func withField(instances algebra.Pattern, subject algebra.Node, field catalog.Field) algebra.Pattern {
	summed := func(function, name string, values algebra.Pattern) algebra.Pattern {
		aggregate := algebra.Aggregate{Var: name, Func: function, Arg: algebra.Var(field.Name)}
		return &algebra.Group{Input: values, Keys: []string{subject.Var}, Aggregates: []algebra.Aggregate{aggregate}}
	}
	object := algebra.Var(field.Name)
	values := triple(subject, field.Property, object)
	switch {
	case field.IsArray:
		return &algebra.LeftJoin{Left: instances, Right: summed(arrayFunction, field.Name, values)}
	case field.Keyed:
		return &algebra.LeftJoin{Left: instances, Right: values}
	case field.Choices == nil:
		return &algebra.LeftJoin{Left: instances, Right: summed("MIN", field.Name, values)}
	}
	first := &algebra.Call{Func: "COALESCE"}
	for i, choice := range field.Choices {
		name := fmt.Sprint(field.Name, " ", i)
		values = inLanguage(triple(subject, choice.Property, object), object, choice.Language)
		instances = &algebra.LeftJoin{Left: instances, Right: summed("MIN", name, values)}
		first.Args = append(first.Args, algebra.Var(name))
	}
	return &algebra.Extend{Input: instances, Var: field.Name, Expr: first}
}

func inLanguage(values algebra.Pattern, object algebra.Node, language string) algebra.Pattern {
	call := func(function string, args ...algebra.Expr) algebra.Expr {
		return &algebra.Call{Func: function, Args: args}
	}
	switch language {
	case "":
		return values
	case catalog.Untagged:
		isUntagged := call("=", call("LANG", object), algebra.Const(rdf.String("")))
		return &algebra.Filter{Input: values, Cond: call("||", call("!", call("ISLITERAL", object)), isUntagged)}
	}
	return &algebra.Filter{Input: values, Cond: call("LANGMATCHES", call("LANG", object), algebra.Const(rdf.String(language)))}
}

// arrayFunction is the set function of an array column. No query can name it.
const arrayFunction = "ARRAY"

// array returns the text of the sorted array of a group's values. Unlike an array, text can be sent between sites.
func (g grouping) array(v value, element schema.Type) value {
	v = v.keep(func(a alt) bool { return isNamed(a) && holds(element, a.columnType()) })
	item, format := typed(v, element), "(array_agg(DISTINCT $1 ORDER BY $1) FILTER (WHERE $1 IS NOT NULL))::text"
	if plan.IsNull(item) {
		return value{}
	}
	switch element {
	case schema.Text:
		format = `(array_agg(DISTINCT $1 COLLATE "C" ORDER BY $1 COLLATE "C") FILTER (WHERE $1 IS NOT NULL))::text COLLATE "default"`
	case schema.TimestampTZ: // Some styles of date write a zone by an abbreviation that has two meanings.
		format = "translate(to_json(array_agg(DISTINCT $1 ORDER BY $1) FILTER (WHERE $1 IS NOT NULL))::text, '[]', '{}')"
	default:
	}
	// As a column it is written alike in all three places, whatever parameters it has.
	column := plan.Define("item", item)
	g.node = &plan.Extend{Input: g.node, Defs: []plan.Def{column}}
	return newValue(false, newAlt(shape.String, g.aggregate(plan.Flagged(plan.IgnoresRepeats, schema.Text, format, column.Col))))
}
