package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/rdf"
	"github.com/risgw/risgw/internal/shape"
)

// IsCanonicalIRIOf relates a canonical IRI to an alias (Xiao, Hovland, Bilidas, Rezk, Giese and Calvanese, ESWC 2018).
var IsCanonicalIRIOf = rdf.IRI("https://w3id.org/obda/vocabulary#isCanonicalIRIOf")

// Alias makes a Term from one that may be an alias. With Via it is the canonical IRI that this
// atom gives, in the rows for which it gives one. Otherwise it is Of, where none of Unless gives one.
type Alias struct {
	Of     *Term
	Via    *Atom
	Unless []*Atom
}

// An aliaser compiles canonical IRIs into atoms.
type aliaser struct {
	tables   []*Atom // whose predicate is IsCanonicalIRIOf
	variants map[*Term][]*Term
}

func isAliasTable(a *Atom) bool { return a.Quad[P].Const == IsCanonicalIRIOf }

func newAliaser(atoms []*Atom) *aliaser {
	tables := slices.DeleteFunc(slices.Clone(atoms), func(a *Atom) bool {
		return !isAliasTable(a) || a.Quad[S].Shape.Kind != shape.IRI || a.Quad[O].Shape.Kind != shape.IRI
	})
	return &aliaser{tables: tabulate(tables, func(*Atom) string { return "facts" }), variants: map[*Term][]*Term{}}
}

// variantsOf returns the terms of which exactly one stands for t in each row.
// The last keeps an IRI that has no alias, which an inner join with the alias table alone would lose.
func (al *aliaser) variantsOf(t *Term) []*Term {
	if known := al.variants[t]; known != nil {
		return known
	}
	args := append([]*Arg{}, t.Args...)
	kept := &Term{Shape: t.Shape, Args: args, Alias: &Alias{Of: t}}
	var variants []*Term
	for _, table := range al.tables {
		if t.MayEqual(table.Quad[O]) {
			variants = append(variants, &Term{Shape: table.Quad[S].Shape, Args: args, Alias: &Alias{Of: t, Via: table}})
			kept.Alias.Unless = append(kept.Alias.Unless, table)
		}
	}
	if variants == nil {
		kept = t
	}
	al.variants[t] = append(variants, kept)
	return al.variants[t]
}

// among returns those of some terms that may be aliases.
func (al *aliaser) among(terms []*Term) map[*Term]bool {
	found := map[*Term]bool{}
	for _, t := range terms {
		found[t] = len(al.variantsOf(t)) > 1
	}
	return found
}

// ends returns what may stand for an atom's subject and object. The ontology and classes have no aliases.
func (al *aliaser) ends(a *Atom) (subjects, objects []*Term) {
	subjects, objects = []*Term{a.Quad[S]}, []*Term{a.Quad[O]}
	if predicate := a.Quad[P].Const; !rdf.IsSchemaProperty(predicate) {
		if subjects = al.variantsOf(a.Quad[S]); predicate != rdf.Type {
			objects = al.variantsOf(a.Quad[O])
		}
	}
	return subjects, objects
}

// graph returns the canonical graph, as the paper's Definition 1 has it.
func (al *aliaser) graph(atoms []*Atom) *Graph {
	if len(al.tables) == 0 {
		return indexed(atoms)
	}
	var canonical []*Atom
	for _, a := range tabulate(slices.DeleteFunc(slices.Clone(atoms), isAliasTable), func(fact *Atom) string {
		if subjects, objects := al.ends(fact); len(subjects)+len(objects) > 2 {
			return "facts"
		}
		return ""
	}) {
		subjects, objects := al.ends(a)
		for _, subject := range subjects {
			for _, object := range objects {
				variant := *a
				variant.Quad[S], variant.Quad[O] = subject, object
				canonical = append(canonical, &variant)
			}
		}
	}
	g := indexed(canonical)
	g.Aliases = al.tables
	return g
}
