package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// Atom stands for the quads that its terms build from the rows of View that meet Guard.
// An atom without a View is a fact.
type Atom struct {
	Quad
	View     *View
	Guard    Guard
	Mappings []*Mapping // that give it
}

// MayGive reports whether a triple of the atom may have these terms. A nil term stands for any.
func (a *Atom) MayGive(s, p, o *Term) bool {
	return (p == nil || p.MayEqual(a.Quad[P])) && (o == nil || o.MayEqual(a.Quad[O])) && (s == nil || s.MayEqual(a.Quad[S]))
}

// Where returns a new atom with the rows in which a term that may equal a constant does, or nil if there are none.
func (a *Atom) Where(at int, constant *Term) *Atom {
	narrow := *a
	if !a.Quad[at].IsConst() {
		tests, fits := testsFor(a.Quad[at], constant.Const)
		clause := newClause(tests, nil, nil)
		if !fits || clause == nil {
			return nil
		}
		if narrow.Quad[at], narrow.Guard = constant, a.Guard.And(Guard{clause}); len(narrow.Guard) == 0 {
			return nil
		}
	}
	return &narrow
}

// whereObjectIn returns the atom with the rows in which its object lies in a range, or nil if there are none.
func (a *Atom) whereObjectIn(values shape.DataRange) *Atom {
	switch may, must := a.Quad[O].LiesIn(values); {
	case must:
		return a
	case !may:
		return nil
	}
	narrow := *a
	narrow.Guard = a.Guard.And(Guard{newClause(nil, nil, nil, ValueTest{a.Quad[O], values})})
	return &narrow
}

// Graph is a virtual RDF dataset: a set of atoms, indexed by their constants.
type Graph struct {
	// Aliases holds the alias tables of canonical IRIs. Only a pattern that names their predicate sees them.
	Aliases []*Atom

	// unaliased is the graph before its aliases were replaced, in which each fact is still a fact. It is nil without aliases.
	unaliased *Graph

	atoms []*Atom
	// byConst and built hold, for each position, the atoms with a constant there and the others.
	byConst [3]map[rdf.Term][]*Atom
	built   [3][]*Atom
}

// Atoms returns the atoms that may give a triple with these terms. A nil term stands for any.
func (g *Graph) Atoms(s, p, o *Term) []*Atom {
	wanted := [3]*Term{s, p, o}
	first, second := g.atoms, []*Atom(nil)
	if p != nil && p.Const == IsCanonicalIRIOf {
		first, second, wanted = g.Aliases, g.built[P], [3]*Term{}
	}
	for at, term := range wanted {
		if term == nil || !term.IsConst() {
			continue
		}
		if same := g.byConst[at][term.Const]; len(same)+len(g.built[at]) < len(first)+len(second) {
			first, second = same, g.built[at]
		}
	}
	var found []*Atom
	for _, atoms := range [][]*Atom{first, second} {
		for _, a := range atoms {
			if a.MayGive(s, p, o) {
				found = append(found, a)
			}
		}
	}
	return found
}

// Has reports whether an atom may give a triple with a predicate and an object, which may be nil for any.
func (g *Graph) Has(p, o *Term) bool {
	at, term := P, p
	if o != nil {
		at, term = O, o
	}
	gives := func(a *Atom) bool { return a.MayGive(nil, p, o) }
	return slices.ContainsFunc(g.byConst[at][term.Const], gives) || slices.ContainsFunc(g.built[at], gives) || slices.ContainsFunc(g.Aliases, gives)
}

// A graphBuilder merges the triples that differ only in their clauses.
type graphBuilder struct {
	atoms []*Atom
	known map[atomKey]*Atom
}

type atomKey struct {
	Quad
	view *View
}

func newGraphBuilder() *graphBuilder { return &graphBuilder{known: map[atomKey]*Atom{}} }

func (b *graphBuilder) atom(q Quad, view *View) (atom *Atom, isNew bool) {
	if known := b.known[atomKey{q, view}]; known != nil {
		return known, false
	}
	atom = &Atom{Quad: q, View: view}
	b.known[atomKey{q, view}], b.atoms = atom, append(b.atoms, atom)
	return atom, true
}

func (b *graphBuilder) addFact(q Quad) bool {
	_, isNew := b.atom(q, nil)
	return isNew
}

func (b *graphBuilder) addTriple(m *Mapping, t Triple) {
	atom, _ := b.atom(t.Quad, m.View)
	atom.Guard = append(atom.Guard, t.Clause)
	if n := len(atom.Mappings); n == 0 || atom.Mappings[n-1] != m {
		atom.Mappings = append(atom.Mappings, m)
	}
}

// finish returns the atoms that are RDF triples. Reasoning also passes through
// triples about implied nodes, and triples whose predicate is an expression.
func (b *graphBuilder) finish() []*Atom {
	for _, a := range b.atoms {
		a.Guard = a.Guard.simplified()
	}
	return slices.DeleteFunc(b.atoms, func(a *Atom) bool { return !a.isTriple() })
}

func (q Quad) isTriple() bool { return !q.isImplied() && q[P].Shape.Kind == shape.IRI }

func indexed(atoms []*Atom) *Graph {
	g := &Graph{atoms: slices.Clip(atoms)}
	for at := range g.byConst {
		g.byConst[at] = map[rdf.Term][]*Atom{}
	}
	for _, a := range atoms {
		for at, term := range a.Quad[:G] {
			if term.IsConst() {
				g.byConst[at][term.Const] = append(g.byConst[at][term.Const], a)
			} else {
				g.built[at] = append(g.built[at], a)
			}
		}
	}
	return g
}
