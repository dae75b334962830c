package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// reason closes the ontology, and saturates the facts and the heads.
func (l *loader) reason(cfg *config.Config) {
	l.Ontology = &Ontology{Entails: cfg.Reasoning != config.NoReasoning, IsOWL: cfg.Reasoning == config.OWL2QL, rdfType: l.constant(rdf.Type)}
	stated, saturated := newGraphBuilder(), newGraphBuilder()
	documents := slices.Concat(cfg.Ontology, cfg.Facts)
	for _, document := range documents {
		if !document.Graph.IsZero() && !slices.Contains(l.Graphs, document.Graph) {
			l.Graphs = append(l.Graphs, document.Graph)
		}
	}
	addFact := func(q Quad) {
		stated.addFact(q)
		saturated.addFact(q)
	}
	tables := l.readFacts(documents, addFact)
	if l.Ontology.IsOWL {
		l.readOWL(cfg, func(q Quad) { saturated.addFact(q) })
	}
	if rules := l.readRules(cfg); l.Ontology.Entails {
		for again := true; again; {
			l.saturateFacts(saturated, rules)
			tables, again = l.unpackAxioms(tables, addFact)
		}
		for l.addEntailedAxioms(saturated) {
			l.saturateFacts(saturated, rules)
		}
		if l.instantiate(rules, saturated); len(rules) > 0 {
			l.saturateFacts(saturated, rules)
		}
		l.Ontology.findGenerators(cfg.NoExistentials)
		l.refuseEndlessRules()
		l.reportImpliedNames(cfg.SameAs)
	}
	for _, fact := range saturated.atoms {
		if rdf.IsSchemaProperty(fact.Quad[P].Const) {
			stated.addFact(fact.Quad)
		}
	}
	for _, m := range slices.Concat(l.Mappings, factMappings(tables)) {
		for _, t := range m.Triples {
			stated.addTriple(m, t)
		}
		if l.Ontology.Entails {
			l.saturateHead(m)
		}
		for _, t := range m.Triples {
			saturated.addTriple(m, t)
		}
	}
	l.warnOfOddAliases(cfg)
	atoms := saturated.finish()
	aliases := l.readAliases(atoms)
	given := stated.finish()
	for _, a := range atoms {
		if l.Ontology.isPrecomputed(a.Quad) {
			given = append(given, a)
		}
	}
	l.Stated, l.Saturated = aliases.graph(given), aliases.graph(atoms)
	l.Ontology.indexGenerators(l.Saturated)
}

// saturateFacts goes round again if it derives an axiom, by a rule or from a subproperty of rdfs:subClassOf.
func (l *loader) saturateFacts(facts *graphBuilder, rules []rule) {
	for again := true; again; {
		again = false
		given := slices.Clip(facts.atoms)
		for _, fact := range given {
			if relation := l.Ontology.relation(fact.Quad[P].Const); relation != nil {
				relation.add(fact.Quad[S], fact.Quad[O])
			}
		}
		for _, fact := range given {
			l.closure(fact.Quad, func(q Quad) { facts.addFact(q) })
		}
		l.Ontology.narrowImpliedValues()
		for i := 0; i < len(facts.atoms); i++ {
			l.Ontology.consequences(facts.atoms[i].Quad, func(q Quad) {
				again = facts.addFact(q) && rdf.IsSchemaProperty(q[P].Const) || again
			})
		}
		again = l.applyOntological(rules, facts) || again
	}
}

// addEntailedAxioms reports whether OWL 2 QL adds to the axioms of RDFS.
func (l *loader) addEntailedAxioms(facts *graphBuilder) (added bool) {
	add := func(q Quad) { added = facts.addFact(q) || added }
	l.domainsByRange(add)
	l.classifyTerms(facts.atoms, add)
	return added
}

// saturateHead adds to a head what it entails (Definition 4.8 of the EDBT 2020 paper).
// An inferred triple keeps the clause of the one it came from: a NULL drops both.
func (l *loader) saturateHead(m *Mapping) {
	type key struct {
		Quad
		*Clause
	}
	seen := map[key]bool{}
	for _, t := range m.Triples {
		seen[key{t.Quad, t.Clause}] = true
	}
	for i := 0; i < len(m.Triples); i++ {
		t := m.Triples[i]
		if rdf.IsSchemaProperty(t.Quad[P].Const) {
			l.refuseAxiom(m, t)
			break
		}
		infer := func(q Quad, clause *Clause) {
			if !seen[key{q, clause}] {
				seen[key{q, clause}] = true
				m.Triples = append(m.Triples, Triple{Quad: q, Clause: clause, Inferred: true, line: t.line})
			}
		}
		l.cases(m.View, t.Quad, t.Clause, func(premise Quad, c *Clause) {
			l.Ontology.consequences(premise, func(q Quad) { infer(q, c) })
			l.Ontology.undecided(premise, func(q Quad, values shape.DataRange) {
				infer(q, m.View.clause(c.Tests, c.NotNull, c.Where, append(slices.Clip(c.Values), ValueTest{premise[O], values})...))
			})
		})
	}
	m.Triples = slices.DeleteFunc(m.Triples, func(t Triple) bool { return !t.isTriple() })
}

// cases yields q, and where its predicate or class is a template, q with each
// term of the ontology that fits it, under the condition that it is that term.
func (l *loader) cases(view *View, q Quad, clause *Clause, yield func(Quad, *Clause)) {
	yield(q, clause)
	at, terms := O, l.Ontology.classes
	if !q[P].IsConst() {
		at, terms = P, l.Ontology.properties
	} else if q[P] != l.Ontology.rdfType || q[O].IsConst() {
		return
	}
	for _, term := range terms() {
		tests, fits := testsFor(q[at], term.Const)
		if !fits {
			continue
		}
		if narrower := view.clause(append(tests, clause.Tests...), clause.NotNull, clause.Where, clause.Values...); narrower != nil {
			instance := q
			instance[at] = term
			l.cases(view, instance, narrower, yield)
		}
	}
}

// testsFor returns the tests under which a term is a constant.
func testsFor(t *Term, constant rdf.Term) ([]Test, bool) {
	values, fits := t.Shape.Match(constant)
	if !fits || len(values) != len(t.Args) {
		return nil, false
	}
	tests := make([]Test, len(values))
	for i, value := range values {
		tests[i] = Test{t.Args[i], value}
	}
	return tests, true
}

func (l *loader) refuseAxiom(m *Mapping, t Triple) {
	verb := "states"
	if t.Inferred {
		verb = "entails"
	}
	l.fail(config.Position{File: m.At.File, Line: t.line}.
		Faultf("the head of mapping %q %s %s, which only the ontology may do", m.Name, verb, l.Prefixes.Abbreviate(t.Quad[P].Const)).
		WithHint(`Heads are saturated when they load. Move the triple to a file under "ontology", or set "reasoning: none".`))
}
