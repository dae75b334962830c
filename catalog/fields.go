package catalog

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
)

// Field is a column of a Table.
type Field struct {
	Name     string
	Comment  string
	Property rdf.Term
	Shapes   []*shape.Shape // of the terms that it may show
	Keyed    bool           // a key, and not just an axiom, makes it single-valued
	Refers   string         // the table of a class that all its values belong to

	// IsArray is set if it shows all the values of an instance.
	IsArray bool
	// Choices, if there are any, are tried in turn: the field shows a value from the first that has one.
	Choices []Choice
}

// Choice selects some values of a Field's property.
type Choice struct {
	// Property stands, in the catalog that BySource returns, for the values that one source gives, or for all.
	Property rdf.Term
	// Language is a language range, Untagged, or empty for any value.
	Language string
}

// Untagged is the Language of a Choice of the values that have none.
const Untagged = "-"

// field returns the zero Field unless a property is a column for a population.
func (t *tabler) field(property rdf.Term, members *population) Field {
	if property.Kind != rdf.KindIRI || property == rdf.Type {
		return Field{}
	}
	atoms := t.suppliers(property, members)
	field := Field{Property: property, Comment: t.columnComment(property, atoms), Shapes: shapesAt(atoms, O), Refers: t.classOf(property, rdf.Range, atoms)}
	isTranslated := len(t.options.Languages) > 0 && slices.ContainsFunc(field.Shapes, isTagged)
	switch isFunctional := t.isFunctional(property); {
	case areKeyed(atoms):
		field.Keyed = !t.SameAs && !slices.ContainsFunc(atoms, mixesAges)
	case isFunctional || isTranslated:
		field.Choices = t.choices(property, atoms, isTranslated, isFunctional)
	case t.options.Arrays && len(field.Shapes) > 0:
		field.IsArray, field.Refers = true, ""
	default:
		return Field{}
	}
	return field
}

// columnComment is what the mappings behind a column say of it, or else what the ontology says of its property.
func (t *tabler) columnComment(property rdf.Term, atoms []*Atom) string {
	var comments []string
	for _, a := range atoms {
		for _, m := range a.Mappings {
			if comment := m.Comments[property.Value]; comment != "" {
				comments = append(comments, comment)
			}
		}
	}
	if len(comments) == 0 {
		return t.comment(property)
	}
	return strings.Join(distinct(comments), " ")
}

// classNamedAfter returns, under only_mapped, the class whose table has the name that a template starts with, as :order/{id} does.
func (t *tabler) classNamedAfter(template *shape.Shape) string {
	if !t.options.OnlyMapped {
		return ""
	}
	class := t.classByName[snakeCase(localName(template.Text.Parts[0]))]
	if slices.ContainsFunc(t.Stated.byConst[O][class], func(a *Atom) bool { return a.Quad[S].Shape == template && a.Quad[P].IsType() }) {
		return t.classNames[class]
	}
	return ""
}

// suppliers returns the atoms that may give a property to a population.
func (t *tabler) suppliers(property rdf.Term, members *population) []*Atom {
	if len(members.subjects) == 0 {
		return t.atomsOf(property)
	}
	return slices.DeleteFunc(slices.Concat(members.atoms[property], members.atoms[rdf.Term{}]), func(a *Atom) bool {
		return !a.MayGive(nil, t.Constant(property), nil)
	})
}

var functionalProperty = owl("FunctionalProperty")

func (t *tabler) isFunctional(property rdf.Term) bool {
	return slices.Contains(t.related(property, rdf.Type, rdf.Term{}), functionalProperty)
}

func isTagged(s *shape.Shape) bool { return s == shape.AnyLang || s.Lang != "" }

// areKeyed reports whether keys leave a subject at most one value from all of some atoms.
func areKeyed(atoms []*Atom) bool {
	return len(atoms) > 0 && !slices.ContainsFunc(atoms, func(a *Atom) bool {
		return !isKeyed(a) || slices.ContainsFunc(atoms, func(b *Atom) bool { return !sameSupplier(a, b) && a.Quad[S].MayEqual(b.Quad[S]) })
	})
}

// mixesAges reports whether mappings that share an atom may show its rows as of different times, and so break its key.
func mixesAges(a *Atom) bool {
	return len(a.Mappings) > 1 && slices.ContainsFunc(a.Mappings, func(m *Mapping) bool { return m.Refresh > 0 })
}

// KeepTablesOf gives c, which reads some bodies from copies, the tables of the catalog
// that reads none. A copy of a join has fewer keys than the join's tables. It must be called before c is shared.
func (c *Catalog) KeepTablesOf(live *Catalog) { c.live = live }

// choices ranks a property's values by language, and within a language by source. It returns nothing if all rank alike.
func (t *tabler) choices(property rdf.Term, atoms []*Atom, isTranslated, isFunctional bool) []Choice {
	languages := []string{""}
	if isTranslated {
		languages = append(slices.Clone(t.options.Languages), Untagged)
	}
	if isTranslated && isFunctional {
		languages = append(languages, "")
	}
	var ranks []int
	for _, a := range atoms {
		ranks = append(ranks, t.rankOf(a))
	}
	slices.Sort(ranks)
	ranks = slices.Compact(ranks)
	properties := []rdf.Term{property}
	if isFunctional && len(ranks) > 1 {
		properties = nil
		for _, rank := range ranks {
			properties = append(properties, rankedProperty(property, rank))
		}
	}
	var choices []Choice
	for _, language := range languages {
		for _, p := range properties {
			choices = append(choices, Choice{p, language})
		}
	}
	if len(choices) == 1 {
		return nil
	}
	return choices
}

// rankOf returns the place of an atom's source among the preferred ones. All others share the last place.
func (c *Catalog) rankOf(a *Atom) int {
	if len(a.Mappings) > 0 {
		if rank := slices.Index(c.options.Prefer, a.Mappings[0].Source); rank >= 0 {
			return rank
		}
	}
	return len(c.options.Prefer)
}

// rankedProperty has a space in its IRI, so no file or query can name it.
func rankedProperty(property rdf.Term, rank int) rdf.Term {
	return rdf.IRI("ranked: " + ColumnName(rank) + " " + property.Value)
}

// BySource returns the catalog over which a table is compiled. Its graph also has the properties of the table's choices.
func (c *Catalog) BySource(table *Table) *Catalog {
	var ranked []*Atom
	for _, field := range table.Fields {
		if len(field.Choices) == 0 || field.Choices[0].Property == field.Property {
			continue
		}
		property := c.Constant(field.Property)
		for _, a := range c.Saturated.Atoms(nil, property, nil) {
			if a = a.Where(P, property); a != nil {
				name := rankedProperty(field.Property, c.rankOf(a))
				a.Quad[P] = &Term{Const: name, Shape: shape.RestIRI, Values: []string{name.Value}}
				ranked = append(ranked, a)
			}
		}
	}
	if ranked == nil {
		return c
	}
	wider := *c
	wider.Saturated = indexed(slices.Concat(c.Saturated.atoms, ranked))
	wider.Saturated.Aliases, wider.Saturated.unaliased = c.Saturated.Aliases, c.Saturated.unaliased
	return &wider
}

// dropUnpopulated forgets the classes and properties that no mapping or fact gives a row.
func (t *tabler) dropUnpopulated() {
	named := func(a *Atom) bool { return a.Quad[G] == nil && !isInvented(a.Quad[S]) }
	t.classes = slices.DeleteFunc(t.classes, func(class rdf.Term) bool {
		return !slices.ContainsFunc(t.typings(class), named)
	})
	t.properties = slices.DeleteFunc(t.properties, func(property rdf.Term) bool {
		return !slices.ContainsFunc(t.atomsOf(property), func(a *Atom) bool { return named(a) && !isInvented(a.Quad[O]) })
	})
}

// typings returns the atoms that may give a class to something.
func (t *tabler) typings(class rdf.Term) []*Atom {
	term := t.Constant(class)
	return slices.DeleteFunc(slices.Concat(t.Saturated.byConst[O][class], t.anyClass), func(a *Atom) bool {
		return !a.MayGive(nil, t.Ontology.rdfType, term)
	})
}

// tableNames names classes or properties. Under only_mapped, a term that the ontology describes
// keeps a plain name before one that it only mentions, as it does the terms of other vocabularies.
func (t *tabler) tableNames(terms []rdf.Term) map[rdf.Term]string {
	if !t.options.OnlyMapped {
		return t.names(terms, nil)
	}
	isStub := map[rdf.Term]bool{}
	for _, term := range terms {
		isStub[term] = t.comment(term) == "" && !slices.ContainsFunc(t.Stated.byConst[O][term], func(a *Atom) bool { return !a.IsFact() }) &&
			!slices.ContainsFunc(t.Stated.byConst[P][term], func(a *Atom) bool { return !a.IsFact() })
	}
	return t.names(terms, isStub)
}
