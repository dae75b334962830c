package results

import (
	"encoding/json"
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
)

// jsonLDEncoder writes JSON-LD in expanded form, with a node object for the triples that arrive
// one after another with the same subject. A subject may have several, which a reader merges.
type jsonLDEncoder struct {
	subject, graph rdf.Term // of the open node object
	keys           []string // that it has, the open one last
}

// mostKeys bounds the keys of one node object, which are searched for each triple.
const mostKeys = 100

func (*jsonLDEncoder) begin(out []byte, _ []string) []byte { return append(out, '[') }

func (e *jsonLDEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	subject, key, object, graph := terms[0], terms[1].Value, terms[2], graphOf(terms)
	isType := terms[1] == rdf.Type && object.Kind != rdf.KindLiteral
	if isType {
		key = "@type"
	}
	isSameNode := subject == e.subject && graph == e.graph
	switch {
	case isSameNode && key == e.keys[len(e.keys)-1]:
		out = append(out, ',')
	case isSameNode && len(e.keys) < mostKeys && !slices.Contains(e.keys, key):
		out = e.openKey(append(out, ']'), key)
	default:
		out = e.openKey(e.openNode(out, subject, graph), key)
	}
	if isType {
		return appendQuoted(out, nodeID(object)), nil
	}
	return appendValue(out, object), nil
}

func (e *jsonLDEncoder) openNode(out []byte, subject, graph rdf.Term) []byte {
	if !e.subject.IsZero() {
		out = append(e.closeNode(out), ',')
	}
	e.subject, e.graph, e.keys = subject, graph, e.keys[:0]
	out = append(out, '\n')
	if !graph.IsZero() {
		out = append(appendQuoted(append(out, `{"@id":`...), nodeID(graph)), `,"@graph":[`...)
	}
	return appendQuoted(append(out, `{"@id":`...), nodeID(subject))
}

func (e *jsonLDEncoder) openKey(out []byte, key string) []byte {
	e.keys = append(e.keys, key)
	return append(appendQuoted(append(out, ','), key), ":["...)
}

func (e *jsonLDEncoder) closeNode(out []byte) []byte {
	for _, open := range []rdf.Term{e.subject, e.graph} {
		if !open.IsZero() {
			out = append(out, "]}"...)
		}
	}
	return out
}

func (e *jsonLDEncoder) end(out []byte) []byte { return append(e.closeNode(out), "\n]\n"...) }

func nodeID(node rdf.Term) string {
	if node.Kind == rdf.KindBlank {
		return node.String()
	}
	return node.Value
}

func appendValue(out []byte, t rdf.Term) []byte {
	if t.Kind != rdf.KindLiteral {
		return append(appendQuoted(append(out, `{"@id":`...), nodeID(t)), '}')
	}
	out = appendQuoted(append(out, `{"@value":`...), t.Value)
	if t.Lang != "" {
		out = appendQuoted(append(out, `,"@language":`...), t.Lang)
	} else if t.Datatype != rdf.XSDString {
		out = appendQuoted(append(out, `,"@type":`...), t.Datatype)
	}
	return append(out, '}')
}

func appendQuoted(out []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // A string never fails.
	return append(out, quoted...)
}
