package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// Ontology holds the axioms that reasoning uses, as edges between constants.
type Ontology struct {
	// Entails is false where the configuration turns reasoning off.
	Entails bool
	// IsOWL is set where the axioms of OWL 2 QL apply.
	IsOWL bool
	// Generators say which nodes the rules and axioms imply.
	Generators []*Generator

	implications        []*implication
	byProperty, byClass map[*Term][]*implication
	// individuals holds the constants of the heads of rules that are no class or property.
	individuals []*Term
	aliased     map[*Term]bool // those of them that may be aliases
	// ofAliasTables holds the vocabulary of the alias triples, and of what follows from them.
	ofAliasTables map[Quad]bool

	reflexive   []*Term
	thing       *Term             // nil unless IsOWL is set
	annotations map[rdf.Term]bool // the properties that are declared to be such

	datatypes      map[rdf.Term]shape.DataRange // that are not built in
	valueClasses   []valueClass
	valueClassesOf map[*Term][]valueClass // by property
	impliedValues  []impliedValue

	// generators lists, by property and by class, those that give it to a node of theirs.
	generatorsByProperty, generatorsByClass map[rdf.Term][]int

	superClasses, superProperties, domains, ranges, inverses edges
	rdfType                                                  *Term
}

// edges is a relation that remembers the order in which its sources came.
type edges struct {
	to      map[*Term][]*Term
	sources []*Term
}

func (e *edges) add(from, to *Term) {
	if e.to == nil {
		e.to = map[*Term][]*Term{}
	}
	if e.to[from] == nil {
		e.sources = append(e.sources, from)
	}
	if !slices.Contains(e.to[from], to) {
		e.to[from] = append(e.to[from], to)
	}
}

// reach returns what one or more edges lead to from any of the starts.
func (e *edges) reach(starts ...*Term) []*Term {
	var reached []*Term
	seen := map[*Term]bool{}
	for queue := slices.Clone(starts); len(queue) > 0; queue = queue[1:] {
		for _, next := range e.to[queue[0]] {
			if !seen[next] {
				seen[next] = true
				reached, queue = append(reached, next), append(queue, next)
			}
		}
	}
	return reached
}

// relation returns the edges that a schema property states, or nil for another property.
func (o *Ontology) relation(property rdf.Term) *edges {
	switch property {
	case rdf.SubClassOf:
		return &o.superClasses
	case rdf.SubPropertyOf:
		return &o.superProperties
	case rdf.Domain:
		return &o.domains
	case rdf.Range:
		return &o.ranges
	}
	return nil
}

// closure yields the schema triples that follow from a stated one by the rules
// rdfs5, rdfs11 and ext1 to ext4, which the EDBT 2020 paper calls Rc.
func (l *loader) closure(q Quad, yield func(Quad)) {
	o := l.Ontology
	emit := func(property rdf.Term, objects []*Term) {
		for _, object := range objects {
			yield(Quad{q[S], l.constant(property), object, q[G]})
		}
	}
	switch q[P].Const {
	case rdf.SubClassOf, rdf.Domain, rdf.Range:
		emit(q[P].Const, o.superClasses.reach(q[O]))
	case rdf.SubPropertyOf:
		above := append(o.superProperties.reach(q[O]), q[O])
		emit(rdf.SubPropertyOf, above)
		for _, property := range []rdf.Term{rdf.Domain, rdf.Range} {
			for _, super := range above {
				classes := o.relation(property).to[super]
				emit(property, slices.Concat(classes, o.superClasses.reach(classes...)))
			}
		}
	}
}

// consequences yields what follows from a triple in one step, by the rules
// rdfs2, rdfs3, rdfs7 and rdfs9, which the paper calls Ra, by the axioms of OWL 2 QL and by implications.
func (o *Ontology) consequences(q Quad, yield func(Quad)) {
	for _, i := range o.triggeredBy(q) {
		o.apply(i, q, yield)
	}
	if q.isImplied() {
		yield = o.renamed(yield)
	}
	o.aboutEveryIndividual(q, yield)
	for _, v := range o.valueClassesOf[q[P]] {
		if _, must := q[O].LiesIn(v.values); must {
			yield(Quad{q[S], o.rdfType, v.class, q[G]})
		}
	}
	for _, super := range o.superProperties.to[q[P]] {
		yield(Quad{q[S], super, q[O], q[G]})
	}
	for _, class := range o.domains.to[q[P]] {
		yield(Quad{q[S], o.rdfType, class, q[G]})
	}
	if q[P] == o.rdfType {
		for _, super := range o.superClasses.to[q[O]] {
			yield(Quad{q[S], o.rdfType, super, q[G]})
		}
	}
	if q[O].IsLiteral() {
		return
	}
	for _, class := range o.ranges.to[q[P]] {
		yield(Quad{q[O], o.rdfType, class, q[G]})
	}
	for _, inverse := range o.inverses.to[q[P]] {
		yield(Quad{q[O], inverse, q[S], q[G]})
	}
}

// Thing is the class of all individuals.
var Thing = owl("Thing")

// IsAnnotation reports whether a property is declared to be an owl:AnnotationProperty.
func (o *Ontology) IsAnnotation(property rdf.Term) bool { return o.annotations[property] }

// universal returns the classes that every individual is stated to belong to.
func (o *Ontology) universal() []*Term { return o.superClasses.to[o.thing] }

func (o *Ontology) aboutEveryIndividual(q Quad, yield func(Quad)) {
	if len(o.reflexive)+len(o.universal()) == 0 {
		return
	}
	for _, individual := range o.individualsOf(q) {
		for _, property := range o.reflexive {
			yield(Quad{individual, property, individual, q[G]})
		}
		for _, class := range o.universal() {
			yield(Quad{individual, o.rdfType, class, q[G]})
		}
	}
}

// individualsOf returns the ends of a triple that are individuals. The vocabulary that an ontology is written and annotated in makes none.
func (o *Ontology) individualsOf(q Quad) []*Term {
	switch p, class := q[P].Const, q[O].Const; {
	case p == rdf.Type && (!isBuiltIn(class) || class == Thing || class == owl("NamedIndividual")):
		return []*Term{q[S]}
	case p == IsCanonicalIRIOf, o.annotations[p], isBuiltIn(p) && p != owl("sameAs") && p != owl("differentFrom"):
		return nil
	case q[O].IsLiteral():
		return []*Term{q[S]}
	}
	return []*Term{q[S], q[O]}
}

// properties returns the properties from which something follows.
func (o *Ontology) properties() []*Term {
	properties := slices.Concat([]*Term{o.rdfType}, o.superProperties.sources, o.domains.sources, o.ranges.sources, o.inverses.sources)
	for _, i := range o.implications {
		properties = append(properties, i.trigger[P])
	}
	for _, v := range o.valueClasses {
		properties = append(properties, v.property)
	}
	return distinct(properties)
}

// classes returns the classes from which something follows.
func (o *Ontology) classes() []*Term {
	classes := slices.Clone(o.superClasses.sources)
	for _, i := range o.implications {
		if i.trigger[O] != Object {
			classes = append(classes, i.trigger[O])
		}
	}
	return distinct(classes)
}
