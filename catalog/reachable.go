package catalog

import "github.com/risgw/risgw/internal/model/rdf"

// indexGenerators offers queries the generators that can apply: those that a triple of the graph may
// trigger, and those that their nodes trigger in turn. Most axioms of a large ontology are neither.
func (o *Ontology) indexGenerators(graph *Graph) {
	byOrigin := make(map[*implication]*Generator, len(o.Generators))
	reached := map[*Generator]bool{}
	var queue []*Generator
	reach := func(g *Generator) {
		if g != nil && !reached[g] {
			reached[g], queue = true, append(queue, g)
		}
	}
	for _, g := range o.Generators {
		byOrigin[g.origin] = g
		class := g.Trigger[O]
		if class == Object {
			class = nil
		}
		if graph.Has(g.Trigger[P], class) {
			reach(g)
		}
	}
	for i := 0; i < len(queue); i++ {
		for _, c := range queue[i].Triples {
			for _, next := range o.triggeredBy(c.Quad) {
				reach(byOrigin[next])
			}
		}
	}
	o.generatorsByProperty, o.generatorsByClass = map[rdf.Term][]int{}, map[rdf.Term][]int{}
	for at, g := range o.Generators {
		if reached[g] {
			o.indexGenerator(at)
		}
	}
}

func (o *Ontology) indexGenerator(at int) {
	note := func(index map[rdf.Term][]int, key rdf.Term) {
		if places := index[key]; len(places) == 0 || places[len(places)-1] != at {
			index[key] = append(places, at)
		}
	}
	for _, c := range o.Generators[at].Triples {
		note(o.generatorsByProperty, rdf.Term{})
		note(o.generatorsByProperty, c.Quad[P].Const)
		if c.Quad[P] == o.rdfType {
			note(o.generatorsByClass, c.Quad[O].Const)
		}
	}
}
