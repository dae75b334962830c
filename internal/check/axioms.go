package check

import (
	"fmt"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/rdf"
)

// A denial says that the data has no solution for some triples. Each of their variables is shown in an example.
type denial struct {
	at      config.Position
	broken  string
	triples []triple
	filter  string
}

// A triple holds variables, which are blank nodes here, and IRIs.
type triple [3]rdf.Term

var x, y, z = rdf.Blank("x"), rdf.Blank("y"), rdf.Blank("z")

// An axiomReader turns the axioms that data can contradict into denials.
type axiomReader struct {
	*checker
	objects map[[2]rdf.Term]rdf.Term // by subject and property
	at      config.Position
	denials []denial
	pairs   map[[2]rdf.Term]bool
}

func (c *checker) denials() []denial {
	r := &axiomReader{checker: c, objects: map[[2]rdf.Term]rdf.Term{}, pairs: map[[2]rdf.Term]bool{}}
	documents := slices.Concat(c.config.Ontology, c.config.Facts)
	for _, document := range documents {
		for _, q := range document.Quads {
			r.objects[[2]rdf.Term{q.S, q.P}] = q.O
		}
	}
	for _, document := range documents {
		for i, q := range document.Quads {
			r.at = config.Position{File: document.File, Line: document.Lines[i]}
			r.read(q)
		}
	}
	return r.denials
}

func (r *axiomReader) read(q rdf.Quad) {
	isA := func(class string) bool { return q.P == rdf.Type && q.O == owl(class) }
	complement := r.object(q.O, owl("complementOf"))
	switch {
	case q.P == owl("disjointWith"), q.P == owl("complementOf") && q.S.Kind == rdf.KindIRI:
		r.disjointClasses(q.S, q.O)
	case (q.P == rdf.SubClassOf || q.P == owl("equivalentClass")) && q.O.Kind == rdf.KindBlank && !complement.IsZero():
		r.disjointClasses(q.S, complement)
	case q.P == owl("disjointUnionOf"):
		r.pairwise(q.O, r.disjointClasses)
	case isA("AllDisjointClasses"):
		r.pairwise(r.object(q.S, owl("members")), r.disjointClasses)
	case q.P == owl("propertyDisjointWith"):
		r.disjointProperties(q.S, q.O)
	case isA("AllDisjointProperties"):
		r.pairwise(r.object(q.S, owl("members")), r.disjointProperties)
	case isA("FunctionalProperty"):
		r.deny(r.short(q.S)+" is functional, but some subjects have two values", r.different(), r.edge(x, q.S, y), r.edge(x, q.S, z))
	case isA("InverseFunctionalProperty"):
		r.deny(r.short(q.S)+" is inverse functional, but some values have two subjects", r.different(), r.edge(y, q.S, x), r.edge(z, q.S, x))
	case isA("IrreflexiveProperty"):
		r.deny(r.short(q.S)+" is irreflexive, but relates some nodes to themselves", "", r.edge(x, q.S, x))
	case isA("AsymmetricProperty"):
		r.deny(r.short(q.S)+" is asymmetric, but holds both ways", "", r.edge(x, q.S, y), r.edge(y, q.S, x))
	}
}

func (r *axiomReader) object(s, p rdf.Term) rdf.Term { return r.objects[[2]rdf.Term{s, p}] }

// different holds for two terms that cannot be one thing. A blank node could be anything, and 1 is 1.0.
func (c *checker) different() string {
	filter := "!isBlank(?y) && !isBlank(?z) && !sameTerm(?y, ?z) && !COALESCE(?y = ?z, false)"
	if c.config.SameAs {
		filter += fmt.Sprintf(" && NOT EXISTS { ?y %s ?z }", owl("sameAs"))
	}
	return filter
}

func (r *axiomReader) deny(broken, filter string, triples ...triple) {
	if slices.Contains(triples, triple{}) {
		r.warn(r.at.Faultf("the data is not tested against this axiom, which has an expression outside OWL 2 QL").
			WithHint("Name the expression with a class or a property that a mapping populates."))
		return
	}
	r.denials = append(r.denials, denial{at: r.at, broken: broken, triples: triples, filter: filter})
}

func (r *axiomReader) pairwise(list rdf.Term, disjoint func(a, b rdf.Term)) {
	var members []rdf.Term
	for seen := map[rdf.Term]bool{rdf.Nil: true, {}: true}; !seen[list]; list = r.object(list, rdf.Rest) {
		seen[list], members = true, append(members, r.object(list, rdf.First))
	}
	for i, a := range members {
		for _, b := range members[i+1:] {
			disjoint(a, b)
		}
	}
}

// isNew reports whether two terms have not been declared disjoint before, in either order.
func (r *axiomReader) isNew(a, b rdf.Term) bool {
	known := r.pairs[[2]rdf.Term{a, b}]
	r.pairs[[2]rdf.Term{a, b}], r.pairs[[2]rdf.Term{b, a}] = true, true
	return !known
}

func (r *axiomReader) disjointClasses(a, b rdf.Term) {
	if r.isNew(a, b) {
		r.deny(fmt.Sprintf("%s and %s are disjoint, but share instances", r.name(a), r.name(b)), "", r.member(a, y), r.member(b, z))
	}
}

func (r *axiomReader) disjointProperties(p, q rdf.Term) {
	if r.isNew(p, q) {
		r.deny(fmt.Sprintf("%s and %s are disjoint, but share pairs", r.short(p), r.short(q)), "", r.edge(x, p, y), r.edge(x, q, y))
	}
}

func (r *axiomReader) name(class rdf.Term) string {
	if property := r.object(class, owl("onProperty")); class.Kind == rdf.KindBlank && property.Kind == rdf.KindIRI {
		return "the subjects of " + r.short(property)
	} else if class.Kind == rdf.KindBlank {
		return "a class expression"
	}
	return r.short(class)
}

// member returns the triple that puts x in a class, or the zero triple if there is none.
func (r *axiomReader) member(class, other rdf.Term) triple {
	if class.Kind == rdf.KindIRI {
		return triple{x, rdf.Type, class}
	}
	if filler := r.object(class, owl("someValuesFrom")); filler == owl("Thing") || filler == rdf.IRI(rdf.RDFS+"Literal") {
		return r.edge(x, r.object(class, owl("onProperty")), other)
	}
	return triple{}
}

// edge returns the triple for a property or its inverse, or the zero triple for anything else.
func (r *axiomReader) edge(s, property, o rdf.Term) triple {
	if property.Kind == rdf.KindIRI {
		return triple{s, property, o}
	}
	if inverse := r.object(property, owl("inverseOf")); inverse.Kind == rdf.KindIRI {
		return triple{o, inverse, s}
	}
	return triple{}
}
