package catalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// This file holds what keeps many facts small. A fact is an atom of its own, of a kilobyte with its terms. So packed
// facts that share a layout become the rows of a table, at eight bytes each, and are saturated as a mapping's head is.

// FactsSource is the Source of the tables that hold facts. Their Handle is a *FactRows. No configured source can have this name.
const FactsSource = "(facts)"

// mostFactTables bounds the tables, each of which a statement reads by itself. Layouts with a smaller share of the facts stay atoms.
const mostFactTables = 2000

// IsFact reports whether an atom comes from a file, and not from a mapping.
func (a *Atom) IsFact() bool {
	return a.View == nil || len(a.View.Tables) == 1 && a.View.Tables[0].Source == FactsSource
}

// FactRows are the rows of a table of facts.
type FactRows struct {
	layout layout
	terms  *rdf.Dictionary
	rows   [][2]rdf.ID // subject and object
}

// Len returns the number of rows.
func (f *FactRows) Len() int { return len(f.rows) }

// AppendRow appends the values of a row's columns.
func (f *FactRows) AppendRow(values []string, row int) []string {
	for end, s := range []*shape.Shape{f.layout.shapes[S], f.layout.shapes[O]} {
		switch t := f.terms.Term(f.rows[row][end]); {
		case s == nil:
		case t.Kind == rdf.KindLiteral && t.Lang == "":
			_, value := shape.OfLiteral(t)
			values = append(values, value)
		case t.Kind == rdf.KindIRI && !s.Rest:
			arguments, _ := s.Match(t)
			values = append(values, arguments...)
		default:
			values = append(values, t.Value)
		}
	}
	return values
}

// A factSorter sorts packed facts by their layouts.
type factSorter struct {
	*loader
	terms     *rdf.Dictionary
	shapes    []*shape.Shape // by ID
	constants map[rdf.ID]*Term
	byLayout  map[layout]*FactRows
	tables    []*FactRows
}

// readFacts adds the triples of the documents as facts, but for those that it returns as tables.
func (l *loader) readFacts(documents []config.Document, add func(Quad)) []*FactRows {
	var packed []*rdf.Packed
	for _, document := range documents {
		for _, q := range document.Quads {
			if document.Packed == nil || !rdf.IsData(q.P, q.O) {
				add(Quad{l.constant(q.S), l.constant(q.P), l.constant(q.O), l.constant(q.G)})
			} else if l.constant(q.P); q.P == rdf.Type {
				l.constant(q.O) // so that every class and property is a constant by now
			}
		}
		if document.Packed != nil {
			packed = append(packed, document.Packed)
		}
	}
	if len(packed) == 0 {
		return nil
	}
	terms, total := packed[0].Terms, 0
	s := &factSorter{loader: l, terms: terms, shapes: make([]*shape.Shape, terms.Len()), constants: map[rdf.ID]*Term{}, byLayout: map[layout]*FactRows{}}
	for _, document := range packed {
		total += len(document.Quads)
		for _, ids := range document.Quads {
			if q := terms.Quad(ids); rdf.IsData(q.P, q.O) {
				s.place(ids, q)
			}
		}
	}
	l.unpackComments(s.tables, add)
	return l.unpackTables(s.tables, add, func(f *FactRows) bool { return f.Len() <= total/mostFactTables })
}

func (s *factSorter) place(ids rdf.PackedQuad, q rdf.Quad) {
	l := layout{constants: Quad{P: s.constantOf(ids.P), G: s.constantOf(ids.G)}, shapes: [4]*shape.Shape{S: s.shapeOf(ids.S)}}
	if q.P == rdf.Type {
		l.constants[O] = s.constantOf(ids.O)
	} else {
		l.shapes[O] = s.shapeOf(ids.O)
	}
	table := s.byLayout[l]
	if table == nil {
		table = &FactRows{layout: l, terms: s.terms}
		s.byLayout[l], s.tables = table, append(s.tables, table)
	}
	table.rows = append(table.rows, [2]rdf.ID{ids.S, ids.O})
}

func (s *factSorter) constantOf(id rdf.ID) *Term {
	if id != 0 && s.constants[id] == nil {
		s.constants[id] = s.constant(s.terms.Term(id))
	}
	return s.constants[id]
}

func (s *factSorter) shapeOf(id rdf.ID) *shape.Shape {
	if s.shapes[id] == nil {
		own, _ := s.classify(s.terms.Term(id))
		s.shapes[id] = s.intern(own)
	}
	return s.shapes[id]
}

// unpackTables adds the rows of some tables as facts, and returns the other tables.
func (l *loader) unpackTables(tables []*FactRows, add func(Quad), isWanted func(*FactRows) bool) []*FactRows {
	return slices.DeleteFunc(tables, func(f *FactRows) bool {
		if !isWanted(f) {
			return false
		}
		for _, row := range f.rows {
			add(l.factOf(f, row))
		}
		return true
	})
}

func (l *loader) factOf(f *FactRows, row [2]rdf.ID) Quad {
	return Quad{l.constant(f.terms.Term(row[0])), f.layout.constants[P], l.constant(f.terms.Term(row[1])), f.layout.constants[G]}
}

// unpackComments moves the labels and comments of constants out of the tables, since they may describe a class or a property.
func (l *loader) unpackComments(tables []*FactRows, add func(Quad)) {
	for _, f := range tables {
		if p := f.layout.constants[P].Const; p != rdf.Label && p != rdf.Comment {
			continue
		}
		f.rows = slices.DeleteFunc(f.rows, func(row [2]rdf.ID) bool {
			isConstant := l.constants[f.terms.Term(row[0])] != nil
			if isConstant {
				add(l.factOf(f, row))
			}
			return isConstant
		})
	}
}

// unpackAxioms adds the rows of the tables that entail axioms as facts. It returns the others, and reports whether it added any.
func (l *loader) unpackAxioms(tables []*FactRows, add func(Quad)) ([]*FactRows, bool) {
	before := len(tables)
	if tables = l.unpackTables(tables, add, l.entailsAxioms); len(tables) == before {
		return tables, false
	}
	l.unpackComments(tables, add)
	return tables, true
}

// entailsAxioms reports whether the ontology makes the rows of a table axioms or declarations,
// as it does those of a subproperty of rdfs:subClassOf. Only facts can be that.
func (l *loader) entailsAxioms(f *FactRows) bool {
	premise := Quad{Subject, f.layout.constants[P], cmp.Or(f.layout.constants[O], Object)}
	return slices.ContainsFunc(l.Ontology.chase(premise), func(q Quad) bool {
		switch p, o := q[P].Const, q[O].Const; {
		case p != rdf.Type:
			return !rdf.IsData(p, o)
		case q[O] == Subject || q[O] == Object:
			return true
		default:
			return rdf.IsBuiltIn(o) && (strings.HasSuffix(o.Value, "Class") || strings.HasSuffix(o.Value, "Property"))
		}
	})
}

// factMappings returns a mapping for each table. They are not among the catalog's Mappings.
func factMappings(tables []*FactRows) []*Mapping {
	var mappings []*Mapping
	for _, f := range tables {
		slices.SortFunc(f.rows, func(a, b [2]rdf.ID) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
		f.rows = slices.Compact(f.rows)
		m, _ := newTableView("facts", f.layout)
		table := m.View.Tables[0]
		table.Source, table.Handle, table.Rows = FactsSource, f, float64(f.Len())
		table.Name = localName(cmp.Or(f.layout.constants[O], f.layout.constants[P]).Const.Value)
		mappings = append(mappings, m)
	}
	return mappings
}
