package catalog

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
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

// isPrecomputed reports whether an inferred triple is one that no Derivation can give, so that the stated graph holds it:
// the loop of a reflexive property or a superclass of owl:Thing, which follow from any triple; a triple in which
// a rule names what may be an alias; or one that may follow from an alias table, whose own ends are not replaced.
func (o *Ontology) isPrecomputed(q Quad) bool {
	return q[S] == q[O] && slices.Contains(o.reflexive, q[P]) || q[P] == o.rdfType && slices.Contains(o.universal(), q[O]) ||
		o.aliased[q[S]] || o.aliased[q[O]] || o.ofAliasTables[o.vocabularyOf(q)]
}

// vocabularyOf returns a triple's property, and its class if it has one.
func (o *Ontology) vocabularyOf(q Quad) Quad {
	if q[P] == o.rdfType {
		return Quad{P: q[P], O: q[O]}
	}
	return Quad{P: q[P]}
}

func (c *Catalog) derive() *derivations {
	o, d := *c.Ontology, &derivations{byProperty: map[rdf.Term][]Derivation{}, byClass: map[rdf.Term][]Derivation{}}
	o.reflexive, o.thing = nil, nil
	add := func(premise Quad) (givesTypes bool) {
		for _, conclusion := range o.conclusions([]Quad{premise}) {
			q, derivation := conclusion.Quad, Derivation{premise, conclusion}
			if givesTypes = givesTypes || q == (Quad{Subject, o.rdfType, Object}); q == premise || o.isPrecomputed(q) {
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
		if !d.NeedsValue.IsAll() {
			a = a.whereObjectIn(d.NeedsValue)
		}
		for at := P; at <= O && a != nil; at++ {
			if d.Premise[at].IsConst() {
				a = a.Where(at, d.Premise[at])
			}
		}
		if a != nil {
			a.Quad = d.on(a.Quad)
			atoms = append(atoms, a)
		}
	}
	return atoms
}

// Things returns the atoms that make each individual of a graph an owl:Thing.
// They are made on demand, so that a variable in the place of the class does not match them.
func (c *Catalog) Things(g *Graph) []*Atom {
	things, thing := newGraphBuilder(), c.Constant(Thing)
	for _, a := range g.atoms {
		for _, individual := range c.Ontology.individualsOf(a.Quad) {
			atom, _ := things.atom(Quad{individual, c.Ontology.rdfType, thing, a.Quad[G]}, a.View)
			atom.Guard, atom.Mappings = append(atom.Guard, a.Guard...), append(atom.Mappings, a.Mappings...)
		}
	}
	for _, a := range things.atoms {
		a.Guard, a.Mappings = distinct(a.Guard), distinct(a.Mappings)
	}
	return things.finish()
}

// EngineSource is the Source of the tables that the engine holds. No configured source can have this name.
const EngineSource = "(engine)"

// Copy is the layout of MAT's saturated copy of the mapped data.
type Copy struct {
	// Schema is named after the layout, so a plan never meets tables that were laid out for another.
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

	constants Quad
}

// ColumnName returns the name of a column of a CopyPart.
func ColumnName(i int) string { return "c" + strconv.Itoa(i) }

func (c *Catalog) layCopy() *Copy {
	result := &Copy{}
	var atoms, aliases []*Atom
	parts := map[layout]*CopyPart{}
	digest := sha256.New()
	for _, a := range slices.Concat(c.Saturated.atoms, c.Saturated.Aliases) {
		if a.View == nil {
			atoms = append(atoms, a)
			continue
		}
		l := layoutInCopy(a)
		if parts[l] == nil {
			parts[l] = &CopyPart{Shapes: l.shapes, constants: l.constants}
			result.Parts = append(result.Parts, parts[l])
			fmt.Fprintln(digest, l)
		}
		parts[l].Atoms = append(parts[l].Atoms, a)
	}
	result.Schema = fmt.Sprintf("risgw_copy_%x", digest.Sum(nil)[:8])
	for i, part := range result.Parts {
		m, quad := newTableView(fmt.Sprint("part_", i+1), layout{part.constants, part.Shapes})
		part.Table = m.View.Tables[0]
		part.Table.Source, part.Table.SQL = EngineSource, result.Schema+"."+m.Name
		if m.Name = "copy"; quad[P].IsConst() {
			m.Name += "_" + localName(quad[P].Const.Value)
		}
		if isAliasTable(part.Atoms[0]) {
			aliases = append(aliases, part.atoms(m, quad)...)
		} else {
			atoms = append(atoms, part.atoms(m, quad)...)
		}
	}
	result.Graph = indexed(atoms)
	result.Graph.Aliases = aliases
	return result
}

func layoutInCopy(a *Atom) (l layout) {
	for at, term := range a.Quad {
		if term == nil || term.IsConst() && (at == P || at == G) {
			l.constants[at] = term
		} else {
			l.shapes[at] = term.Shape
		}
	}
	return l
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
