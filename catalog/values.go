package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// This file holds the reasoning about data ranges.

// A valueClass is owl:someValuesFrom a data range, as a subclass: it has whatever has a value of the property in the range.
type valueClass struct {
	class, property, graph *Term
	values                 shape.DataRange
}

// An impliedValue is the literal that owl:someValuesFrom a data range implies, as a superclass.
type impliedValue struct{ node, property, filler *Term }

var datatypeClass = rdf.IRI(rdf.RDFS + "Datatype")

// dataRange returns the values of a datatype, by its definition if it has one that OWL 2 QL allows.
// Any other goes by its name, within the datatype that it restricts.
func (r *owlReader) dataRange(t rdf.Term) (values shape.DataRange, isDatatype bool) {
	if values, isDatatype = r.Ontology.DataRange(t); isDatatype || r.asked[t] || t.IsZero() {
		return values, isDatatype
	}
	r.asked[t] = true
	parts := r.members(t)
	if t.Kind == rdf.KindIRI {
		parts = append(parts, r.objects[[2]rdf.Term{t, owl("equivalentClass")}]...)
	}
	for _, part := range parts {
		own, defines := r.dataRange(part)
		if !defines {
			own = shape.RangeOf(part.Value)
		}
		values, isDatatype = values.Meet(own), isDatatype || defines
	}
	if !isDatatype {
		values, isDatatype = r.dataRange(r.object(t, owl("onDatatype")))
		values, isDatatype = values.Meet(shape.RangeOf(t.Value)), isDatatype || r.isA(t, datatypeClass)
	}
	if isDatatype {
		r.Ontology.datatypes[t] = values
	}
	return values, isDatatype
}

func (o *Ontology) addValueClass(v valueClass) {
	if o.valueClassesOf == nil {
		o.valueClassesOf = map[*Term][]valueClass{}
	}
	o.valueClasses, o.valueClassesOf[v.property] = append(o.valueClasses, v), append(o.valueClassesOf[v.property], v)
}

// DataRange returns the values of a datatype that is built in, or that the ontology declares or defines.
func (o *Ontology) DataRange(t rdf.Term) (values shape.DataRange, isDatatype bool) {
	if t.Kind == rdf.KindIRI && shape.IsDatatype(t.Value) {
		return shape.RangeOf(t.Value), true
	}
	values, isDatatype = o.datatypes[t]
	return values, isDatatype
}

// Among returns the values that an implied literal may have.
func (t *Term) Among() shape.DataRange { return t.among }

// LiesIn reports whether t may be a literal whose value is in a range, and whether it is known to be.
func (t *Term) LiesIn(r shape.DataRange) (may, must bool) {
	switch {
	case t.IsConst():
		must = r.Holds(t.Const)
	case t == literalObject:
		return true, false
	case len(t.Args) > 0:
		return r.Admits(t.Shape)
	default:
		must = t.IsLiteral() && t.among.Within(r)
	}
	return must, must
}

// valuesOf returns what the datatypes among some classes and their superclasses have in common.
func (o *Ontology) valuesOf(classes ...*Term) (common shape.DataRange) {
	for _, class := range slices.Concat(classes, o.superClasses.reach(classes...)) {
		values, _ := o.DataRange(class.Const)
		common = common.Meet(values)
	}
	return common
}

// rangeOf returns the values that the ranges of a property leave it.
func (o *Ontology) rangeOf(property *Term) (values shape.DataRange) {
	for _, super := range append(o.superProperties.reach(property), property) {
		values = values.Meet(o.valuesOf(o.ranges.to[super]...))
	}
	return values
}

// narrowImpliedValues gives each implied literal the ranges of all the properties that it is a value of.
func (o *Ontology) narrowImpliedValues() {
	for _, v := range o.impliedValues {
		v.node.among = o.valuesOf(v.filler)
		for _, q := range o.chase(Quad{Subject, v.property, literalObject}) {
			if q[O] == literalObject {
				v.node.among = v.node.among.Meet(o.valuesOf(o.ranges.to[q[P]]...))
			}
		}
	}
}

// domainsByRange yields a valueClass as the domain of each property whose ranges leave it no other values.
func (l *loader) domainsByRange(yield func(Quad)) {
	o := l.Ontology
	if len(o.valueClasses) == 0 {
		return
	}
	for _, property := range o.properties() {
		values := o.rangeOf(property)
		for _, super := range append(o.superProperties.reach(property), property) {
			for _, v := range o.valueClassesOf[super] {
				if values.Within(v.values) {
					yield(Quad{property, l.constant(rdf.Domain), v.class, v.graph})
				}
			}
		}
	}
}

// undecided yields what follows from a triple in one step, for those rows in which its object lies in some range.
func (o *Ontology) undecided(q Quad, yield func(Quad, shape.DataRange)) {
	for _, v := range o.valueClassesOf[q[P]] {
		if may, must := q[O].LiesIn(v.values); may && !must {
			yield(Quad{q[S], o.rdfType, v.class, q[G]}, v.values)
		}
	}
}
