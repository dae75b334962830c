package catalog

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// An owlReader turns the axioms of OWL 2 QL into edges and implications.
//
// A class expression is the blank node that it is written with, and takes part in the
// hierarchy like any class. What it means ties that class to the properties and classes in it.
type owlReader struct {
	*loader
	objects map[[2]rdf.Term][]rdf.Term // by subject and predicate
	owners  map[rdf.Term]rdf.Term      // of blank nodes
	// below and above hold the classes that axioms use as a subclass, and as a superclass.
	below, above map[rdf.Term]bool
	sameAs       bool
	asked        map[rdf.Term]bool // whether they are datatypes
	yield        func(Quad)
	at           config.Position // of the triple that is being read
}

func owl(name string) rdf.Term { return rdf.IRI(rdf.OWL + name) }

// readOWL yields the triples of RDFS that some axioms stand for.
func (l *loader) readOWL(cfg *config.Config, yield func(Quad)) {
	documents := slices.Concat(cfg.Ontology, cfg.Facts)
	r := &owlReader{
		loader: l, sameAs: cfg.SameAs, yield: yield,
		objects: map[[2]rdf.Term][]rdf.Term{}, owners: map[rdf.Term]rdf.Term{}, below: map[rdf.Term]bool{}, above: map[rdf.Term]bool{},
		asked: map[rdf.Term]bool{},
	}
	o := l.Ontology
	o.thing, o.annotations, o.datatypes = l.constant(Thing), map[rdf.Term]bool{}, map[rdf.Term]shape.DataRange{}
	for _, document := range documents {
		for _, q := range document.Quads {
			r.note(q)
		}
	}
	for _, document := range documents {
		for _, q := range document.Quads {
			r.mark(q)
		}
	}
	for number, document := range documents {
		seen := map[string]bool{}
		for i, q := range document.Quads {
			if !isBuiltIn(q.P) {
				continue
			}
			r.at = config.Position{File: document.File, Line: document.Lines[i]}
			switch ignored := r.read(q); {
			case ignored == "" || seen[ignored]:
			case q.P == owl("imports") && number < len(cfg.Ontology):
				// The configuration has looked at these, and knows the names of the files too.
				l.Warnings = append(l.Warnings, slices.DeleteFunc(slices.Clone(cfg.Warnings), func(w *config.Fault) bool { return w.At != r.at })...)
			default:
				seen[ignored] = q.P == owl("sameAs") || unknownWord(q) != "" // Data may repeat these a million times.
				l.Warnings = append(l.Warnings, r.at.Faultf("%s", ignored).WithHint("%s", hintFor(q)))
			}
		}
	}
	l.Warnings = summed(distinct(l.Warnings))
	for _, m := range cfg.Mappings {
		l.warnOfAxioms(m.At.File, m.Head)
	}
	for _, rule := range cfg.Rules {
		l.warnOfAxioms(rule.At.File, rule.Head)
	}
}

// warnOfAxioms warns of the first axiom of OWL in a head.
func (l *loader) warnOfAxioms(file string, head []mapping.Quad) {
	for _, q := range head {
		if word, isOWL := wordIn(rdf.OWL, q.P.Const, q.O.Const); isOWL && (slices.Contains(applied, word) || slices.Contains(unapplied, word)) {
			l.Warnings = append(l.Warnings, config.Position{File: file, Line: q.Line}.
				Faultf("owl:%s in a head is only a triple: it is not used as an axiom", word).WithHint(`Move it to a file under "ontology".`))
			return
		}
	}
}

// wordIn returns the local name of a triple's property or class, if that is in a namespace.
func wordIn(namespace string, p, o rdf.Term) (word string, isIn bool) {
	if p == rdf.Type {
		p = o
	}
	return strings.CutPrefix(p.Value, namespace)
}

func hintFor(ignored rdf.Quad) string {
	switch {
	case unknownWord(ignored) != "":
		return "Check its spelling and case."
	case ignored.P == owl("imports"):
		return `Download it, and add the file to "ontology".`
	case ignored.P == owl("sameAs"):
		return "Set it, or map the links as canonical IRIs."
	}
	return "If queries need what follows from it, state that with a rule or a mapping."
}

func (r *owlReader) note(q rdf.Quad) {
	if !isBuiltIn(q.P) {
		return
	}
	r.objects[[2]rdf.Term{q.S, q.P}] = append(r.objects[[2]rdf.Term{q.S, q.P}], q.O)
	if q.O.Kind == rdf.KindBlank {
		r.owners[q.O] = q.S
	} else if q.S.Kind == rdf.KindBlank && (q.P == rdf.SubClassOf || q.P == owl("equivalentClass")) {
		r.owners[q.S] = q.O
	}
	switch q.P {
	case rdf.SubClassOf:
		r.below[q.S], r.above[q.O] = true, true
	case rdf.Domain, rdf.Range, rdf.Type, owl("someValuesFrom"):
		r.above[q.O] = true
	case owl("equivalentClass"):
		r.below[q.S], r.above[q.S], r.below[q.O], r.above[q.O] = true, true, true, true
	case owl("disjointWith"):
		r.below[q.S], r.below[q.O] = true, true
	case owl("complementOf"):
		r.below[q.O] = true
	case owl("versionIRI"):
		r.objects[[2]rdf.Term{q.O, rdf.Type}] = append(r.objects[[2]rdf.Term{q.O, rdf.Type}], owl("Ontology"))
	}
}

func (r *owlReader) object(s, p rdf.Term) rdf.Term {
	if objects := r.objects[[2]rdf.Term{s, p}]; len(objects) > 0 {
		return objects[0]
	}
	return rdf.Term{}
}

func (r *owlReader) members(intersection rdf.Term) []rdf.Term {
	return r.items(r.object(intersection, owl("intersectionOf")))
}

func (r *owlReader) items(list rdf.Term) []rdf.Term {
	var items []rdf.Term
	seen := map[rdf.Term]bool{{}: true, rdf.Nil: true}
	for ; !seen[list]; list = r.object(list, rdf.Rest) {
		if seen[list] = true; !r.object(list, rdf.First).IsZero() {
			items = append(items, r.object(list, rdf.First))
		}
	}
	return items
}

// mark records what a triple says of other terms, once all have been noted.
func (r *owlReader) mark(q rdf.Quad) {
	switch {
	case !isBuiltIn(q.P):
	case q.P == owl("intersectionOf"):
		r.markMembers(q.S, map[rdf.Term]bool{})
	case q.P == rdf.Range:
		r.dataRange(q.O)
	case q.P != rdf.Type:
	case q.O == datatypeClass:
		r.dataRange(q.S)
	case q.O == owl("AnnotationProperty"):
		r.Ontology.annotations[q.S] = true
	case q.O == owl("AllDisjointClasses"):
		for _, member := range r.items(r.object(q.S, owl("members"))) {
			r.below[member] = true
		}
	}
}

func (r *owlReader) isA(t, class rdf.Term) bool {
	return slices.Contains(r.objects[[2]rdf.Term{t, rdf.Type}], class)
}

func (r *owlReader) markMembers(class rdf.Term, seen map[rdf.Term]bool) {
	if seen[class] || !r.isAbove(class) {
		return
	}
	seen[class] = true
	for _, member := range r.members(class) {
		r.above[member] = true
		r.markMembers(member, seen)
	}
}

// A class that has a name and an expression is equivalent to it, and so is used on both sides.
func (r *owlReader) isAbove(class rdf.Term) bool { return r.above[class] || class.Kind == rdf.KindIRI }
func (r *owlReader) isBelow(class rdf.Term) bool { return r.below[class] || class.Kind == rdf.KindIRI }

// unapplied lists the vocabulary from which nothing is inferred, though OWL would.
var unapplied = strings.Fields(`unionOf disjointUnionOf oneOf allValuesFrom hasValue hasSelf hasKey propertyChainAxiom
	cardinality minCardinality maxCardinality qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality
	onProperties withRestrictions datatypeComplementOf TransitiveProperty InverseFunctionalProperty`)

// applied lists the vocabulary of the axioms that queries or the tests of the data use.
var applied = strings.Fields(`equivalentClass equivalentProperty inverseOf intersectionOf someValuesFrom SymmetricProperty ReflexiveProperty
	disjointWith propertyDisjointWith complementOf AllDisjointClasses AllDisjointProperties AllDifferent
	FunctionalProperty AsymmetricProperty IrreflexiveProperty`)

// otherWords lists the rest of OWL's vocabulary.
var otherWords = strings.Fields(`Annotation AnnotationProperty Axiom Class DataRange DatatypeProperty DeprecatedClass DeprecatedProperty
	NamedIndividual NegativePropertyAssertion Nothing ObjectProperty Ontology OntologyProperty Restriction Thing
	annotatedProperty annotatedSource annotatedTarget assertionProperty backwardCompatibleWith bottomDataProperty bottomObjectProperty
	deprecated differentFrom distinctMembers imports incompatibleWith members onClass onDataRange onDatatype onProperty priorVersion
	sameAs sourceIndividual targetIndividual targetValue topDataProperty topObjectProperty versionIRI versionInfo`)

var rdfsWords = strings.Fields(`Class Container ContainerMembershipProperty Datatype Literal Proposition Resource
	comment domain isDefinedBy label member range seeAlso subClassOf subPropertyOf`)

// unknownWord says that OWL or RDFS lacks a triple's property or class, if that is in its namespace.
func unknownWord(q rdf.Quad) string {
	if word, isOWL := wordIn(rdf.OWL, q.P, q.O); isOWL && !slices.Contains(otherWords, word) && !slices.Contains(applied, word) && !slices.Contains(unapplied, word) {
		return "OWL 2 has no owl:" + word
	}
	if word, isRDFS := wordIn(rdf.RDFS, q.P, q.O); isRDFS && !slices.Contains(rdfsWords, word) {
		return "RDFS has no rdfs:" + word
	}
	return ""
}

// read applies one triple, and returns what it leaves out.
func (r *owlReader) read(q rdf.Quad) (ignored string) {
	s, o := r.constant(q.S), r.constant(q.O)
	word, isOWL := wordIn(rdf.OWL, q.P, q.O)
	both := func(property rdf.Term) {
		r.state(q.S, property, q.O, q.G)
		r.state(q.O, property, q.S, q.G)
	}
	switch {
	case !reliesOnTop(q).IsZero():
		return r.about(q.S) + r.Prefixes.Abbreviate(reliesOnTop(q)) + " relates only what its subproperties do, so not all that follows from this axiom is inferred"
	case q.P == rdf.Type && q.O.Value == "http://www.w3.org/2003/11/swrl#Imp":
		return r.about(q.S) + `nothing is inferred from a SWRL rule; see whether "rules" or a mapping can state it`
	case unknownWord(q) != "":
		return unknownWord(q) + ", so nothing is inferred from it"
	case !isOWL:
	case word == "complementOf" && r.isBelow(q.S):
		return r.about(q.S) + "owl:complementOf as a subclass is outside OWL 2 QL, so nothing is inferred to belong to it"
	case word == "sourceIndividual":
		return r.about(q.O) + "a negative property assertion is outside OWL 2 QL, and nothing is inferred from it"
	case slices.Contains(unapplied, word):
		return r.about(q.S) + "owl:" + word + " is outside OWL 2 QL, and nothing is inferred from it"
	case word == "ReflexiveProperty":
		if inverse := r.object(q.S, inverseOf); q.S.Kind == rdf.KindBlank && inverse.Kind == rdf.KindIRI {
			s = r.constant(inverse)
		}
		r.Ontology.reflexive = append(r.Ontology.reflexive, s)
	case word == "sameAs" && !r.sameAs:
		return `nothing is inferred from owl:sameAs unless the configuration has "same_as: true"`
	case q.O.Kind == rdf.KindLiteral && slices.Contains(applied, word):
		return r.about(q.S) + "the object of owl:" + word + " is a literal, so nothing is inferred from it"
	case q.O.Kind == rdf.KindLiteral:
	case word == "onProperty" && q.O != r.object(q.S, q.P):
		return r.about(q.S) + "a restriction has more than one owl:onProperty, so nothing is inferred for " + r.Prefixes.Abbreviate(q.O)
	case word == "intersectionOf" && r.items(q.O) == nil:
		return r.about(q.S) + "the object of owl:intersectionOf is not a list of classes, so nothing is inferred from it"
	case word == "imports" && !r.isA(q.O, owl("Ontology")):
		return "owl:imports names " + q.O.String() + ", which is none of the listed files, and is not fetched"
	case word == "equivalentClass":
		both(rdf.SubClassOf)
	case word == "equivalentProperty":
		both(rdf.SubPropertyOf)
	case word == "inverseOf":
		r.Ontology.inverses.add(s, o)
		r.Ontology.inverses.add(o, s)
	case word == "SymmetricProperty":
		r.Ontology.inverses.add(s, s)
	case word == "intersectionOf":
		return r.readIntersection(q.S, q.G)
	case word == "someValuesFrom":
		return r.readRestriction(q.S, q.O, q.G)
	}
	return ""
}

// reliesOnTop returns the top property from whose holding between all things an axiom draws something, or the zero term.
func reliesOnTop(q rdf.Quad) rdf.Term {
	isMutual := q.P == inverseOf || q.P == owl("equivalentProperty")
	for _, top := range []rdf.Term{owl("topObjectProperty"), owl("topDataProperty")} {
		fromSubject := isMutual || q.P == rdf.SubPropertyOf || q.P == rdf.Domain || q.P == rdf.Range
		if q.S != q.O && (q.S == top && fromSubject || q.O == top && (isMutual || q.P == owl("onProperty"))) {
			return top
		}
	}
	return rdf.Term{}
}

func (r *owlReader) state(s, p, o, g rdf.Term) {
	if o.Kind != rdf.KindLiteral {
		r.yield(Quad{r.constant(s), r.constant(p), r.constant(o), r.constant(g)})
	}
}

// about names the subject of an axiom. An expression goes by the class or property whose axiom it is part of.
func (r *owlReader) about(subject rdf.Term) string {
	for seen := map[rdf.Term]bool{{}: true}; !seen[subject]; subject = r.owners[subject] {
		if seen[subject] = true; subject.Kind == rdf.KindIRI {
			return r.Prefixes.Abbreviate(subject) + ": "
		}
	}
	return ""
}

func (r *owlReader) readIntersection(class, graph rdf.Term) (ignored string) {
	for _, member := range r.members(class) {
		r.state(class, rdf.SubClassOf, member, graph)
	}
	if _, isDatatype := r.dataRange(class); r.isBelow(class) && !isDatatype {
		return r.about(class) + "owl:intersectionOf as a subclass is outside OWL 2 QL, so nothing is inferred to belong to it"
	}
	return ""
}

func (r *owlReader) readRestriction(class, filler, graph rdf.Term) (ignored string) {
	property := r.constant(r.object(class, owl("onProperty")))
	if property == nil || property.IsLiteral() {
		return r.about(class) + "a restriction has owl:someValuesFrom but no owl:onProperty with a property"
	}
	o := r.Ontology
	values, isDatatype := r.dataRange(filler)
	if !isDatatype && filler != Thing && r.isA(property.Const, owl("DatatypeProperty")) {
		values, isDatatype = shape.RangeOf(filler.Value), true
		o.datatypes[filler] = values
	}
	if r.isAbove(class) {
		node := implied(isDatatype)
		head := []Quad{{Subject, property, node}}
		if isDatatype {
			o.impliedValues = append(o.impliedValues, impliedValue{node, property, r.constant(filler)})
		} else if filler != Thing {
			head = append(head, Quad{node, o.rdfType, r.constant(filler)})
		}
		o.addImplication(&implication{trigger: Quad{Subject, o.rdfType, r.constant(class)}, head: head, at: r.at})
	}
	switch {
	case !r.isBelow(class):
	case filler == Thing || isDatatype && values.IsAll():
		r.state(property.Const, rdf.Domain, class, graph)
	case isDatatype:
		o.addValueClass(valueClass{r.constant(class), property, r.constant(graph), values})
		if values != values.Known() {
			return r.about(class) + "the values of the data range in owl:someValuesFrom on " + r.Prefixes.Abbreviate(property.Const) +
				" are not known, so only a range or a literal that names it is inferred to lie in it"
		}
	default:
		return r.about(class) + "owl:someValuesFrom " + r.Prefixes.Abbreviate(filler) + " on " + r.Prefixes.Abbreviate(property.Const) +
			" is used as a subclass, where OWL 2 QL allows only owl:Thing and data ranges, so nothing is inferred to belong to it"
	}
	return ""
}
