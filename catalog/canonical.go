package catalog

import (
	"slices"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/shape"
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

// readAliases finds the alias tables among the saturated atoms, and notes in the ontology what they bear on.
func (l *loader) readAliases(atoms []*Atom) *aliaser {
	tables := slices.DeleteFunc(slices.Clone(atoms), func(a *Atom) bool {
		return !isAliasTable(a) || a.Quad[S].Shape.Kind != shape.IRI || a.Quad[O].Shape.Kind != shape.IRI
	})
	o, al := l.Ontology, &aliaser{tables: tabulate(tables, func(*Atom) string { return "facts" }), variants: map[*Term][]*Term{}}
	o.aliased, o.ofAliasTables = al.among(o.individuals), map[Quad]bool{}
	for _, c := range o.conclusions([]Quad{{Subject, l.constant(IsCanonicalIRIOf), Object}}) {
		o.ofAliasTables[o.vocabularyOf(c.Quad)] = true
	}
	return al
}

// warnOfOddAliases warns of the first alias triple, in each head and file, that has no IRI at one end.
func (l *loader) warnOfOddAliases(cfg *config.Config) {
	warn := func(file string, line int) {
		l.Warnings = append(l.Warnings, config.Position{File: file, Line: line}.
			Faultf("%s relates only IRIs, so this triple is not used", l.Prefixes.Abbreviate(IsCanonicalIRIOf)).
			WithHint("Write an IRI at both ends. In a head, that is a template such as :old/{id}, or <{url}> for a column of IRIs."))
	}
	for _, m := range l.Mappings {
		if at := slices.IndexFunc(m.Triples, func(t Triple) bool {
			return t.Quad[P].Const == IsCanonicalIRIOf && (t.Quad[S].Shape.Kind != shape.IRI || t.Quad[O].Shape.Kind != shape.IRI)
		}); at >= 0 {
			warn(m.At.File, m.Triples[at].line)
		}
	}
	for _, document := range slices.Concat(cfg.Ontology, cfg.Facts) {
		if at := slices.IndexFunc(document.Quads, func(q rdf.Quad) bool {
			return q.P == IsCanonicalIRIOf && (q.S.Kind != rdf.KindIRI || q.O.Kind != rdf.KindIRI)
		}); at >= 0 {
			warn(document.File, document.Lines[at])
		}
	}
}

// reportImpliedNames warns of a rule or an axiom that makes an implied node another name for something.
// Such a node is never stored, so no link or alias table has it.
func (l *loader) reportImpliedNames(sameAs bool) {
	renames := func(c Conclusion) bool {
		return c.Quad[P].Const == IsCanonicalIRIOf || sameAs && c.Quad[P].Const == owl("sameAs") && c.Quad[S] != c.Quad[O]
	}
	reported := map[*config.Rule]bool{}
	for _, g := range l.Ontology.Generators {
		var reason string
		if at := slices.IndexFunc(g.Triples, renames); at >= 0 {
			reason = "the node that it implies would be an end of " + l.Prefixes.Abbreviate(g.Triples[at].Quad[P].Const)
		} else if g.Trigger[P].Const == IsCanonicalIRIOf {
			reason = "it implies a node from " + l.Prefixes.Abbreviate(IsCanonicalIRIOf)
		}
		const hint = "Links and aliases are between the nodes that mappings and facts give."
		switch r := g.origin.rule; {
		case reason == "" || reported[r]:
		case r == nil:
			l.Warnings = append(l.Warnings, g.origin.at.Faultf("the restriction is outside OWL 2 QL: %s, and is not merged with the other", reason).WithHint(hint))
		default:
			reported[r] = true
			l.Warnings = append(l.Warnings, r.At.Faultf("not all that follows from the rule %s is inferred: %s", r.Text, reason).WithHint(hint))
		}
	}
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
	atoms = slices.DeleteFunc(slices.Clone(atoms), isAliasTable)
	for _, a := range tabulate(atoms, func(fact *Atom) string {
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
	g.Aliases, g.unaliased = al.tables, indexed(atoms)
	return g
}
