package bootstrap

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// A vocabulary is the ontology as it grows. Each local name is one class or one property.
type vocabulary struct {
	classes    []*class
	properties []*property
	isClass    names
	byName     map[string]*property
}

type class struct {
	name, super, comment string
}

// A property is shared by all the columns and fields of one name.
type property struct {
	name     string
	isObject bool
	uses     []use
}

// A use is one column, field or reference behind a property.
type use struct {
	isObject bool
	place    string
	comment  string // from the database
	// domain and values are prefixed names. One is empty where the source does not
	// guarantee it, as stating it would then add instances, and work to every query.
	domain, values string
}

// An entity is a class whose instances have a template.
type entity struct {
	*class
	source string
	noun   words
	stem   string // of the template
	// used holds the properties that instances of the template have, so that no two columns share one.
	used names
}

func newVocabulary() vocabulary { return vocabulary{isClass: names{}, byName: map[string]*property{}} }

// addClass takes the first name that is free.
func (v *vocabulary) addClass(comment string, candidates ...words) *class {
	var spelled []string
	for _, w := range candidates {
		spelled = append(spelled, w.upperCamel())
	}
	c := &class{comment: comment, name: firstFree(spelled, func(name string) bool { return !v.isClass[name] && v.byName[name] == nil })}
	v.isClass[c.name], v.classes = true, append(v.classes, c)
	return c
}

// addEntity names a class after a noun, with the qualifier in front if the plain name is taken.
func (b *builder) addEntity(source, qualifier string, noun words, comment string) *entity {
	c := b.addClass(comment, noun, wordsOf(qualifier).plus(noun...))
	if b.example == "" {
		b.example = fmt.Sprintf("SELECT * { ?x a :%s ; ?property ?value } LIMIT 10", c.name)
	}
	return &entity{class: c, source: source, noun: noun, stem: b.stems.claim(wordsOf(c.name).snake()), used: names{}}
}

// template returns the IRI template of an entity over some placeholders.
func (e *entity) template(placeholders ...string) string {
	return ":" + e.stem + "/{" + strings.Join(placeholders, "}/{") + "}"
}

// addProperty returns the prefixed name of a property that the entity does not have yet.
func (v *vocabulary) addProperty(e *entity, u use, candidates ...words) string {
	var spelled []string
	for _, w := range append(candidates, e.noun.plus(candidates[len(candidates)-1]...)) {
		spelled = append(spelled, w.lowerCamel())
	}
	name := firstFree(spelled, func(name string) bool {
		return !e.used[name] && !v.isClass[name] && (v.byName[name] == nil || v.byName[name].isObject == u.isObject)
	})
	if v.byName[name] == nil {
		v.byName[name] = &property{name: name, isObject: u.isObject}
		v.properties = append(v.properties, v.byName[name])
	}
	e.used[name], v.byName[name].uses = true, append(v.byName[name].uses, u)
	return ":" + name
}

func (v *vocabulary) turtle(base string) string {
	var out strings.Builder
	fmt.Fprintf(&out, `# Written by risgw bootstrap, and yours to edit.
# Columns of one name share a property. It has a domain or a range only if they all agree on one.

@prefix : <%s> .
@prefix owl: <%s> .
@prefix rdfs: <%s> .
@prefix xsd: <%s> .
`, base, rdf.OWL, rdf.RDFS, rdf.XSD)
	describe := func(name, kind string, pairs ...string) {
		fmt.Fprintf(&out, "\n:%s a owl:%s", name, kind)
		for pair := range slices.Chunk(pairs, 2) {
			if pair[1] != "" {
				fmt.Fprintf(&out, " ;\n    rdfs:%s %s", pair[0], pair[1])
			}
		}
		out.WriteString(" .\n")
	}
	literal := func(text string) string { return rdf.String(oneLine(text)).String() }
	out.WriteString("\n# Classes\n")
	for _, c := range v.classes {
		describe(c.name, "Class", "subClassOf", c.super, "comment", literal(c.comment))
	}
	for _, section := range []struct{ title, kind string }{{"Relationships", "ObjectProperty"}, {"Attributes", "DatatypeProperty"}} {
		out.WriteString("\n# " + section.title + "\n")
		for _, p := range v.properties {
			if p.isObject == (section.kind == "ObjectProperty") {
				describe(p.name, section.kind, "domain", p.agreed(func(u use) string { return u.domain }),
					"range", p.agreed(func(u use) string { return u.values }), "comment", literal(p.comment()))
			}
		}
	}
	return out.String()
}

// agreed returns what all uses say, or nothing.
func (p *property) agreed(of func(use) string) string {
	if slices.ContainsFunc(p.uses, func(u use) bool { return of(u) != of(p.uses[0]) }) {
		return ""
	}
	return of(p.uses[0])
}

func (p *property) comment() string {
	var places []string
	for _, u := range p.uses {
		if places = append(places, u.place); u.comment != "" {
			places[len(places)-1] += " (" + u.comment + ")"
		}
	}
	return cmp.Or(p.agreed(func(u use) string { return u.comment }), "From "+listed(places)+".")
}
