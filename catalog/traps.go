package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// This file warns of two things that a mapping does unasked when it adds to the instances of another.

// A subjectKind is what the heads state about the subjects of one template.
type subjectKind struct {
	template *shape.Shape
	classes  []rdf.Term
	// statements are the triples that do not give a class, by their property.
	statements map[rdf.Term][]statement
	properties []rdf.Term
}

// A statement is a stated triple of a head.
type statement struct {
	*Mapping
	Triple
}

func (s statement) at() config.Position { return config.Position{File: s.At.File, Line: s.line} }

// subjectKinds returns the templates of subjects, and for each class the templates that heads give it to.
func (l *loader) subjectKinds() (kinds []*subjectKind, templates map[rdf.Term][]*shape.Shape) {
	byText, templates := map[string]*subjectKind{}, map[rdf.Term][]*shape.Shape{}
	for _, m := range l.Mappings {
		for _, t := range m.Triples {
			s, p := t.Quad[S].Shape, t.Quad[P].Const
			if t.Inferred || t.Quad[G] != nil || t.Quad[S].IsConst() || s.Kind != shape.IRI || !s.IsTemplate() || p.IsZero() {
				continue
			}
			// A key may be a number in one source and text in another.
			text := fill(s.Text, func(int) string { return "{}" })
			if byText[text] == nil {
				byText[text] = &subjectKind{template: s, statements: map[rdf.Term][]statement{}}
				kinds = append(kinds, byText[text])
			}
			kind := byText[text]
			if class := t.Quad[O].Const; p == rdf.Type {
				kind.classes, templates[class] = append(kind.classes, class), append(templates[class], s)
			} else {
				kind.properties, kind.statements[p] = append(kind.properties, p), append(kind.statements[p], statement{m, t})
			}
		}
	}
	return kinds, templates
}

func (l *loader) warnOfTraps() {
	kinds, templates := l.subjectKinds()
	for _, kind := range kinds {
		if len(kind.classes) == 0 || kind.classes[0].IsZero() {
			continue
		}
		for _, property := range distinct(kind.properties) {
			l.warnOfStrayDomain(kind, property, templates)
			l.warnOfLostColumn(kind, property)
		}
	}
}

// warnOfStrayDomain warns where a domain puts the instances of one class into an unrelated one, whose own have other IRIs.
func (l *loader) warnOfStrayDomain(kind *subjectKind, property rdf.Term, templates map[rdf.Term][]*shape.Shape) {
	o, write := l.Ontology, l.Prefixes.Abbreviate
	for _, domain := range o.domains.to[l.constant(property)] {
		own := templates[domain.Const]
		if len(own) == 0 || slices.ContainsFunc(own, func(s *shape.Shape) bool { return shape.Overlap(s, kind.template) }) {
			continue
		}
		above := o.superClasses.reach(domain)
		if slices.ContainsFunc(distinct(kind.classes), func(class rdf.Term) bool {
			term := l.constant(class)
			return term == nil || slices.Contains(above, term) || slices.Contains(o.superClasses.reach(term), domain)
		}) {
			continue
		}
		s := kind.statements[property][0]
		l.Warnings = append(l.Warnings, s.at().
			Faultf("mapping %q makes each %s that it gives %s a %s too, since that is the property's domain, so %[4]s has more instances than its own rows",
				s.Name, write(kind.classes[0]), write(property), write(domain.Const)).
			WithHint("Delete \"%s rdfs:domain %s\" from the ontology. If it is meant, state \"%s rdfs:subClassOf %[2]s\", or add \"a %[2]s\" to this head.",
				write(property), write(domain.Const), write(kind.classes[0])))
		return
	}
}

// warnOfLostColumn warns where a class's own mapping gives it a column, but for another mapping that has the property too.
func (l *loader) warnOfLostColumn(kind *subjectKind, property rdf.Term) {
	statements, write := kind.statements[property], l.Prefixes.Abbreviate
	second := slices.IndexFunc(statements, func(s statement) bool { return s.View != statements[0].View })
	isFunctional := slices.ContainsFunc(l.Saturated.byConst[S][property], func(a *Atom) bool { return a.Quad[O].Const == functionalProperty })
	if second < 0 || isFunctional {
		return
	}
	for _, own := range statements {
		typing := slices.IndexFunc(own.Triples, func(t Triple) bool {
			return !t.Inferred && t.Quad[S] == own.Quad[S] && t.Quad[P].IsType() && t.Quad[O].IsConst()
		})
		if typing < 0 || isTagged(own.Quad[O].Shape) || isInvented(own.Quad[O]) || !isKeyed(&Atom{Quad: own.Quad, View: own.View}) {
			continue
		}
		other := statements[slices.IndexFunc(statements, func(s statement) bool { return s.View != own.View })]
		effect := "has no column for it"
		if l.options.Arrays {
			effect = "has an array in the place of its column"
		}
		l.Warnings = append(l.Warnings, other.at().
			Faultf("mappings %q and %q both give %s to a %s, so the table of that class %s", own.Name, other.Name, write(property), write(own.Triples[typing].Quad[O].Const), effect).
			WithHint("Declare \"%s a owl:FunctionalProperty\", and name the source that wins with \"tables: {prefer: [%s]}\". To keep both values, give this mapping a subproperty of %[1]s.",
				write(property), own.Source))
		return
	}
}
