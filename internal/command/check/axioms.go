package check

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// A denial says that the data has no solution for any of some patterns.
type denial struct {
	at       config.Position
	broken   string
	patterns []pattern
}

// A pattern is a query. Each of its variables is shown in an example.
type pattern struct {
	triples        []triple
	values, filter string
	keep           func(solution) bool // unless it is nil, a further test that SPARQL cannot make
}

// A solution binds variables.
type solution map[rdf.Term]rdf.Term

// A triple holds variables, which are blank nodes here, and IRIs.
type triple [3]rdf.Term

var x, y, z = rdf.Blank("x"), rdf.Blank("y"), rdf.Blank("z")

// An axiomReader turns the axioms that data can contradict into denials.
type axiomReader struct {
	*checker
	loaded  *catalog.Catalog
	objects map[[2]rdf.Term]rdf.Term // by subject and property
	at      config.Position
	denials []denial
	pairs   map[[2]rdf.Term]bool
	// owners holds the class that a complement is a superclass of, or the zero term if it has another use.
	owners map[rdf.Term]rdf.Term
	// valueless holds the restrictions that imply a literal which no value can be.
	valueless map[rdf.Term]bool
	listed    config.Document // a fact for each member of an owl:AllDifferent
}

// readAxioms also fills c.expressions.
func (c *checker) readAxioms(loaded *catalog.Catalog) *axiomReader {
	r := &axiomReader{
		checker: c, loaded: loaded,
		objects: map[[2]rdf.Term]rdf.Term{}, pairs: map[[2]rdf.Term]bool{}, owners: map[rdf.Term]rdf.Term{}, valueless: map[rdf.Term]bool{},
	}
	for _, g := range loaded.Ontology.Generators {
		if g.Nodes[0].Among().IsEmpty() {
			r.valueless[g.Trigger[catalog.O].Const] = true
		}
	}
	documents := slices.Concat(c.config.Ontology, c.config.Facts)
	for _, document := range documents {
		for _, q := range document.Quads {
			r.note(q)
		}
	}
	c.expressions = map[rdf.Term]string{}
	for _, document := range documents {
		for i, q := range document.Quads {
			r.at = config.Position{File: document.File, Line: document.Lines[i]}
			r.read(q)
		}
	}
	return r
}

func (r *axiomReader) note(q rdf.Quad) {
	r.objects[[2]rdf.Term{q.S, q.P}] = q.O
	if _, isUsed := r.owners[q.O]; q.O.Kind == rdf.KindBlank {
		if r.owners[q.O] = (rdf.Term{}); !isUsed && (q.P == rdf.SubClassOf || q.P == owl("equivalentClass")) {
			r.owners[q.O] = q.S
		}
	}
}

func (r *axiomReader) read(q rdf.Quad) {
	if q.S.Kind == rdf.KindBlank && (q.P == owl("someValuesFrom") || q.P == owl("complementOf")) {
		r.expressions[named(q.S)] = r.expression(q.S, 0)
	}
	r.readEmpty(q)
	isA := func(class string) bool { return q.P == rdf.Type && q.O == owl(class) }
	switch {
	case q.P == owl("disjointWith"):
		r.disjointClasses(q.S, q.O)
	case q.P == owl("complementOf"):
		r.disjointClasses(cmp.Or(r.owners[q.S], q.S), q.O)
	case q.P == owl("disjointUnionOf"):
		r.pairwise(q.O, r.disjointClasses)
	case isA("AllDisjointClasses"):
		r.pairwise(r.object(q.S, owl("members")), r.disjointClasses)
	case q.P == owl("propertyDisjointWith"):
		r.disjointProperties(q.S, q.O)
	case isA("AllDisjointProperties"):
		r.pairwise(r.object(q.S, owl("members")), r.disjointProperties)
	case isA("FunctionalProperty"):
		r.deny(r.role(q.S)+" is functional, but some subjects have two values", where(r.different(), r.edge(x, q.S, y), r.edge(x, q.S, z)))
	case isA("InverseFunctionalProperty"):
		r.deny(r.role(q.S)+" is inverse functional, but some values have two subjects", where(r.different(), r.edge(y, q.S, x), r.edge(z, q.S, x)))
	case isA("IrreflexiveProperty"):
		r.deny(r.role(q.S)+" is irreflexive, but relates some nodes to themselves", where("", r.edge(x, q.S, x)))
	case isA("AsymmetricProperty"):
		r.deny(r.role(q.S)+" is asymmetric, but holds both ways", where("", r.edge(x, q.S, y), r.edge(y, q.S, x)))
	case q.P == owl("differentFrom") && r.isNew(q.P, q.P):
		r.deny("some individuals are stated to differ, but are one", where("", triple{x, q.P, x}))
	case isA("AllDifferent"):
		r.allDifferent(cmp.Or(r.object(q.S, owl("members")), r.object(q.S, owl("distinctMembers"))))
	case q.P == rdf.Range:
		r.dataRange(q.S, q.O)
	case q.P == owl("someValuesFrom") && r.valueless[q.S]:
		r.deny(r.expression(q.S, 0)+" has instances, but the ranges of the property leave no such value", where("", triple{x, rdf.Type, named(q.S)}))
	}
}

// readEmpty denies what OWL defines to be empty, where it is first named.
func (r *axiomReader) readEmpty(q rdf.Quad) {
	for _, term := range []rdf.Term{q.P, q.O} {
		switch term {
		case owl("Nothing"):
			if r.isNew(term, term) {
				r.deny("owl:Nothing is empty, but has instances", where("", triple{x, rdf.Type, term}))
			}
		case owl("bottomObjectProperty"), owl("bottomDataProperty"):
			if r.isNew(term, term) {
				r.deny(r.short(term)+" is empty, but has pairs", where("", triple{x, term, y}))
			}
		}
	}
}

func where(filter string, triples ...triple) pattern {
	return pattern{triples: triples, filter: filter}
}

// allDifferent gives each member its place in the list. One individual then has two places if aliases or links make two members one.
func (r *axiomReader) allDifferent(list rdf.Term) {
	place := rdf.IRI(fmt.Sprint(probeNamespace, len(r.denials), "/isListedAs"))
	for _, member := range r.items(list) {
		if member.Kind == rdf.KindIRI {
			r.listed.Quads = append(r.listed.Quads, rdf.Quad{S: member, P: place, O: rdf.String(r.short(member))})
			r.listed.File, r.listed.Lines = r.at.File, append(r.listed.Lines, r.at.Line)
		}
	}
	r.deny("some individuals are listed as all different, but are one", where("?y < ?z", triple{x, place, y}, triple{x, place, z}))
}

// dataRange denies the values that are known to lie outside a range. A blank node could be anything.
func (r *axiomReader) dataRange(property, datatype rdf.Term) {
	values, isDatatype := r.loaded.Ontology.DataRange(datatype)
	if !isDatatype || property.Kind != rdf.KindIRI || r.loaded.Ontology.IsAnnotation(property) {
		return
	}
	values = values.Known()
	mayLieOutside := func(a *catalog.Atom) bool {
		_, must := a.Quad[catalog.O].LiesIn(values)
		return !must
	}
	var patterns []pattern
	if slices.ContainsFunc(r.loaded.Saturated.Atoms(nil, r.loaded.Constant(property), nil), mayLieOutside) {
		patterns = []pattern{{triples: []triple{{x, property, y}}, keep: func(s solution) bool {
			return s[y].Kind == rdf.KindIRI || !values.IsAll() && shape.IsDatatype(s[y].Datatype) && !values.Holds(s[y])
		}}}
	}
	r.deny(fmt.Sprintf("%s has values outside its range, %s", r.short(property), r.expression(datatype, 0)), patterns...)
}

func (r *axiomReader) object(s, p rdf.Term) rdf.Term { return r.objects[[2]rdf.Term{s, p}] }

// different holds for two terms that cannot be one thing. A blank node could be anything, and 1 is 1.0.
func (c *checker) different() string {
	filter := "!isBlank(?y) && !isBlank(?z) && !sameTerm(?y, ?z) && !COALESCE(?y = ?z, false)"
	if c.config.SameAs {
		filter += fmt.Sprintf(" && NOT EXISTS { ?y %s ?z }", owl("sameAs"))
	}
	return filter
}

func (r *axiomReader) deny(broken string, patterns ...pattern) {
	if slices.ContainsFunc(patterns, func(p pattern) bool { return slices.Contains(p.triples, triple{}) }) {
		r.warn(r.at.Faultf("the data is not tested against this axiom, which has an expression that is not reasoned with").
			WithHint("Name the expression with a class or a property that a mapping populates."))
		return
	}
	r.denials = append(r.denials, denial{at: r.at, broken: broken, patterns: patterns})
}

func (r *axiomReader) items(list rdf.Term) (members []rdf.Term) {
	for seen := map[rdf.Term]bool{rdf.Nil: true, {}: true}; !seen[list]; list = r.object(list, rdf.Rest) {
		seen[list], members = true, append(members, r.object(list, rdf.First))
	}
	return members
}

func (r *axiomReader) pairwise(list rdf.Term, disjoint func(a, b rdf.Term)) {
	members := r.items(list)
	for i, a := range members {
		for _, b := range members[i+1:] {
			disjoint(a, b)
		}
	}
}

// isNew reports whether two terms have not been declared disjoint before, in either order.
func (r *axiomReader) isNew(a, b rdf.Term) bool {
	known := r.pairs[[2]rdf.Term{a, b}]
	r.pairs[[2]rdf.Term{a, b}], r.pairs[[2]rdf.Term{b, a}] = true, true
	return !known
}

func (r *axiomReader) disjointClasses(a, b rdf.Term) {
	if r.isNew(a, b) {
		r.deny(fmt.Sprintf("%s and %s are disjoint, but share instances", r.name(a), r.name(b)), where("", r.member(a, y), r.member(b, z)))
	}
}

// sameKind holds unless one of two values is a float or a double, and the other is not of that datatype.
var sameKind = fmt.Sprintf("(DATATYPE(?y) = DATATYPE(?z) || DATATYPE(?y) NOT IN (<%s>, <%s>) && DATATYPE(?z) NOT IN (<%[1]s>, <%[2]s>))", rdf.XSDFloat, rdf.XSDDouble)

func (r *axiomReader) disjointProperties(p, q rdf.Term) {
	if r.isNew(p, q) {
		r.deny(fmt.Sprintf("%s and %s are disjoint, but share pairs", r.role(p), r.role(q)),
			where("", r.edge(x, p, y), r.edge(x, q, y)), where("isLiteral(?y) && ?y = ?z && "+sameKind, r.edge(x, p, y), r.edge(x, q, z)))
	}
}

func (r *axiomReader) name(class rdf.Term) string {
	if property := r.object(class, owl("onProperty")); class.Kind == rdf.KindBlank && property.Kind == rdf.KindIRI && r.isUnqualified(class) {
		return "the subjects of " + r.short(property)
	}
	return r.expression(class, 0)
}

// expression writes a class or a data range for people, down to some depth.
func (r *axiomReader) expression(class rdf.Term, depth int) string {
	filler, complement := r.object(class, owl("someValuesFrom")), r.object(class, owl("complementOf"))
	values, isDatatype := r.loaded.Ontology.DataRange(class)
	switch {
	case class.Kind != rdf.KindBlank:
		return r.short(class)
	case isDatatype:
		return values.Known().Text(r.config.Prefixes)
	case depth > 2:
	case !filler.IsZero():
		return "∃" + r.role(r.object(class, owl("onProperty"))) + "." + r.expression(filler, depth+1)
	case !complement.IsZero():
		return "¬" + r.expression(complement, depth+1)
	}
	return "a class expression"
}

func (r *axiomReader) role(property rdf.Term) string {
	if inverse := r.object(property, owl("inverseOf")); property.Kind == rdf.KindBlank && !inverse.IsZero() {
		return "^" + r.short(inverse)
	}
	return r.short(property)
}

func (r *axiomReader) isUnqualified(restriction rdf.Term) bool {
	filler := r.object(restriction, owl("someValuesFrom"))
	return filler == owl("Thing") || filler == rdf.IRI(rdf.RDFS+"Literal")
}

// member returns the triple that puts x in a class, or the zero triple if there is none.
func (r *axiomReader) member(class, other rdf.Term) triple {
	_, hasValues := r.loaded.Ontology.DataRange(r.object(class, owl("someValuesFrom")))
	switch {
	case class.Kind == rdf.KindBlank && r.isUnqualified(class):
		return r.edge(x, r.object(class, owl("onProperty")), other)
	case class.Kind == rdf.KindIRI, hasValues && r.loaded.Ontology.IsOWL, !r.object(class, owl("complementOf")).IsZero():
		return triple{x, rdf.Type, named(class)}
	}
	return triple{}
}

// edge returns the triple for a property or its inverse, or the zero triple for anything else.
func (r *axiomReader) edge(s, property, o rdf.Term) triple {
	if property.Kind == rdf.KindIRI {
		return triple{s, property, o}
	}
	if inverse := r.object(property, owl("inverseOf")); inverse.Kind == rdf.KindIRI {
		return triple{o, inverse, s}
	}
	return triple{}
}
