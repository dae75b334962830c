package catalog

import "github.com/risgw/risgw/internal/model/rdf"

// classifyTerms yields the axioms of RDFS between IRIs that the axioms of OWL 2 QL add. What follows
// from a triple about arbitrary nodes holds for every triple with that property or class:
//
//	stated:  :p owl:inverseOf :q . :p rdfs:domain :C
//	chase:   ?s :q ?o  ⇒  ?o :p ?s  ⇒  ?o a :C
//	yields:  :q rdfs:range :C
//
// What holds of every individual is left out, or each property would have it as a domain and a range.
// It must run before the instance rules are added, as they derive no axiom.
func (l *loader) classifyTerms(facts []*Atom, yield func(Quad)) {
	o := *l.Ontology
	if o.reflexive, o.thing = nil, nil; len(o.implications)+len(o.inverses.sources) == 0 {
		return
	}
	known := map[Quad]bool{}
	var premises []Quad
	for _, fact := range facts {
		q := fact.Quad
		if rdf.IsSchemaProperty(q[P].Const) {
			known[Quad{q[S], q[P], q[O]}] = true
		}
		premises = append(premises, o.describedBy(q)...)
	}
	for _, premise := range distinct(premises) {
		for _, q := range o.chase(premise)[1:] {
			axiom := l.generalised(premise, q)
			if axiom[P] != nil && axiom[S].Const.Kind == rdf.KindIRI && axiom[O].Const.Kind == rdf.KindIRI && !known[axiom] {
				axiom[G] = premise[G]
				yield(axiom)
			}
		}
	}
}

var inverseOf, someValuesFrom, symmetric = owl("inverseOf"), owl("someValuesFrom"), owl("SymmetricProperty")

// describedBy returns a triple about arbitrary nodes for each class or property that an axiom draws something from.
func (o *Ontology) describedBy(axiom Quad) []Quad {
	switch p := axiom[P].Const; {
	case p == rdf.SubClassOf, p == someValuesFrom:
		return []Quad{{Subject, o.rdfType, axiom[S], axiom[G]}}
	case rdf.IsSchemaProperty(p), p == rdf.Type && axiom[O].Const == symmetric:
		return []Quad{{Subject, axiom[S], Object, axiom[G]}}
	case p == inverseOf:
		return []Quad{{Subject, axiom[S], Object, axiom[G]}, {Subject, axiom[O], Object, axiom[G]}}
	}
	return nil
}

// generalised returns the axiom that makes a conclusion follow from a premise, or the zero Quad if RDFS has none.
func (l *loader) generalised(premise, conclusion Quad) Quad {
	isType, s, o := conclusion[P] == l.Ontology.rdfType, conclusion[S], conclusion[O]
	switch {
	case premise[O] != Object && isType && s == Subject:
		return Quad{premise[O], l.constant(rdf.SubClassOf), o}
	case s == Subject && o == Object:
		return Quad{premise[P], l.constant(rdf.SubPropertyOf), conclusion[P]}
	case isType && s == Subject:
		return Quad{premise[P], l.constant(rdf.Domain), o}
	case isType && s == Object:
		return Quad{premise[P], l.constant(rdf.Range), o}
	}
	return Quad{}
}
