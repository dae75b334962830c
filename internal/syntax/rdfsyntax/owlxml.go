package rdfsyntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// isOWLXML tells OWL/XML from RDF/XML whose root is the description of an ontology.
func isOWLXML(root *element) bool {
	return root.iri() == rdf.OWL+"Ontology" && (root.attribute("ontologyIRI") != "" ||
		slices.ContainsFunc(root.children(), func(e *element) bool {
			return e.space == rdf.OWL && (e.local == "Prefix" || e.local == "Import" || e.local == "Declaration" || isAxiom(e.local))
		}))
}

// owlXMLParser reads "OWL 2 XML Serialization". It keeps its first fault.
type owlXMLParser struct {
	*builder
	prefixes rdf.Prefixes
	err      error
}

func parseOWLXML(b *builder, root *element, base string) error {
	p := &owlXMLParser{builder: b, prefixes: rdf.BuiltinPrefixes()}
	base = root.base(base)
	ontology := &construct{name: root.local, line: root.line}
	for _, name := range []string{"ontologyIRI", "versionIRI"} {
		if iri := root.attribute(name); iri != "" {
			ontology.args = append(ontology.args, &construct{term: p.iri(root, base, iri)})
		}
	}
	for _, e := range root.children() {
		if e.local == "Prefix" {
			p.prefixes[strings.TrimSuffix(e.attribute("name"), ":")] = rdf.Resolve(base, e.attribute("IRI"))
		} else {
			ontology.args = append(ontology.args, p.constructs(e, base)...)
		}
	}
	if p.err != nil {
		return p.err
	}
	return mapOntology(b, ontology)
}

// constructs returns what the functional syntax has in the place of an element.
func (p *owlXMLParser) constructs(e *element, base string) []*construct {
	base = e.base(base)
	leaf := func(t rdf.Term) []*construct { return []*construct{{term: t, line: e.line}} }
	c := &construct{name: e.local, line: e.line}
	switch {
	case e.local == "IRI":
		return leaf(p.iri(e, base, e.text()))
	case e.local == "AbbreviatedIRI":
		return leaf(p.expand(e, e.text()))
	case e.local == "AnonymousIndividual":
		return leaf(p.labelledBlank(e.attribute("nodeID")))
	case e.local == "Literal":
		return leaf(p.literal(e, base))
	case e.local == "Import":
		c.args = leaf(p.iri(e, base, e.text()))
	case e.attribute("IRI") != "":
		c.args = leaf(p.iri(e, base, e.attribute("IRI")))
	case e.attribute("abbreviatedIRI") != "":
		c.args = leaf(p.expand(e, e.attribute("abbreviatedIRI")))
	case e.attribute("facet") != "":
		c.args = leaf(p.iri(e, base, e.attribute("facet")))
	case e.attribute("cardinality") != "":
		c.args = leaf(rdf.Literal(strings.TrimSpace(e.attribute("cardinality")), nonNegativeInteger))
	}
	for _, child := range e.children() {
		c.args = append(c.args, p.constructs(child, base)...)
	}
	if e.local == "FacetRestriction" {
		return c.args
	}
	return []*construct{c}
}

func (p *owlXMLParser) literal(e *element, base string) rdf.Term {
	lang, datatype := strings.ReplaceAll(strings.TrimSpace(e.attribute("lang")), "_", "-"), e.attribute("datatypeIRI")
	switch {
	case lang != "" && !isLangTag(lang):
		p.fail(textfile.Errorf(e.line, "%q is not a language tag", lang))
	case lang != "":
		return rdf.LangLiteral(e.text(), lang)
	case datatype != "" && datatype != plainLiteral:
		return rdf.Literal(e.text(), p.iri(e, base, datatype).Value)
	}
	return rdf.String(e.text())
}

// iri resolves a reference. Protégé shortens an IRI by cutting off the base wherever that ends,
// so what follows a base that ends in "#", or starts with one "/", is put back behind it.
func (p *owlXMLParser) iri(e *element, base, reference string) rdf.Term {
	reference = strings.TrimSpace(reference)
	iri := rdf.Resolve(base, reference)
	followsHash := strings.HasSuffix(base, "#") && !rdf.IsAbsolute(reference) && !strings.HasPrefix(reference, "#")
	if followsHash || strings.HasPrefix(reference, "/") && !strings.HasPrefix(reference, "//") {
		iri = base + reference
	}
	if !rdf.IsAbsolute(iri) {
		p.fail(textfile.Errorf(e.line, "the IRI <%s> is relative, and there is no base IRI", iri))
	}
	return withValidIRIs(rdf.IRI(iri))
}

func (p *owlXMLParser) expand(e *element, name string) rdf.Term {
	prefix, local, hasColon := strings.Cut(strings.TrimSpace(name), ":")
	if !hasColon {
		prefix, local = "", prefix
	}
	namespace, isDeclared := p.prefixes[prefix]
	if !isDeclared {
		p.fail(textfile.Errorf(e.line, "the prefix %q is not declared", prefix+":").WithHint("Add a <Prefix> element for it."))
	}
	return p.iri(e, "", namespace+local)
}

func (p *owlXMLParser) fail(err error) { p.err = cmp.Or(p.err, err) }
