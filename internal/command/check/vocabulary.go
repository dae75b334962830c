package check

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/suggest"
	"github.com/risgw/risgw/internal/syntax/mapping"
)

// lint warns of what loads, but is probably not what was meant.
func (c *checker) lint(loaded *catalog.Catalog) {
	c.warn(loaded.Warnings...)
	v := readVocabulary(c.config)
	strays := c.checkTerms(v)
	c.checkPopulation(loaded, v, strays)
	c.checkTemplates(loaded)
	c.checkPadding(loaded)
}

// A vocabulary is the terms that the ontology and the facts name.
type vocabulary struct {
	known               map[rdf.Term]bool
	classes, properties []rdf.Term
	declaredAt          map[rdf.Term]config.Position // of the ontology's classes
}

func owl(name string) rdf.Term { return rdf.IRI(rdf.OWL + name) }

// needsNoDeclaration holds for built-in terms, and for those whose prefix is a fault already.
func needsNoDeclaration(t rdf.Term) bool {
	return t.Kind != rdf.KindIRI || t == catalog.IsCanonicalIRIOf ||
		slices.ContainsFunc([]string{rdf.RDF, rdf.RDFS, rdf.OWL, rdf.XSD, mapping.Undeclared}, func(namespace string) bool { return strings.HasPrefix(t.Value, namespace) })
}

func readVocabulary(cfg *config.Config) *vocabulary {
	v := &vocabulary{known: map[rdf.Term]bool{}, declaredAt: map[rdf.Term]config.Position{}}
	for _, document := range slices.Concat(cfg.Ontology, cfg.Facts) {
		for i, q := range document.Quads {
			v.known[q.S], v.known[q.P], v.known[q.O] = true, true, true
			var classes []rdf.Term
			switch {
			case q.P == rdf.SubClassOf, q.P == owl("equivalentClass"), q.P == owl("disjointWith"):
				classes = []rdf.Term{q.S, q.O}
			case q.P == rdf.Domain, q.P == rdf.Range:
				classes, v.properties = []rdf.Term{q.O}, append(v.properties, q.S)
			case q.P == rdf.SubPropertyOf, q.P == owl("inverseOf"), q.P == owl("equivalentProperty"):
				v.properties = append(v.properties, q.S, q.O)
			case q.P != rdf.Type:
			case q.O == owl("Class"), q.O == rdf.IRI(rdf.RDFS+"Class"):
				classes = []rdf.Term{q.S}
			case strings.HasSuffix(q.O.Value, "Property"):
				v.properties = append(v.properties, q.S)
			}
			for _, class := range slices.DeleteFunc(classes, needsNoDeclaration) {
				if _, isKnown := v.declaredAt[class]; !isKnown {
					v.classes, v.declaredAt[class] = append(v.classes, class), config.Position{File: document.File, Line: document.Lines[i]}
				}
			}
		}
	}
	return v
}

// nearest returns the term that t is probably a misspelling of, or has the wrong namespace for.
func (c *checker) nearest(t rdf.Term, candidates []rdf.Term) (string, bool) {
	local := func(t rdf.Term) string { return t.Value[strings.LastIndexAny(t.Value, "/#:")+1:] }
	names := make([]string, len(candidates))
	for i, candidate := range candidates {
		names[i] = local(candidate)
	}
	name, isClose := suggest.Nearest(local(t), names)
	if !isClose {
		return "", false
	}
	return c.short(candidates[slices.Index(names, name)]), true
}

func (c *checker) short(t rdf.Term) string { return c.config.Prefixes.Abbreviate(t) }

// checkTerms warns, at its first use, of each class and property in a head or a rule that the ontology lacks.
// It returns those classes. A system without an ontology lacks none.
func (c *checker) checkTerms(v *vocabulary) (strays []rdf.Term) {
	if len(c.config.Ontology) == 0 {
		return nil
	}
	reported := map[rdf.Term]bool{}
	check := func(file string, quads []mapping.Quad) {
		for _, q := range quads {
			term, kind, candidates := q.P.Const, "property", v.properties
			if term == rdf.Type {
				term, kind, candidates = q.O.Const, "class", v.classes
			}
			if needsNoDeclaration(term) || v.known[term] || reported[term] {
				continue
			}
			if reported[term] = true; kind == "class" {
				strays = append(strays, term)
			}
			fault := config.Position{File: file, Line: q.Line}.Faultf("the ontology has no %s %s", kind, c.short(term))
			if nearest, ok := c.nearest(term, candidates); ok {
				c.warn(fault.WithHint("Did you mean %s?", nearest))
			} else {
				c.warn(fault.WithHint("Declare it in the ontology, or use one of its terms."))
			}
		}
	}
	for _, m := range c.config.Mappings {
		check(m.At.File, m.Head)
	}
	for _, rule := range c.config.Rules {
		check(rule.At.File, slices.Concat(rule.Body, rule.Head))
	}
	return strays
}

// checkPopulation warns of each class that no mapping, fact or inference can give an instance.
func (c *checker) checkPopulation(loaded *catalog.Catalog, v *vocabulary, strays []rdf.Term) {
	implied := impliedClasses(loaded)
	for _, class := range v.classes {
		if _, isDatatype := loaded.Ontology.DataRange(class); isDatatype || implied[class] || len(loaded.Saturated.Atoms(nil, loaded.Constant(rdf.Type), loaded.Constant(class))) > 0 {
			continue
		}
		fault := v.declaredAt[class].Faultf("nothing populates the class %s", c.short(class))
		if stray, ok := c.nearest(class, strays); ok {
			c.warn(fault.WithHint("A head uses %s, which the ontology lacks.", stray))
		} else {
			c.warn(fault.WithHint("Add \"a %s\" to a head, or map one of its subclasses.", c.short(class)))
		}
	}
}

// impliedClasses returns the classes in which an axiom or a rule may put a node that no atom has.
func impliedClasses(loaded *catalog.Catalog) map[rdf.Term]bool {
	implied := map[rdf.Term]bool{}
	for _, g := range loaded.Ontology.Generators {
		for _, c := range g.Triples {
			if c.Quad[catalog.P].IsType() {
				implied[c.Quad[catalog.O].Const] = true
			}
		}
	}
	return implied
}
