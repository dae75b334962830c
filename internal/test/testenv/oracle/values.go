package oracle

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

func isNumber(test func(n float64) bool) func(rdf.Term) bool {
	return func(t rdf.Term) bool {
		n, _ := strconv.ParseFloat(t.Value, 64)
		return (t.Datatype == rdf.XSDDecimal || t.Datatype == rdf.XSDInteger) && test(n)
	}
}

func isString(pattern string) func(rdf.Term) bool {
	form := regexp.MustCompile(pattern)
	return func(t rdf.Term) bool { return t.Datatype == rdf.XSDString && form.MatchString(t.Value) }
}

// datatypes says which of the literals that a Generator draws each datatype has.
var datatypes = map[string]func(rdf.Term) bool{
	rdf.XSDDecimal:                 isNumber(func(float64) bool { return true }),
	rdf.XSDInteger:                 isNumber(func(n float64) bool { return n != 0.5 }),
	rdf.XSD + "nonNegativeInteger": isNumber(func(n float64) bool { return n != 0.5 && n >= 0 }),
	rdf.XSD + "byte":               isNumber(func(n float64) bool { return n != 0.5 && n >= -128 && n < 128 }),
	rdf.XSD + "unsignedByte":       isNumber(func(n float64) bool { return n != 0.5 && n >= 0 && n < 256 }),
	rdf.XSDString:                  isString(``),
	rdf.XSD + "NMTOKEN":            isString(`^[-a-z0-9]+$`),
	rdf.XSD + "NCName":             isString(`^[a-z][-a-z0-9]*$`),
	rdf.RDF + "PlainLiteral":       func(t rdf.Term) bool { return t.Datatype == rdf.XSDString || t.Lang != "" },
}

// samples has a value in each region into which the datatypes divide all values.
var samples = func() []rdf.Term {
	values := []rdf.Term{rdf.String("a b"), rdf.String("1"), rdf.String("x"), rdf.LangLiteral("x", "en"), yes}
	for _, number := range []string{"-200", "-2", "0.5", "1", "200", "300"} {
		values = append(values, rdf.Literal(number, rdf.XSDDecimal))
	}
	return values
}()

// isInAll reports whether a value is in each of some classes that is a datatype.
func isInAll(value rdf.Term, classes []rdf.Term) bool {
	return !slices.ContainsFunc(classes, func(class rdf.Term) bool {
		return datatypes[class.Value] != nil && !datatypes[class.Value](value)
	})
}

func isSubset(part, whole []rdf.Term) bool {
	return !slices.ContainsFunc(samples, func(value rdf.Term) bool { return isInAll(value, part) && !isInAll(value, whole) })
}

// A valueClass has whatever has a value of a property that is in all of some datatypes.
type valueClass struct {
	class, property rdf.Term
	datatypes       []rdf.Term
}

func (c *chase) objects(s, p rdf.Term) (objects []rdf.Term) {
	for _, q := range c.by[0][s] {
		if q.P == p {
			objects = append(objects, q.O)
		}
	}
	return objects
}

// classesOfImplied returns the classes of the literals that a restriction implies: its filler, and the ranges of their properties.
func (c *chase) classesOfImplied(restriction string) []rdf.Term {
	classes := c.objects(rdf.Blank(restriction), rdf.IRI(rdf.OWL+"someValuesFrom"))
	classes = append(classes, c.objects(classes[0], rdf.SubClassOf)...)
	seen := map[rdf.Term]bool{}
	for _, q := range c.Triples {
		if q.O.Datatype == restriction && !seen[q.P] {
			seen[q.P], classes = true, append(classes, c.objects(q.P, rdf.Range)...)
		}
	}
	return classes
}

// populate adds the members of a valueClass, and the properties whose ranges make it their domain.
func (c *chase) populate(v valueClass) {
	properties := []rdf.Term{v.property}
	for _, q := range c.by[2][v.property] {
		if q.P == rdf.SubPropertyOf {
			properties = append(properties, q.S)
		}
	}
	for _, property := range properties {
		if isSubset(c.objects(property, rdf.Range), v.datatypes) {
			c.add(property, rdf.Domain, v.class)
		}
	}
	implied := map[string][]rdf.Term{}
	for _, q := range c.by[1][v.property] {
		if q.O.Kind != rdf.KindLiteral {
			continue
		}
		if isImplied(q.O) && implied[q.O.Datatype] == nil {
			implied[q.O.Datatype] = c.classesOfImplied(q.O.Datatype)
		}
		if isImplied(q.O) && isSubset(implied[q.O.Datatype], v.datatypes) || !isImplied(q.O) && isInAll(q.O, v.datatypes) {
			c.add(q.S, rdf.Type, v.class)
		}
	}
}

// dataRange returns a datatype or the intersection of two, and its members.
func (g *Generator) dataRange(t *Theory) (name string, members []rdf.Term) {
	family := pick(g, "xsd:decimal xsd:integer xsd:nonNegativeInteger xsd:byte xsd:unsignedByte", "rdf:PlainLiteral xsd:string xsd:NMTOKEN xsd:NCName")
	names := []string{pick(g, strings.Fields(family)...)}
	if name = names[0]; g.chance(20) {
		names = append(names, pick(g, strings.Fields(family)...))
		name = t.both(names[0], names[1])
		t.state("%s a rdfs:Datatype", name)
	}
	for _, member := range names {
		members = append(members, parseTerm(member))
	}
	return name, members
}

// valueAxioms adds axioms about data ranges, and values for them to apply to.
func (g *Generator) valueAxioms(t *Theory) {
	properties := []rdf.Term{g.Property(), g.Property()}
	for i := range 2 + g.IntN(4) {
		property := pick(g, properties...)
		filler, members := g.dataRange(t)
		// The restriction is a subclass up to 3, and a superclass from 3 on.
		kind := g.IntN(7) * min(i, 1)
		if kind == 6 {
			t.state("%s rdfs:range %s", pick(g, property, g.Property()), filler)
			continue
		}
		restriction, class := t.some(property.String(), filler, false, false), g.Class()
		if kind <= 3 {
			t.state("%s rdfs:subClassOf %s", restriction, class)
			t.valueClasses = append(t.valueClasses, valueClass{parseTerm(restriction), property, members})
		}
		if kind >= 3 {
			t.state("%s rdfs:subClassOf %s", class, restriction)
			t.means("?x a %s => ?x %s ?literal", restriction, property)
		}
	}
	if g.chance(50) {
		t.state("%s rdfs:subPropertyOf %s", properties[0], properties[1])
	}
	if t.Rules {
		t.UserRules = append(t.UserRules, fmt.Sprintf("?x %s ?y => ?x %s ?z . ?z %s ?y", properties[0], g.Property(), properties[1]))
	}
	t.Facts = append(t.Facts, rdf.Quad{S: g.Individual(), P: pick(g, properties...), O: g.literal()})
	m := &Mapping{Name: "values", Table: pick(g, t.Tables...)}
	m.Head = [][3]Term{{"<" + Namespace + "e/{id}>", constant(properties[0]), "{a}"}, {"<" + Namespace + "f/{id}>", constant(properties[1]), "{b}"}}
	t.Mappings = append(t.Mappings, m)
}
