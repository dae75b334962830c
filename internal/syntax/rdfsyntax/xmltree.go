package rdfsyntax

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// xmlName keeps its prefix, which encoding/xml would drop and an XML literal needs.
type xmlName struct{ prefix, local, space string }

func (n xmlName) iri() string { return n.space + n.local }

func (n xmlName) String() string {
	if n.prefix == "" {
		return n.local
	}
	return n.prefix + ":" + n.local
}

type attribute struct {
	xmlName
	value string
}

type element struct {
	xmlName
	line       int
	attributes []attribute       // without namespace declarations
	declared   map[string]string // the namespaces that this element declares
	parent     *element
	content    []any // *element, xml.CharData, xml.Comment or xml.ProcInst
}

// parseXML returns the root element of a text that is already decoded.
func parseXML(text string) (*element, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	document := &element{declared: map[string]string{"xml": xmlNamespace, "": ""}}
	open, depth := document, 0
	for {
		line, _ := decoder.InputPos()
		offset := decoder.InputOffset()
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return rootOf(document, open)
		} else if err != nil {
			return nil, xmlFault(err, line)
		}
		switch token := token.(type) {
		case xml.Directive:
			if depth > 0 || decoder.Entity != nil {
				return nil, textfile.Errorf(line, "a document has one DOCTYPE, before its root element")
			}
			decoder.Entity, err = readEntities(string(token), text[decoder.InputOffset():], line)
		case xml.StartElement:
			if depth++; depth > scan.MaxDepth {
				return nil, textfile.Errorf(line, "elements are nested deeper than the limit of %d", scan.MaxDepth)
			}
			open, err = open.addChild(normalizeAttributes(token, text[offset:decoder.InputOffset()], decoder.Entity), line)
		case xml.EndElement:
			if name := (xmlName{prefix: token.Name.Space, local: token.Name.Local}); depth == 0 {
				return nil, textfile.Errorf(line, "</%s> closes nothing", name)
			} else if name.String() != open.String() {
				return nil, textfile.Errorf(line, "expected </%s> for line %d, but found </%s>", open, open.line, name)
			}
			open, depth = open.parent, depth-1
		default:
			open.content = append(open.content, xml.CopyToken(token))
		}
		if err != nil {
			return nil, err
		}
	}
}

func xmlFault(err error, line int) error {
	cause := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, cause = syntax.Line, syntax.Msg
	}
	return textfile.Errorf(line, "the XML is not well formed: %s", cause)
}

func rootOf(document, open *element) (*element, error) {
	if open != document {
		return nil, textfile.Errorf(open.line, "<%s> is never closed", open)
	}
	roots := document.children()
	if len(roots) != 1 || !isSpace(document.text()) {
		return nil, textfile.Errorf(0, "an XML document has exactly one root element, and no text outside it")
	}
	return roots[0], nil
}

var spaces = strings.NewReplacer("\n", " ", "\t", " ")

// normalizeAttributes turns line breaks and tabs written in attribute values
// into spaces (XML 1.0, section 3.3.3), which encoding/xml leaves undone.
func normalizeAttributes(start xml.StartElement, tag string, entities map[string]string) xml.StartElement {
	if !slices.ContainsFunc(start.Attr, func(a xml.Attr) bool { return strings.ContainsAny(a.Value, "\n\t") }) {
		return start
	}
	decoder := xml.NewDecoder(strings.NewReader(spaces.Replace(tag)))
	decoder.Entity = entities
	token, _ := decoder.RawToken()
	if normalized, ok := token.(xml.StartElement); ok {
		return normalized
	}
	return start
}

func (e *element) addChild(start xml.StartElement, line int) (*element, error) {
	child := &element{line: line, parent: e}
	e.content = append(e.content, child)
	var others []xml.Attr
	for _, a := range start.Attr {
		switch {
		case a.Name.Space == "xmlns":
			child.declare(a.Name.Local, a.Value)
		case a.Name == xml.Name{Local: "xmlns"}:
			child.declare("", a.Value)
		default:
			others = append(others, a)
		}
	}
	var err error
	seen := map[[2]string]bool{}
	for _, a := range others {
		name := xmlName{local: a.Name.Local}
		if a.Name.Space != "" {
			if name, err = child.resolve(a.Name); err != nil {
				return nil, err
			}
		}
		key := [2]string{name.space, name.local}
		if seen[key] {
			return nil, textfile.Errorf(line, "the attribute %s is given twice", name)
		}
		seen[key] = true
		child.attributes = append(child.attributes, attribute{name, a.Value})
	}
	child.xmlName, err = child.resolve(start.Name)
	return child, err
}

func (e *element) declare(prefix, namespace string) {
	if e.declared == nil {
		e.declared = map[string]string{}
	}
	e.declared[prefix] = namespace
}

func (e *element) resolve(name xml.Name) (xmlName, error) {
	for scope := e; scope != nil; scope = scope.parent {
		if space, ok := scope.declared[name.Space]; ok {
			return xmlName{prefix: name.Space, local: name.Local, space: space}, nil
		}
	}
	return xmlName{}, textfile.Errorf(e.line, "the prefix %q is not declared", name.Space+":").
		WithHint("Add an attribute xmlns:%s to the root element.", name.Space)
}

func (e *element) children() []*element {
	var children []*element
	for _, item := range e.content {
		if child, ok := item.(*element); ok {
			children = append(children, child)
		}
	}
	return children
}

// text returns the character data directly inside e.
func (e *element) text() string {
	var b strings.Builder
	for _, item := range e.content {
		if data, ok := item.(xml.CharData); ok {
			b.Write(data)
		}
	}
	return b.String()
}

func isSpace(text string) bool { return strings.Trim(text, " \t\r\n") == "" }

// attribute returns the value of the attribute with a local name, or the empty string.
func (e *element) attribute(local string) string {
	for _, a := range e.attributes {
		if a.local == local {
			return a.value
		}
	}
	return ""
}

// base returns the base IRI inside e, given the one outside.
func (e *element) base(outer string) string {
	for _, a := range e.attributes {
		if a.iri() == xmlNamespace+"base" && a.value != "" {
			return rdf.Resolve(outer, a.value)
		}
	}
	return outer
}
