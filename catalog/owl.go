package catalog

import (
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/rdf"
)

// readOWL turns the axioms of OWL 2 QL into edges, and yields the schema triples that they stand for.
func (l *loader) readOWL(documents []config.Document, yield func(Quad)) {
	for _, document := range documents {
		for i, q := range document.Quads {
			s, o, g := l.constant(q.S), l.constant(q.O), l.constant(q.G)
			both := func(property rdf.Term) {
				yield(Quad{s, l.constant(property), o, g})
				yield(Quad{o, l.constant(property), s, g})
			}
			switch {
			case q.O.Kind == rdf.KindLiteral:
			case q.P.Value == rdf.OWL+"equivalentClass":
				both(rdf.SubClassOf)
			case q.P.Value == rdf.OWL+"equivalentProperty":
				both(rdf.SubPropertyOf)
			case q.P.Value == rdf.OWL+"inverseOf":
				l.Ontology.inverses.add(s, o)
				l.Ontology.inverses.add(o, s)
			case q.P == rdf.Type && q.O.Value == rdf.OWL+"SymmetricProperty":
				l.Ontology.inverses.add(s, s)
			case q.P.Value == rdf.OWL+"someValuesFrom", q.P.Value == rdf.OWL+"intersectionOf":
				l.fail(config.Position{File: document.File, Line: document.Lines[i]}.
					Faultf("%s is not supported", l.Prefixes.Abbreviate(q.P)).WithHint(`Set "reasoning: rdfs" to ignore OWL axioms.`))
			}
		}
	}
}
