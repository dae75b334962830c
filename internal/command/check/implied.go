package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/rewrite"
)

// named returns the IRI that a class goes by while the data is tested. A query cannot name a blank node.
func named(class rdf.Term) rdf.Term {
	if class.Kind == rdf.KindBlank {
		return rdf.IRI(probeNamespace + class.Value)
	}
	return class
}

// withNamedExpressions returns documents in which some class expressions have an IRI.
func withNamedExpressions(documents []config.Document, expressions map[rdf.Term]string) []config.Document {
	return edited(documents, func(q *rdf.Quad, _ config.Position) {
		for _, term := range []*rdf.Term{&q.S, &q.O} {
			if term.Kind == rdf.KindBlank && expressions[named(*term)] != "" {
				*term = named(*term)
			}
		}
	})
}

// folded returns the patterns over named nodes from which axioms and rules make implied nodes that fit p.
//
//	p:       ?x a :Ship . ?x a :Person      axiom: every :Pilot flies some :Ship; the range of :flies is :Person
//	folded:  ?i a ∃:flies.:Ship
func (p pattern) folded(loaded *catalog.Catalog) ([]pattern, error) {
	if p.filter != "" || p.keep != nil {
		return nil, nil // An implied node could be anything, so it differs from nothing.
	}
	local, triples := map[string]bool{}, make([]algebra.Triple, len(p.triples))
	node := func(t rdf.Term) algebra.Node {
		if t.Kind != rdf.KindBlank {
			return algebra.Const(t)
		}
		local[t.Value] = true
		return algebra.Var(t.Value)
	}
	for i, t := range p.triples {
		triples[i] = algebra.Triple{S: node(t[0]), P: node(t[1]), O: node(t[2])}
	}
	if len(rewrite.MayBeImplied(loaded, triples, local)) == 0 {
		return nil, nil
	}
	// The triples share a variable, so they are one group.
	_, groups, err := rewrite.Fold(loaded, triples, local)
	if err != nil {
		return nil, err
	}
	var patterns []pattern
	for _, foldings := range groups {
		for _, f := range foldings[1:] {
			patterns = append(patterns, patternOf(loaded, f))
		}
	}
	return patterns, nil
}

func patternOf(loaded *catalog.Catalog, f rewrite.Folding) (p pattern) {
	variable := func(name string) rdf.Term { return rdf.Blank(strings.NewReplacer(".", "", " ", "").Replace(name)) }
	var filters []string
	for i, t := range f.Triples {
		var own triple
		for at, n := range []algebra.Node{t.S, t.P, t.O} {
			if own[at] = n.Term; n.IsVar() {
				own[at] = variable(n.Var)
			}
		}
		var classes []string
		for _, at := range rewrite.GeneratorsIn(t.O.Term) {
			classes = append(classes, loaded.Ontology.Generators[at].Trigger[catalog.O].Const.String())
		}
		if classes != nil {
			own[2] = variable(fmt.Sprint("class", i))
			p.values += fmt.Sprintf("VALUES ?%s { %s } ", own[2].Value, strings.Join(classes, " "))
		}
		p.triples = append(p.triples, own)
	}
	for _, name := range f.Resources {
		filters = append(filters, "!isLiteral(?"+variable(name).Value+")")
	}
	for _, pair := range f.Same {
		if filters = append(filters, fmt.Sprintf("%s = %s", pair[0], pair[1])); loaded.SameAs {
			filters[len(filters)-1] = fmt.Sprintf("EXISTS { %s %s %s }", pair[0], owl("sameAs"), pair[1])
		}
	}
	if p.filter = strings.Join(filters, " && "); len(f.Values) > 0 {
		p.keep = func(s solution) bool {
			return !slices.ContainsFunc(slices.Collect(maps.Keys(f.Values)), func(name string) bool { return !f.Values[name].Holds(s[variable(name)]) })
		}
	}
	return p
}
