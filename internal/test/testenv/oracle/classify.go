package oracle

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// classified returns the ontology with each axiom of RDFS between IRIs that holds of an arbitrary instance, or nil if that is too large.
func (m *Model) classified(t *Theory) []rdf.Quad {
	ontological := slices.DeleteFunc(slices.Clone(t.UserRules), func(text string) bool { return strings.Contains(text, "?x") })
	rules, axioms := m.rules(t.meaning, ontological), &Graph{}
	for _, q := range t.Ontology {
		axioms.Add(q.S, q.P, q.O)
	}
	var instances []rdf.Quad
	for _, class := range slices.Sorted(maps.Keys(datatypes)) {
		instances = append(instances, rdf.Quad{S: rdf.Blank(class), P: rdf.Type, O: rdf.IRI(class)})
	}
	instances = append(instances, rdf.Quad{S: rdf.Blank("thing"), P: rdf.Type, O: parseTerm("owl:Thing")})
	for i := range Classes {
		instances = append(instances, rdf.Quad{S: rdf.Blank(fmt.Sprint("x", i)), P: rdf.Type, O: parseTerm(fmt.Sprint(":C", i))})
	}
	for i := range Properties {
		instances = append(instances, rdf.Quad{S: rdf.Blank(fmt.Sprint("s", i)), P: parseTerm(fmt.Sprint(":p", i)), O: rdf.Blank(fmt.Sprint("o", i))})
	}
	for size := -1; size < len(axioms.Triples); {
		size = len(axioms.Triples)
		c := m.chase(rules, slices.Concat(axioms.Triples, instances))
		if c == nil {
			return nil
		}
		for _, instance := range instances {
			for _, q := range slices.Concat(c.by[0][instance.S], c.by[0][instance.O]) {
				if axiom := generalised(instance, q); q != instance && axiom.O.Kind == rdf.KindIRI {
					axioms.Add(axiom.S, axiom.P, axiom.O)
				}
			}
		}
	}
	return axioms.Triples
}

// generalised returns the axiom that says of all instances what a triple says of one, or the zero Quad.
func generalised(instance, q rdf.Quad) rdf.Quad {
	switch {
	case instance.P == rdf.Type && q.P == rdf.Type && q.S == instance.S:
		return rdf.Quad{S: instance.O, P: rdf.SubClassOf, O: q.O}
	case instance.P == rdf.Type:
	case q.P == rdf.Type && q.S == instance.S:
		return rdf.Quad{S: instance.P, P: rdf.Domain, O: q.O}
	case q.P == rdf.Type:
		return rdf.Quad{S: instance.P, P: rdf.Range, O: q.O}
	case q.S == instance.S && q.O == instance.O:
		return rdf.Quad{S: instance.P, P: rdf.SubPropertyOf, O: q.P}
	}
	return rdf.Quad{}
}
