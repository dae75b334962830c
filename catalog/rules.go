package catalog

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// A rule is a restricted rule, as Definition 20 of Buron, Goasdoué, Manolescu and Mugnier (BDA 2018) has it.
type rule struct {
	*config.Rule
	axioms   []mapping.Quad // the body's triples about the ontology
	instance *mapping.Quad  // the body's other triple; nil in an ontological rule
}

func isAxiom(q mapping.Quad) bool { return rdf.IsSchemaProperty(q.P.Const) }

func isVariable(t mapping.Term) bool { return t.Kind == mapping.Existential }

func mentions(quads []mapping.Quad, t mapping.Term) bool {
	return isVariable(t) && slices.ContainsFunc(quads, func(q mapping.Quad) bool {
		return slices.ContainsFunc([]mapping.Term{q.S, q.P, q.O}, func(u mapping.Term) bool { return isVariable(u) && u.Name == t.Name })
	})
}

func (l *loader) readRules(cfg *config.Config) (rules []rule) {
	for i := range cfg.Rules {
		r := rule{Rule: &cfg.Rules[i]}
		if reason := r.classify(); reason != "" {
			l.refuseRule(r.Rule, reason)
		} else if !l.Ontology.Entails {
			l.refuseRule(r.Rule, `reasoning is "none"`)
		} else {
			rules = append(rules, r)
		}
	}
	return rules
}

func (l *loader) refuseRule(r *config.Rule, reason string) {
	l.fail(r.At.Faultf("the rule %s cannot be used: %s", r.Text, reason).
		WithHint("A rule derives axioms from axioms, or data from one data triple and axioms. To join data, write a mapping."))
}

// classify splits the body, and returns why the rule is outside the definition, if it is.
func (r *rule) classify() string {
	for i, q := range r.Body {
		switch {
		case isAxiom(q):
			r.axioms = append(r.axioms, q)
		case r.instance != nil:
			return "its body has more than one triple that is not about the ontology"
		default:
			r.instance = &r.Body[i]
		}
	}
	fixed := func(t mapping.Term) bool { return t.Const.Kind == rdf.KindIRI || mentions(r.axioms, t) }
	if r.instance == nil {
		if slices.ContainsFunc(r.Head, func(q mapping.Quad) bool { return !isAxiom(q) }) {
			return "its body is about the ontology alone, and its head is not"
		}
		if slices.ContainsFunc(r.Head, func(q mapping.Quad) bool { return !fixed(q.S) || !fixed(q.O) }) {
			return "its head has a class or a property that its body does not give"
		}
		return ""
	}
	free := func(t mapping.Term) bool { return isVariable(t) && !fixed(t) }
	switch t := r.instance; {
	case !free(t.S):
		return "the subject of its data triple must be a variable that its axioms do not use"
	case !fixed(t.P):
		return "the property of its data triple must be an IRI, or a variable of its axioms"
	case t.P.Const == rdf.Type && !fixed(t.O):
		return "the class of its data triple must be an IRI, or a variable of its axioms"
	case t.P.Const != rdf.Type && (!free(t.O) || t.O.Name == t.S.Name):
		return "the object of its data triple must be a variable that its body uses nowhere else"
	}
	for _, q := range r.Head {
		switch {
		case isAxiom(q):
			return "it derives an axiom from data"
		case !fixed(q.P), q.P.Const == rdf.Type && !fixed(q.O):
			return "each property and class of its head must be an IRI, or a variable of its axioms"
		}
	}
	return ""
}

type assignment map[string]*Term

func (l *loader) resolve(t mapping.Term, a assignment) *Term {
	if isVariable(t) {
		return a[t.Name]
	}
	return l.constant(t.Const)
}

// eachMatch yields every way in which axioms hold in the ontology.
func (l *loader) eachMatch(ontology *Graph, axioms []mapping.Quad, a assignment, yield func(assignment)) {
	if len(axioms) == 0 {
		yield(a)
		return
	}
	q := axioms[0]
	for _, atom := range ontology.Atoms(l.resolve(q.S, a), l.resolve(q.P, a), l.resolve(q.O, a)) {
		more := maps.Clone(a)
		more[q.S.Name], more[q.O.Name] = atom.Quad[S], atom.Quad[O]
		if l.resolve(q.S, more) == atom.Quad[S] {
			l.eachMatch(ontology, axioms[1:], more, yield)
		}
	}
}

// applyOntological reports whether the ontological rules add an axiom.
func (l *loader) applyOntological(rules []rule, facts *graphBuilder) (added bool) {
	var ontology *Graph
	for _, r := range rules {
		if r.instance != nil {
			continue
		}
		if ontology == nil {
			ontology = indexed(facts.atoms)
		}
		l.eachMatch(ontology, r.axioms, assignment{}, func(a assignment) {
			for _, q := range r.Head {
				if axiom := (Quad{l.resolve(q.S, a), l.resolve(q.P, a), l.resolve(q.O, a)}); !axiom[S].IsLiteral() {
					added = facts.addFact(axiom) || added
				}
			}
		})
	}
	return added
}

// instantiate turns each instance rule into an implication for each match of its axioms.
func (l *loader) instantiate(rules []rule, facts *graphBuilder) {
	if len(rules) == 0 {
		return
	}
	ontology := indexed(facts.atoms)
	for _, r := range rules {
		if r.instance == nil {
			continue
		}
		refused := false
		l.eachMatch(ontology, r.axioms, assignment{}, func(a assignment) {
			if reason := l.addInstance(r, maps.Clone(a)); reason != "" && !refused {
				refused = true
				l.refuseRule(r.Rule, reason)
			}
		})
	}
}

func (l *loader) addInstance(r rule, a assignment) (refusal string) {
	if a[r.instance.S.Name] = Subject; r.instance.P.Const != rdf.Type {
		a[r.instance.O.Name] = Object
	}
	quad := func(q mapping.Quad) Quad {
		for _, t := range []mapping.Term{q.S, q.O} {
			if isVariable(t) && a[t.Name] == nil {
				a[t.Name] = implied(false)
			}
		}
		return Quad{l.resolve(q.S, a), l.resolve(q.P, a), l.resolve(q.O, a)}
	}
	i := &implication{trigger: quad(*r.instance), rule: r.Rule}
	for _, q := range r.Head {
		i.head = append(i.head, quad(q))
	}
	for _, q := range append(slices.Clone(i.head), i.trigger) {
		if rdf.IsSchemaProperty(q[P].Const) || q[P] == l.Ontology.rdfType && !q[O].IsConst() {
			return "the ontology makes one of its properties " + l.Prefixes.Abbreviate(q[P].Const)
		}
	}
	// A property expression such as [ owl:inverseOf :p ] is the predicate of no triple.
	if i.trigger[P].Const.Kind == rdf.KindIRI {
		l.Ontology.addImplication(i)
	}
	return ""
}

// refuseEndlessRules refuses a rule whose new node may, through rules, make that rule apply to it again.
func (l *loader) refuseEndlessRules() {
	o := l.Ontology
	var feeds edges
	mark := map[*implication]*Term{}
	for _, g := range o.Generators {
		if g.origin.rule != nil {
			mark[g.origin] = symbol(false)
		}
	}
	for _, g := range o.Generators {
		if mark[g.origin] == nil {
			continue
		}
		var triples []Quad
		for _, c := range g.Triples {
			triples = append(triples, c.Quad)
		}
		for _, q := range o.chase(triples...) {
			for _, next := range o.triggeredBy(q) {
				carries := func(h Quad) bool {
					h = h.on(q)
					return slices.Contains(g.Nodes, h[S]) || slices.Contains(g.Nodes, h[O])
				}
				if mark[next] != nil && slices.ContainsFunc(next.head, carries) {
					feeds.add(mark[g.origin], mark[next])
				}
			}
		}
	}
	refused := map[*config.Rule]bool{}
	for _, g := range o.Generators {
		if r, own := g.origin.rule, mark[g.origin]; own != nil && !refused[r] && slices.Contains(feeds.reach(own), own) {
			refused[r] = true
			l.fail(r.At.Faultf("the rule %s cannot be used: its saturation may not end, as the node that it makes can make it apply again", r.Text).
				WithHint("State it in the ontology with owl:someValuesFrom, which may be cyclic."))
		}
	}
}
