package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/sparql2sql/plan"
)

func isBlank(n algebra.Node) bool { return n.Term.Kind == rdf.KindBlank }

// construct instantiates the template for each solution, and leaves out what is no RDF triple (section 16.2).
func (c *compiler) construct(s scope) relation {
	s.asSet = true
	e := c.evaluator(c.pattern(c.query.Select, s), s)
	term := func(n algebra.Node, allowed func(alt) bool) (value, plan.Expr) {
		var v value
		if isBlank(n) {
			v = e.blankNode(plan.Text("template " + n.Term.Value))
		} else {
			v = e.value(n).keep(allowed)
		}
		return newValue(true, v.alts...), v.bound()
	}
	var triples []relation
	for _, t := range c.query.Template {
		subject, hasSubject := term(t.S, isResource)
		predicate, hasPredicate := term(t.P, isIRI)
		object, hasObject := term(t.O, isNamed)
		triples = append(triples, relation{
			node: plan.Filter(plan.Unit, hasSubject, hasPredicate, hasObject),
			vars: bindings{"subject": subject, "predicate": predicate, "object": object},
		})
	}
	return distinctOf(joinOf(relation{node: e.node}, unionOf(triples, false)))
}

// describe gives the triples of which a described resource is the subject.
func (c *compiler) describe(s scope) relation {
	s.asSet = true
	solutions := c.pattern(c.query.Select, s)
	s.returned = map[string]bool{".subject": true, ".predicate": true, ".object": true}
	about := func(subject algebra.Node) relation {
		return c.bgp(&algebra.BGP{Triples: []algebra.Triple{{S: subject, P: algebra.Var(".predicate"), O: algebra.Var(".object")}}}, s)
	}
	var parts, found []relation
	for _, node := range c.query.Describe {
		if !node.IsVar() {
			parts = append(parts, joinOf(about(node), c.standsFor(".subject", node.Term)))
			continue
		}
		v := solutions.vars[node.Var].keep(isResource)
		found = append(found, relation{node: plan.Filter(plan.Unit, v.bound()), vars: bindings{".subject": newValue(true, v.alts...)}})
	}
	if len(found) > 0 {
		subjects := distinctOf(joinOf(relation{node: solutions.node}, unionOf(found, false)))
		parts = append(parts, joinOf(subjects, about(algebra.Var(".subject"))))
	}
	r := distinctOf(unionOf(parts, false))
	r.vars = bindings{"subject": r.vars[".subject"], "predicate": r.vars[".predicate"], "object": r.vars[".object"]}
	return r
}
