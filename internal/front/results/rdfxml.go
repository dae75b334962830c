package results

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// rdfXMLEncoder writes an rdf:Description for the triples that arrive one after another with the same subject.
type rdfXMLEncoder struct {
	prefixOf map[string]string // by namespace
	subject  rdf.Term          // whose element is open
}

// inlinePrefix is declared on each element whose namespace has no other.
const inlinePrefix = "ns"

func newRDFXMLEncoder(prefixes rdf.Prefixes) *rdfXMLEncoder {
	e := &rdfXMLEncoder{prefixOf: map[string]string{rdf.RDF: "rdf"}}
	for _, prefix := range slices.Sorted(maps.Keys(prefixes)) {
		_, isTaken := e.prefixOf[prefixes[prefix]]
		isReserved := prefix == "rdf" || strings.HasPrefix(strings.ToLower(prefix), "xml") || isXMLNamespace(prefixes[prefix])
		if !isTaken && !isReserved {
			e.prefixOf[prefixes[prefix]] = prefix
		}
	}
	return e
}

// isXMLNamespace reports whether XML forbids binding a prefix to a namespace.
func isXMLNamespace(namespace string) bool {
	return namespace == "http://www.w3.org/XML/1998/namespace" || namespace == "http://www.w3.org/2000/xmlns/"
}

func (e *rdfXMLEncoder) begin(out []byte, _ []string) []byte {
	out = append(out, xmlDeclaration+"<rdf:RDF"...)
	for _, namespace := range slices.Sorted(maps.Keys(e.prefixOf)) {
		out = fmt.Appendf(out, "\n  %s=\"%s\"", strings.TrimSuffix("xmlns:"+e.prefixOf[namespace], ":"), xmlEscapes.Replace(namespace))
	}
	return append(out, ">\n"...)
}

func (e *rdfXMLEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	for _, t := range terms {
		if strings.ContainsFunc(t.Value, outsideXML) || strings.ContainsFunc(t.Datatype, outsideXML) {
			return nil, notRDFXML("a triple with the property %s has a character that XML cannot hold", terms[1])
		}
	}
	name, declaration, ok := e.elementName(terms[1].Value)
	if !ok {
		return nil, notRDFXML("the property %s cannot be the name of an element in RDF/XML", terms[1])
	}
	if terms[0] != e.subject {
		out = append(e.closeSubject(out), "<rdf:Description"+nodeAttribute("about", terms[0])+">\n"...)
		e.subject = terms[0]
	}
	object := terms[2]
	if object.Kind != rdf.KindLiteral {
		return append(out, "  <"+name+declaration+nodeAttribute("resource", object)+"/>\n"...), nil
	}
	if object.Lang != "" {
		declaration += ` xml:lang="` + xmlEscapes.Replace(object.Lang) + `"`
	} else if object.Datatype != rdf.XSDString {
		declaration += ` rdf:datatype="` + xmlEscapes.Replace(object.Datatype) + `"`
	}
	return append(out, "  <"+name+declaration+">"+xmlEscapes.Replace(object.Value)+"</"+name+">\n"...), nil
}

func notRDFXML(format string, args ...any) error {
	return sqlerr.New(sqlerr.UntranslatableCharacter, format, args...).WithHint("Ask for Turtle, N-Triples or JSON-LD.")
}

func nodeAttribute(name string, node rdf.Term) string {
	if node.Kind == rdf.KindBlank { // A label may start with a digit, and an XML name may not.
		return ` rdf:nodeID="b` + xmlEscapes.Replace(node.Value) + `"`
	}
	return " rdf:" + name + `="` + xmlEscapes.Replace(node.Value) + `"`
}

// syntaxNames are the names in RDF's namespace that mean something else than a property as an element.
var syntaxNames = strings.Fields("RDF Description ID about parseType resource nodeID datatype li aboutEach aboutEachPrefix bagID")

// elementName splits a property before the longest XML name that it ends in.
func (e *rdfXMLEncoder) elementName(property string) (name, declaration string, ok bool) {
	isNameChar := func(r rune) bool { return scan.IsNameChar(r) || r == '.' }
	tail := property[len(strings.TrimRightFunc(property, isNameChar)):]
	local := strings.TrimLeftFunc(tail, func(r rune) bool { return !scan.IsNameStart(r) && r != '_' })
	namespace := strings.TrimSuffix(property, local)
	if local == "" || isXMLNamespace(namespace) || namespace == rdf.RDF && slices.Contains(syntaxNames, local) {
		return "", "", false
	}
	if prefix, isDeclared := e.prefixOf[namespace]; isDeclared {
		return strings.TrimPrefix(prefix+":"+local, ":"), "", true
	}
	return inlinePrefix + ":" + local, " xmlns:" + inlinePrefix + `="` + xmlEscapes.Replace(namespace) + `"`, true
}

func (e *rdfXMLEncoder) closeSubject(out []byte) []byte {
	if e.subject.IsZero() {
		return out
	}
	return append(out, "</rdf:Description>\n"...)
}

func (e *rdfXMLEncoder) end(out []byte) []byte { return append(e.closeSubject(out), "</rdf:RDF>\n"...) }
