package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// Subject and Object stand, in an Implication or a Derivation, for the ends of the triple that it starts from.
var (
	Subject = symbol(false)
	Object  = symbol(false)
)

// literalObject is Object where it is a literal.
var literalObject = symbol(true)

var symbolShape = shape.Invention("?", nil)

// symbol returns a term that is equal to no other.
func symbol(literal bool) *Term {
	if literal {
		return &Term{Shape: shape.String, Args: []*Arg{}}
	}
	return &Term{Shape: symbolShape, Args: []*Arg{}}
}

func implied(literal bool) *Term {
	t := symbol(literal)
	t.implied = true
	return t
}

// IsLiteral reports whether t is a literal in every row.
func (t *Term) IsLiteral() bool { return t.Shape.Kind == shape.Literal }

// An implication is an instance rule or an existential axiom, with its classes and properties filled in.
// One triple is enough to apply it. Its head may have implied terms: nodes that exist, but that nothing names.
type implication struct {
	trigger Quad
	head    []Quad
	rule    *config.Rule    // nil for an axiom
	at      config.Position // of an axiom
}

func (o *Ontology) addImplication(i *implication) {
	index, key := &o.byProperty, i.trigger[P]
	if i.trigger[O] != Object {
		index, key = &o.byClass, i.trigger[O]
	}
	if *index == nil {
		*index = map[*Term][]*implication{}
	}
	(*index)[key], o.implications = append((*index)[key], i), append(o.implications, i)
	for _, q := range i.head {
		if q[S].IsConst() {
			o.individuals = append(o.individuals, q[S])
		}
		if q[O].IsConst() && q[P] != o.rdfType {
			o.individuals = append(o.individuals, q[O])
		}
	}
}

func (o *Ontology) triggeredBy(q Quad) []*implication {
	if q[P] == o.rdfType {
		return o.byClass[q[O]]
	}
	return o.byProperty[q[P]]
}

// on returns q with the ends of a premise for Subject and Object.
func (q Quad) on(premise Quad) Quad {
	for at, term := range q[:G] {
		switch term {
		case Subject:
			q[at] = premise[S]
		case Object:
			q[at] = premise[O]
		}
	}
	q[G] = premise[G]
	return q
}

func (q Quad) isImplied() bool { return q[S].implied || q[O].implied }

var impliedSubject, impliedObject = implied(false), implied(false)

// apply yields the head for a premise. Nothing that follows from a triple depends on which implied nodes
// it has, so they are given the same few names, and a chase that has no end visits finitely many triples.
// An implied literal keeps the name that its axiom gave it, which says what values it may have.
func (o *Ontology) apply(i *implication, premise Quad, yield func(Quad)) {
	for _, q := range i.head {
		if q = q.on(premise); !q[S].IsLiteral() {
			o.renamed(yield)(q)
		}
	}
}

func (o *Ontology) renamed(yield func(Quad)) func(Quad) {
	return func(q Quad) {
		if q[S].implied && (q[O].implied || q[P] == o.rdfType) && o.individuals == nil {
			return // It can lead to nothing about a named node.
		}
		switch {
		case !q[O].implied, q[O].IsLiteral():
		case q[O] == q[S]:
			q[O] = impliedSubject
		default:
			q[O] = impliedObject
		}
		if q[S].implied {
			q[S] = impliedSubject
		}
		yield(q)
	}
}

// chase returns some triples, followed by all that follows from them.
func (o *Ontology) chase(quads ...Quad) []Quad {
	quads = distinct(slices.Clone(quads))
	seen := map[Quad]bool{}
	for _, q := range quads {
		seen[q] = true
	}
	for i := 0; i < len(quads); i++ {
		o.consequences(quads[i], func(q Quad) {
			if !seen[q] {
				seen[q], quads = true, append(quads, q)
			}
		})
	}
	return quads
}

// Conclusion is a triple over Subject, Object, constants, and a Generator's own nodes.
type Conclusion struct {
	Quad
	// NeedsResource is set if it does not follow where Object is a literal.
	NeedsResource bool
	// NeedsValue, unless it has every value, says that it follows only where Object is a literal in that range.
	NeedsValue shape.DataRange
}

// conclusions returns the triples that follow from some, themselves included, but for those about further implied nodes.
func (o *Ontology) conclusions(quads []Quad) []Conclusion {
	asLiteral, anyway := Quad{Subject, nil, literalObject}, map[Quad]bool{}
	var premises []Quad
	for _, q := range quads {
		if q = q.on(asLiteral); !q[S].IsLiteral() {
			premises = append(premises, q)
		}
	}
	ofLiteral := o.chase(premises...)
	for _, q := range ofLiteral {
		anyway[q] = true
	}
	var conclusions []Conclusion
	for _, q := range o.chase(quads...) {
		if q.isTriple() {
			conclusions = append(conclusions, Conclusion{Quad: q, NeedsResource: !anyway[q.on(asLiteral)]})
		}
	}
	// The triple that a test of Object gives no longer has Object, so nothing needs two tests.
	for _, q := range ofLiteral {
		o.undecided(q, func(member Quad, values shape.DataRange) {
			for _, q := range o.chase(member) {
				if q.isTriple() && !anyway[q] {
					conclusions = append(conclusions, Conclusion{Quad: q, NeedsValue: values})
				}
			}
		})
	}
	return distinct(conclusions)
}

// Generator says that for each triple that fits Trigger, some nodes exist. They
// may be endless, so they are never stored: a query is rewritten to do without them.
type Generator struct {
	Trigger Quad
	// Triples is all that holds of the new nodes, short of the nodes that they imply in turn.
	Triples []Conclusion
	Nodes   []*Term

	origin *implication
}

// Text writes the class of a trigger. One that has no name is written as the restriction that it is.
func (g *Generator) Text(prefixes rdf.Prefixes) string {
	class, head := g.Trigger[O].Const, g.origin.head
	if class.Kind == rdf.KindIRI || g.origin.rule != nil {
		return prefixes.Abbreviate(class)
	}
	name := func(t *Term) string {
		if t.Const.Kind == rdf.KindBlank {
			return "[]"
		}
		return prefixes.Abbreviate(t.Const)
	}
	if len(head) == 1 {
		return "∃" + name(head[0][P])
	}
	return "∃" + name(head[0][P]) + "." + name(head[1][O])
}

// GeneratorsOf returns the places in Generators of those that can apply, and may give a triple with a predicate and an object.
// A zero term stands for any.
func (o *Ontology) GeneratorsOf(predicate, object rdf.Term) []int {
	switch {
	case predicate == rdf.Type && object == Thing:
		return o.generatorsByProperty[rdf.Term{}]
	case predicate == rdf.Type && !object.IsZero():
		return o.generatorsByClass[object]
	}
	return o.generatorsByProperty[predicate]
}

// findGenerators must run once every axiom is known. With onlyRules, no axiom implies a node.
func (o *Ontology) findGenerators(onlyRules bool) {
	for _, i := range o.implications {
		if onlyRules && i.rule == nil {
			continue
		}
		g, own := &Generator{Trigger: i.trigger, origin: i}, map[*Term]*Term{}
		head := slices.Clone(i.head)
		for k := range head {
			for at, term := range head[k][:G] {
				if term.implied && own[term] == nil {
					own[term] = symbol(term.IsLiteral())
					own[term].among = term.among
					g.Nodes = append(g.Nodes, own[term])
				}
				if term.implied {
					head[k][at] = own[term]
				}
			}
		}
		if len(g.Nodes) == 0 {
			continue
		}
		g.Triples = slices.DeleteFunc(o.conclusions(head), func(c Conclusion) bool {
			return !slices.Contains(g.Nodes, c.Quad[S]) && !slices.Contains(g.Nodes, c.Quad[O])
		})
		o.Generators = append(o.Generators, g)
	}
}
