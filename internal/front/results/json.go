package results

import (
	"fmt"

	"github.com/risgw/risgw/internal/model/rdf"
)

// kindNames are what the JSON and XML formats call the kinds of term.
var kindNames = [...]string{rdf.KindIRI: "uri", rdf.KindBlank: "bnode", rdf.KindLiteral: "literal"}

// jsonEncoder writes "SPARQL 1.1 Query Results JSON", a solution to a line.
type jsonEncoder struct {
	names   []string
	started bool
}

func (*jsonEncoder) boolean(out []byte, value bool) []byte {
	return fmt.Appendf(out, `{"head":{},"boolean":%t}`+"\n", value)
}

func (e *jsonEncoder) begin(out []byte, names []string) []byte {
	e.names = names
	out = append(out, `{"head":{"vars":[`...)
	for i, name := range names {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendJSON(out, name)
	}
	return append(out, `]},"results":{"bindings":[`...)
}

func (e *jsonEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	if e.started {
		out = append(out, ',')
	}
	e.started = true
	out = append(out, "\n{"...)
	separator := ""
	for i, t := range terms {
		if t.IsZero() {
			continue
		}
		out = appendJSON(append(out, separator...), e.names[i])
		out = appendJSON(append(out, `:{"type":`...), kindNames[t.Kind])
		out = appendJSON(append(out, `,"value":`...), t.Value)
		if t.Lang != "" {
			out = appendJSON(append(out, `,"xml:lang":`...), t.Lang)
		} else if t.Kind == rdf.KindLiteral && t.Datatype != rdf.XSDString {
			out = appendJSON(append(out, `,"datatype":`...), t.Datatype)
		}
		out, separator = append(out, '}'), ","
	}
	return append(out, '}'), nil
}

func (*jsonEncoder) end(out []byte) []byte { return append(out, "\n]}}\n"...) }

// appendJSON quotes valid UTF-8.
func appendJSON(out []byte, text string) []byte {
	out = append(out, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c == '\n':
			out = append(out, `\n`...)
		case c < ' ':
			out = fmt.Appendf(out, `\u%04x`, c)
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}
