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
	// used holds, by the stem of a template, the properties that its instances have, so that no two columns share one.
	used map[string]names
}

type class struct {
	name, super, comment string
	record               *recorded
}

// A property is shared by all the columns and fields of one name.
type property struct {
	name     string
	isObject bool
	uses     []use
	// isOld is set if the project that is updated has it. It may then have a range.
	isOld    bool
	oldRange string
}

// A use is one column, field or reference behind a property.
type use struct {
	isObject bool
	place    string
	comment  string // from the database
	// values is the prefixed name of the class that the source guarantees every value to have, if there is one.
	values string
}

// An entity is a class whose instances have a template.
type entity struct {
	*class
	base, source string
	place        string // the table, the collection or the array, after its source
	noun         words
	stem         string   // of the template
	parts        []string // of the template, if an edit may have changed it
	used         names

	isReferred    bool // by a guess
	isAligned     bool // it has the template of another source's class
	isAlignedWith bool // another has its template
	isDeleted     bool // the user has deleted its mapping
}

func newVocabulary() vocabulary {
	return vocabulary{isClass: names{}, byName: map[string]*property{}, used: map[string]names{}}
}

func (v *vocabulary) usedBy(stem string) names {
	if v.used[stem] == nil {
		v.used[stem] = names{}
	}
	return v.used[stem]
}

// addClass takes the name that a place has had, or else the first that is free.
func (b *builder) addClass(source, place, comment string, candidates ...words) *class {
	c := &class{comment: comment, record: b.recallClass(place, source, candidates)}
	if c.record == nil {
		var spelled []string
		for _, w := range candidates {
			spelled = append(spelled, w.upperCamel())
		}
		c.record = &recorded{Name: firstFree(spelled, func(name string) bool { return !b.isClass[name] && b.byName[name] == nil })}
		b.classes = append(b.classes, c)
	}
	c.name, c.record.isSeen = c.record.Name, true
	b.isClass[c.name], b.record.Classes[place] = true, c.record
	return c
}

// addEntity names a class after a noun, with the qualifier in front if the plain name is taken.
func (b *builder) addEntity(source, place, qualifier string, noun words, comment string) *entity {
	place = source + ": " + place
	c := b.addClass(source, place, comment, noun, noun.after(wordsOf(qualifier)))
	if b.example == "" {
		b.example = fmt.Sprintf("SELECT * { ?x a :%s ; ?property ?value } LIMIT 10", c.name)
	}
	if !c.record.isOld {
		c.record.Stem = b.stems.claim(wordsOf(c.name).snake())
	}
	e := &entity{class: c, base: b.Base, source: source, place: place, noun: noun, stem: c.record.Stem, used: b.usedBy(c.record.Stem)}
	if c.record.isOld {
		b.followEdits(e)
	}
	return e
}

// describeClass starts a head by giving its subject a class.
func (b *builder) describeClass(head *description, c *class) {
	head.add("a", ":"+c.name)
	b.pending = append(b.pending, c.record)
}

// template returns the IRI template of an entity over some placeholders.
func (e *entity) template(placeholders ...string) string {
	own := "/{" + strings.Join(placeholders, "}/{") + "}"
	if len(e.parts) != len(placeholders)+1 {
		return ":" + e.stem + own
	}
	edited := e.parts[0]
	for i, placeholder := range placeholders {
		edited += "{" + placeholder + "}" + e.parts[i+1]
	}
	if edited == e.base+e.stem+own {
		return ":" + e.stem + own
	}
	return "<" + edited + ">"
}

// In a record, the place of a property follows that of its class. A column may give both a value and a reference.
const placeSeparator, referenceMark = " > ", " (reference)"

// addProperty returns the prefixed name of a property that the entity does not have yet, or the one that the place has had.
func (b *builder) addProperty(e *entity, u use, candidates ...words) string {
	var spelled []string
	for _, w := range append(candidates, e.qualified(candidates[len(candidates)-1], u.isObject)) {
		spelled = append(spelled, w.lowerCamel())
	}
	place, _, _ := strings.Cut(e.place+placeSeparator+u.place, guessMark)
	if u.isObject {
		place += referenceMark
	}
	term := b.recallProperty(place, e, u, spelled)
	if term == nil {
		term = &recorded{comment: cmp.Or(u.comment, "From "+u.place+"."), Name: firstFree(spelled, func(name string) bool {
			p := b.byName[name]
			return !e.used[name] && !b.isClass[name] && (p == nil || p.isObject == u.isObject && cmp.Or(p.oldRange, u.values) == u.values)
		})}
		if b.byName[term.Name] == nil {
			b.byName[term.Name] = &property{name: term.Name, isObject: u.isObject}
			b.properties = append(b.properties, b.byName[term.Name])
		}
		b.byName[term.Name].uses = append(b.byName[term.Name].uses, u)
	}
	term.isSeen, e.used[term.Name] = true, true
	b.record.Properties[place], b.pending, b.isUnwanted = term, append(b.pending, term), b.isUnwanted || e.isDeleted
	return ":" + term.Name
}

// qualified returns the name for a property whose plain one is taken. The city of a city is its cityName.
func (e *entity) qualified(name words, isObject bool) words {
	switch longer := name.after(e.noun); {
	case len(longer) > len(name):
		return longer
	case isObject:
		return words{"related"}.plus(name...)
	case len(name) == len(e.noun):
		return name.plus("name")
	}
	return name.plus("value")
}

// ontologyHeading starts a new ontology.
const ontologyHeading = `# Written by risgw bootstrap, and yours to edit.
# Columns of one name share a property. None has a domain, so any mapping may give it to any class.

`

func (v *vocabulary) turtle(base string) string {
	var out strings.Builder
	fmt.Fprintf(&out, `@prefix : <%s> .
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
				describe(p.name, section.kind, "range", p.agreed(func(u use) string { return u.values }), "comment", literal(p.comment()))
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
