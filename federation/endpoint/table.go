package endpoint

import (
	"context"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// The columns of one variable. Those from firstDatatype on hold the lexical forms of shape.Datatypes.
const (
	strColumn   = iota // what STR gives, which for a blank node is nothing
	shownColumn        // the same, or _:label
	iriColumn
	blankColumn
	taggedColumn
	tagColumn
	typedColumn // a literal of any other datatype
	datatypeColumn
	firstDatatype
)

var (
	columnNames = slices.Concat([]string{"", " shown", " iri", " blank", " tagged", " tag", " typed", " datatype"}, datatypeNames())
	width       = len(columnNames)
)

func datatypeNames() (names []string) {
	for _, datatype := range shape.Datatypes {
		names = append(names, " "+datatype[len(rdf.XSD):])
	}
	return names
}

// assumedRows makes it worth sending an endpoint every list of keys that the federation would send at all.
const assumedRows = 1e6

// solutions is the Handle of a table.
type solutions struct {
	query *algebra.Query
	// isService is set for a SERVICE pattern, and isSilent if its failure gives one empty solution.
	isService, isSilent bool
}

func (e *Endpoint) table(name string, s *solutions) *schema.Table {
	t := &schema.Table{Source: e.name, Name: name, Rows: assumedRows, Handle: s}
	for _, variable := range s.query.Select.Vars {
		for _, suffix := range columnNames {
			t.Columns = append(t.Columns, schema.Column{Name: variable + suffix})
		}
	}
	return t
}

// Form is one form that the term of a variable may have.
type Form struct {
	Shape   *shape.Shape
	Columns []int // its arguments
}

// blankParts makes a blank node's label differ from those of other sources.
func (e *Endpoint) blankParts() []string { return []string{e.name + ".", ""} }

// forms returns the forms of a variable: IRI, blank node, and the literals unless the query rules them out.
func (e *Endpoint) forms(s *solutions, variable int) []Form {
	at := variable * width
	blank, _ := shape.Template(shape.Blank, e.blankParts(), []schema.Type{schema.Text})
	forms := []Form{{shape.AnyIRI, []int{at + iriColumn}}, {blank, []int{at + blankColumn}}}
	if isResource(s.query.Select, s.query.Select.Vars[variable]) {
		return forms
	}
	forms = append(forms, Form{shape.AnyLang, []int{at + taggedColumn, at + tagColumn}}, Form{shape.AnyDatatype, []int{at + typedColumn, at + datatypeColumn}})
	for i, datatype := range shape.Datatypes {
		forms = append(forms, Form{shape.Typed(datatype, schema.Text, false), []int{at + firstDatatype + i}})
	}
	return forms
}

// Variable is a variable of a SERVICE pattern.
type Variable struct {
	Name    string
	Forms   []Form
	IsBound bool // in every solution
}

// Service returns the table of a SERVICE pattern's solutions.
func (e *Endpoint) Service(p *algebra.Service, base string) (*schema.Table, []Variable) {
	names := slices.DeleteFunc(algebra.Variables(p.Input), algebra.IsHidden)
	selection := inBothSpellings(&algebra.Select{Input: p.Input, Vars: names, Limit: algebra.NoLimit})
	s := &solutions{query: &algebra.Query{Select: selection, Base: base}, isService: true, isSilent: p.Silent}
	variables := make([]Variable, len(names))
	for i, name := range names {
		variables[i] = Variable{Name: name, Forms: e.forms(s, i), IsBound: !p.Silent && isBound(p.Input, name)}
	}
	return e.table("service", s), variables
}

// Describe implements source.Source without a connection. Mappings with the same query share a table.
// A body has a column for each variable, which holds what STR gives, and hidden ones for Expand.
func (e *Endpoint) Describe(_ context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, faults := make([]*schema.Body, len(mappings)), make([]error, len(mappings))
	tables := map[string]*schema.Table{}
	for i, m := range mappings {
		query, err := parseBody(m)
		if faults[i] = err; err != nil {
			continue
		}
		text := sparql.Print(query)
		if tables[text] == nil {
			tables[text] = e.table(m.Name, &solutions{query: query})
		}
		body := &schema.Body{Tables: []*schema.Table{tables[text]}, Shown: []schema.Output{}}
		for at, column := range tables[text].Columns {
			body.Columns = append(body.Columns, schema.Output{Name: column.Name, Ref: schema.Ref{Column: at}})
		}
		for at, name := range query.Select.Vars {
			if slices.Contains(variablesOf(m), name) {
				body.Shown = append(body.Shown, schema.Output{Name: name, Ref: schema.Ref{Column: at*width + shownColumn}})
			}
		}
		bodies[i] = body
	}
	return bodies, faults, nil
}

func variablesOf(m *config.Mapping) []string {
	names := mapping.Placeholders(m.Head)
	for i := range names {
		names[i], _ = mapping.Unquote(names[i])
	}
	return names
}

func parseBody(m *config.Mapping) (*algebra.Query, error) {
	query, err := sparql.Parse(m.SPARQL, sparql.Options{Prefixes: m.Prefixes})
	if err != nil {
		e, at := sqlerr.From(err), m.BodyAt
		line, _ := sparql.LineColumn(m.SPARQL, e.Position)
		at.Line += line - 1
		return nil, &config.Fault{At: at, Cause: "mapping \"" + m.Name + "\": " + e.Message, Hint: e.Hint}
	}
	if query.Form != algebra.FormSelect {
		return nil, m.BodyAt.Faultf("the body of mapping %q must be a SELECT query", m.Name)
	}
	for _, name := range variablesOf(m) {
		if !slices.Contains(query.Select.Vars, name) {
			return nil, m.BodyAt.Faultf("the body of mapping %q does not select ?%s, which its head uses", m.Name, name)
		}
	}
	query.Select = inBothSpellings(query.Select)
	return query, nil
}

// Expand returns a head without bare placeholders: a triple for each form that their terms may have.
func (e *Endpoint) Expand(head []mapping.Quad, body *schema.Body) []mapping.Quad {
	const anyForm, resources, iris = 1 << 10, 2, 1
	var expanded []mapping.Quad
	for _, q := range head {
		for _, s := range e.termsOf(q.S, body.Tables[0], resources) {
			for _, p := range e.termsOf(q.P, body.Tables[0], iris) {
				for _, g := range e.termsOf(q.G, body.Tables[0], iris) {
					for _, o := range e.termsOf(q.O, body.Tables[0], anyForm) {
						expanded = append(expanded, mapping.Quad{S: s, P: p, O: o, G: g, Line: q.Line})
					}
				}
			}
		}
	}
	return expanded
}

// termsOf returns a term for each of the first forms of a bare placeholder.
func (e *Endpoint) termsOf(t mapping.Term, table *schema.Table, most int) []mapping.Term {
	if t.Kind != mapping.TermColumn {
		return []mapping.Term{t}
	}
	s := table.Handle.(*solutions)
	name, _ := mapping.Unquote(t.Columns[0])
	forms := e.forms(s, slices.Index(s.query.Select.Vars, name))
	var terms []mapping.Term
	for _, form := range forms[:min(most, len(forms))] {
		term := mapping.Term{Parts: make([]string, len(form.Columns)+1)}
		for _, column := range form.Columns {
			term.Columns = append(term.Columns, table.Columns[column].Name)
		}
		switch form.Columns[0] % width {
		case iriColumn:
			term.Kind = mapping.IRIColumn
		case blankColumn:
			term.Kind, term.Parts = mapping.BlankTemplate, e.blankParts()
		case taggedColumn:
			term.Kind = mapping.TaggedColumns
		case typedColumn:
			term.Kind = mapping.TypedColumns
		default:
			term.Kind, term.Datatype = mapping.LiteralColumn, form.Shape.Datatype
		}
		terms = append(terms, term)
	}
	return terms
}

// spread writes a term, which may be none, into the columns of its variable.
func (e *Endpoint) spread(t rdf.Term, columns [][]byte) {
	clear(columns)
	if t.IsZero() {
		return
	}
	value := append([]byte{}, t.Value...)
	columns[strColumn], columns[shownColumn] = value, value
	known, isKnown := slices.BinarySearch(shape.Datatypes, t.Datatype)
	switch {
	case t.Kind == rdf.KindIRI:
		columns[iriColumn] = value
	case t.Kind == rdf.KindBlank:
		columns[strColumn], columns[shownColumn], columns[blankColumn] = nil, []byte("_:"+e.blankParts()[0]+t.Value), value
	case t.Lang != "":
		columns[taggedColumn], columns[tagColumn] = value, []byte(t.Lang)
	case isKnown:
		columns[firstDatatype+known] = value
	default:
		columns[typedColumn], columns[datatypeColumn] = value, []byte(t.Datatype)
	}
}
