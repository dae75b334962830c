package catalog

import (
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/shape"
)

// This file holds what the strategies other than REW-C need. Each part is made on first use.

// ontologyAsViews returns the saturated graph with a mapping for each schema property (Definition 4.13 of the EDBT 2020 paper).
func (c *Catalog) ontologyAsViews() *Graph {
	g := indexed(tabulate(c.Saturated.atoms, func(fact *Atom) string {
		if rdf.IsSchemaProperty(fact.Quad[P].Const) {
			return "ontology_" + localName(fact.Quad[P].Const.Value)
		}
		return ""
	}))
	g.Aliases = c.Saturated.Aliases
	return g
}

// Derivation says that a triple follows, in any number of steps, from one that fits Premise.
type Derivation struct {
	Premise Quad
	Conclusion
}

type derivations struct {
	all                 []Derivation
	byProperty, byClass map[rdf.Term][]Derivation
}

func (c *Catalog) derive() *derivations {
	o, d := c.Ontology, &derivations{byProperty: map[rdf.Term][]Derivation{}, byClass: map[rdf.Term][]Derivation{}}
	add := func(premise Quad) (givesTypes bool) {
		for _, conclusion := range o.conclusions([]Quad{premise}) {
			q, derivation := conclusion.Quad, Derivation{premise, conclusion}
			if givesTypes = givesTypes || q == (Quad{Subject, o.rdfType, Object}); q == premise {
				continue
			}
			d.all, d.byProperty[q[P].Const] = append(d.all, derivation), append(d.byProperty[q[P].Const], derivation)
			if q[P] == o.rdfType {
				d.byClass[q[O].Const] = append(d.byClass[q[O].Const], derivation)
			}
		}
		return givesTypes
	}
	for _, property := range o.properties() {
		if property.Shape.Kind == shape.IRI && o.Entails && add(Quad{Subject, property, Object}) {
			for _, class := range o.classes() {
				add(Quad{Subject, property, class})
			}
		}
	}
	return d
}

// Derivations returns the ways in which a triple with a predicate and an object may follow from
// another. A nil term stands for any. This is the reformulation by the rules Ra.
func (c *Catalog) Derivations(p, o *Term) []Derivation {
	switch d := c.derivations(); {
	case p == nil:
		return d.all
	case p.Const == rdf.Type && o != nil:
		return slices.Concat(d.byClass[o.Const], d.byClass[rdf.Term{}])
	default:
		return d.byProperty[p.Const]
	}
}

// Atoms returns what the derivation concludes from the atoms of a graph.
func (d Derivation) Atoms(g *Graph) []*Atom {
	object := d.Premise[O]
	if object == Object {
		object = nil
	}
	var atoms []*Atom
	for _, a := range g.Atoms(nil, d.Premise[P], object) {
		if d.NeedsResource && a.Quad[O].IsLiteral() {
			continue
		}
		derived := &Atom{Quad: d.on(a.Quad), View: a.View, Guard: a.Guard, Mappings: a.Mappings}
		for at := P; at <= O; at++ {
			if d.Premise[at].IsConst() && !a.Quad[at].IsConst() {
				tests, _ := testsFor(a.Quad[at], d.Premise[at].Const)
				derived.Guard = derived.Guard.And(Guard{newClause(tests, nil, nil)})
			}
		}
		if a.View == nil || len(derived.Guard) > 0 {
			atoms = append(atoms, derived)
		}
	}
	return atoms
}

// EngineSource is the Source of the tables that the engine holds. No configured source can have this name.
const EngineSource = "(engine)"

// Copy is the layout of MAT's saturated copy of the mapped data.
type Copy struct {
	Schema string
	Parts  []*CopyPart
	Graph  *Graph // over the parts, with the facts
}

// CopyPart is a table for the triples of one property whose other terms have the same shapes.
type CopyPart struct {
	Table *schema.Table
	// Shapes has the shape of each position whose arguments are columns of the table.
	Shapes [4]*shape.Shape
	Atoms  []*Atom // that fill it
}

// ColumnName returns the name of a column of a CopyPart.
func ColumnName(i int) string { return "c" + strconv.Itoa(i) }

var copies atomic.Int64

func (c *Catalog) layCopy() *Copy {
	result := &Copy{Schema: fmt.Sprint("risgw_copy_", copies.Add(1))}
	var atoms []*Atom
	var layouts []layout
	parts := map[layout]*CopyPart{}
	for _, a := range c.Saturated.atoms {
		if a.View == nil {
			atoms = append(atoms, a)
			continue
		}
		var l layout
		for at, term := range a.Quad {
			if term == nil || term.IsConst() && (at == P || at == G) {
				l.constants[at] = term
			} else {
				l.shapes[at] = term.Shape
			}
		}
		if parts[l] == nil {
			parts[l], layouts = &CopyPart{Shapes: l.shapes}, append(layouts, l)
		}
		parts[l].Atoms = append(parts[l].Atoms, a)
	}
	for i, l := range layouts {
		m, quad := newTableView(fmt.Sprint("part_", i+1), l)
		part := parts[l]
		part.Table = m.View.Tables[0]
		part.Table.Source, part.Table.SQL = EngineSource, result.Schema+"."+m.Name
		result.Parts, atoms = append(result.Parts, part), append(atoms, part.atoms(m, quad)...)
	}
	result.Graph = indexed(atoms)
	result.Graph.Aliases = c.Saturated.Aliases
	return result
}

// atoms keeps classes as constants where it can, so that they still rule matches out.
func (part *CopyPart) atoms(m *Mapping, quad Quad) []*Atom {
	mappings := []*Mapping{m}
	var objects []*Term
	for _, a := range part.Atoms {
		if !a.Quad[O].IsConst() {
			return []*Atom{{Quad: quad, View: m.View, Guard: Guard{m.Body}, Mappings: mappings}}
		}
		objects = append(objects, a.Quad[O])
	}
	var atoms []*Atom
	for _, object := range distinct(objects) {
		tests, _ := testsFor(quad[O], object.Const)
		atoms = append(atoms, &Atom{Quad: Quad{quad[S], quad[P], object, quad[G]}, View: m.View, Guard: Guard{m.View.clause(tests, nil, nil)}, Mappings: mappings})
	}
	return atoms
}
