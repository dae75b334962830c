package rdfsyntax

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// xmlParser follows the grammar in section 7 of RDF 1.1 XML Syntax. It keeps its first fault.
type xmlParser struct {
	*builder
	ids map[string]bool // the IRIs that rdf:ID has made
	err error
}

// scoped is an element with the base and language in force, and its attributes sorted by role.
type scoped struct {
	*element
	base, lang string
	syntax     map[string]string // rdf:about, rdf:ID and so on, by local name
	properties []attribute
}

// Local names in the RDF namespace.
var (
	syntaxAttributes = []string{"ID", "about", "parseType", "resource", "nodeID", "datatype"}
	neverNames       = append([]string{"RDF", "aboutEach", "aboutEachPrefix", "bagID"}, syntaxAttributes...)
	// unqualified attributes are read as if they had the prefix (section 6.1.4).
	unqualified = []string{"ID", "about", "resource", "parseType", "type"}
)

func parseRDFXML(b *builder, text, base string) error {
	root, err := parseXML(text)
	if err != nil {
		return err
	}
	if isOWLXML(root) {
		return parseOWLXML(b, root, base)
	}
	p := &xmlParser{builder: b, ids: map[string]bool{}}
	top := p.enter(root, scoped{base: base})
	if root.iri() != rdf.RDF+"RDF" {
		p.nodeElement(top)
		return p.err
	}
	p.allowOnly(top, false)
	for _, child := range p.elementsOf(top) {
		p.nodeElement(p.enter(child, top))
	}
	return p.err
}

func (p *xmlParser) failf(e scoped, format string, args ...any) {
	if p.err == nil {
		p.err = textfile.Errorf(e.line, format, args...)
	}
}

func (p *xmlParser) enter(child *element, parent scoped) scoped {
	e := scoped{element: child, base: parent.base, lang: parent.lang, syntax: map[string]string{}}
	for _, a := range child.attributes {
		if a.space == "" && slices.Contains(unqualified, a.local) {
			a.space = rdf.RDF
		}
		switch {
		case a.iri() == xmlNamespace+"base":
			e.base = rdf.Resolve(parent.base, a.value)
		case a.iri() == xmlNamespace+"lang":
			e.lang = strings.ReplaceAll(strings.TrimSpace(a.value), "_", "-")
			if tag := scan.New("@" + e.lang); e.lang != "" && tag.LangTag() != strings.ToLower(e.lang) {
				p.failf(e, "%q is not a language tag", a.value)
			}
		case strings.HasPrefix(strings.ToLower(a.String()), "xml"):
		case a.space == rdf.RDF && slices.Contains(syntaxAttributes, a.local):
			e.syntax[a.local] = a.value
		default:
			p.checkName(e, a.xmlName, "an attribute", "li", "Description")
			e.properties = append(e.properties, a)
		}
	}
	return e
}

// checkName refuses a name that is no IRI, or that the syntax reserves.
func (p *xmlParser) checkName(e scoped, name xmlName, role string, reserved ...string) {
	switch {
	case !rdf.IsAbsolute(name.space):
		p.failf(e, "%s cannot be %s: it is not in a namespace that is an absolute IRI", name, role)
	case name.space == rdf.RDF && (slices.Contains(neverNames, name.local) || slices.Contains(reserved, name.local)):
		p.failf(e, "%s cannot be %s", name, role)
	}
}

// allowOnly refuses other syntax attributes than the named ones, and property attributes unless asked for.
func (p *xmlParser) allowOnly(e scoped, properties bool, names ...string) {
	for _, name := range syntaxAttributes {
		if _, ok := e.syntax[name]; ok && !slices.Contains(names, name) {
			p.failf(e, "rdf:%s cannot stand on this <%s>, given its content and other attributes", name, e)
		}
	}
	if !properties && len(e.properties) > 0 {
		p.failf(e, "%s cannot stand on this <%s>, given its content and other attributes", e.properties[0], e)
	}
}

func (p *xmlParser) elementsOf(e scoped) []*element {
	if text := e.text(); !isSpace(text) {
		p.failf(e, "<%s> holds the text %.40q where only elements may stand", e, strings.TrimSpace(text))
	}
	return e.children()
}

func (p *xmlParser) emit(e scoped, s, predicate, o rdf.Term) {
	p.add(rdf.Quad{S: withValidIRIs(s), P: withValidIRIs(predicate), O: withValidIRIs(o)}, e.line)
}

// withValidIRIs percent-encodes what XML allows in a reference, such as
// a space, but no IRI may hold. No query could name the term otherwise.
func withValidIRIs(t rdf.Term) rdf.Term {
	iri := &t.Datatype
	if t.Kind == rdf.KindIRI {
		iri = &t.Value
	}
	var b strings.Builder
	for _, c := range []byte(*iri) {
		if scan.IsIRIChar(rune(c)) {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	if b.Len() > len(*iri) {
		*iri = b.String()
	}
	return t
}

func (p *xmlParser) resolve(e scoped, reference string) rdf.Term {
	iri := rdf.Resolve(e.base, reference)
	if !rdf.IsAbsolute(iri) {
		p.failf(e, "the IRI <%s> is relative, and there is no base IRI", reference)
	}
	return rdf.IRI(iri)
}

func (p *xmlParser) ncName(e scoped, attribute string) string {
	name := e.syntax[attribute]
	valid := name != ""
	for i, r := range name {
		valid = valid && (scan.IsNameStart(r) || i > 0 && (scan.IsNameChar(r) || r == '.'))
	}
	if !valid {
		p.failf(e, "rdf:%s must be an XML name without a colon, which %q is not", attribute, name)
	}
	return name
}

func (p *xmlParser) id(e scoped) rdf.Term {
	term := p.resolve(e, "#"+p.ncName(e, "ID"))
	if p.ids[term.Value] {
		p.failf(e, "rdf:ID %q is used twice", e.syntax["ID"])
	}
	p.ids[term.Value] = true
	return term
}

func (e scoped) has(name string) bool {
	_, ok := e.syntax[name]
	return ok
}

func (e scoped) literal(text string) rdf.Term {
	if e.lang != "" {
		return rdf.LangLiteral(text, e.lang)
	}
	return rdf.String(text)
}

func (p *xmlParser) nodeElement(e scoped) rdf.Term {
	p.checkName(e, e.xmlName, "a node element", "li")
	var subject rdf.Term
	switch {
	case e.has("about"):
		p.allowOnly(e, true, "about")
		subject = p.resolve(e, e.syntax["about"])
	case e.has("ID"):
		p.allowOnly(e, true, "ID")
		subject = p.id(e)
	case e.has("nodeID"):
		p.allowOnly(e, true, "nodeID")
		subject = p.labelledBlank(p.ncName(e, "nodeID"))
	default:
		p.allowOnly(e, true)
		subject = p.freshBlank()
	}
	if e.iri() != rdf.RDF+"Description" {
		p.emit(e, subject, rdf.Type, rdf.IRI(e.iri()))
	}
	p.propertyAttributes(e, subject)
	p.propertyElements(e, subject)
	return subject
}

func (p *xmlParser) propertyAttributes(e scoped, subject rdf.Term) {
	for _, a := range e.properties {
		if predicate := rdf.IRI(a.iri()); predicate == rdf.Type {
			p.emit(e, subject, predicate, p.resolve(e, a.value))
		} else {
			p.emit(e, subject, predicate, e.literal(a.value))
		}
	}
}

func (p *xmlParser) propertyElements(parent scoped, subject rdf.Term) {
	members := 0
	for _, child := range p.elementsOf(parent) {
		e := p.enter(child, parent)
		p.checkName(e, e.xmlName, "a property element", "Description")
		predicate := rdf.IRI(e.iri())
		if e.iri() == rdf.RDF+"li" {
			members++
			predicate = rdf.IRI(rdf.RDF + "_" + strconv.Itoa(members))
		}
		object := p.object(e)
		p.emit(e, subject, predicate, object)
		if e.has("ID") {
			statement := p.id(e)
			p.emit(e, statement, rdf.Type, rdf.IRI(rdf.RDF+"Statement"))
			p.emit(e, statement, rdf.IRI(rdf.RDF+"subject"), subject)
			p.emit(e, statement, rdf.IRI(rdf.RDF+"predicate"), predicate)
			p.emit(e, statement, rdf.IRI(rdf.RDF+"object"), object)
		}
	}
}

// object returns the value of a property element.
func (p *xmlParser) object(e scoped) rdf.Term {
	if e.has("parseType") {
		p.allowOnly(e, false, "ID", "parseType")
		return p.parseTypeObject(e)
	}
	if len(e.children()) > 0 {
		p.allowOnly(e, false, "ID")
		nodes := p.elementsOf(e)
		if len(nodes) > 1 {
			p.failf(e, "the property <%s> holds %d node elements, but may hold one", e, len(nodes))
		}
		return p.nodeElement(p.enter(nodes[0], e))
	}
	var object rdf.Term
	switch text := e.text(); {
	case e.has("datatype"):
		p.allowOnly(e, false, "ID", "datatype")
		return rdf.Literal(text, p.resolve(e, e.syntax["datatype"]).Value)
	case !isSpace(text) || !e.has("resource") && !e.has("nodeID") && len(e.properties) == 0:
		p.allowOnly(e, false, "ID")
		return e.literal(text)
	case e.has("resource"):
		p.allowOnly(e, true, "ID", "resource")
		object = p.resolve(e, e.syntax["resource"])
	case e.has("nodeID"):
		p.allowOnly(e, true, "ID", "nodeID")
		object = p.labelledBlank(p.ncName(e, "nodeID"))
	default:
		p.allowOnly(e, true, "ID")
		object = p.freshBlank()
	}
	p.propertyAttributes(e, object)
	return object
}

func (p *xmlParser) parseTypeObject(e scoped) rdf.Term {
	switch e.syntax["parseType"] {
	case "Resource":
		node := p.freshBlank()
		p.propertyElements(e, node)
		return node
	case "Collection":
		var members []rdf.Term
		for _, child := range p.elementsOf(e) {
			members = append(members, p.nodeElement(p.enter(child, e)))
		}
		list := rdf.Nil
		for _, member := range slices.Backward(members) {
			cell := p.freshBlank()
			p.emit(e, cell, rdf.First, member)
			p.emit(e, cell, rdf.Rest, list)
			list = cell
		}
		return list
	}
	return rdf.Literal(canonicalContent(e.element), rdf.RDF+"XMLLiteral")
}
