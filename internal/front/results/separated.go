package results

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// csvEncoder writes "SPARQL 1.1 Query Results CSV", which keeps only the text of a term.
// encoding/csv will not do: with CR LF between rows it also rewrites the line breaks in values.
type csvEncoder struct{}

func (csvEncoder) begin(out []byte, names []string) []byte {
	return append(out, strings.Join(names, ",")+"\r\n"...)
}

func (csvEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	for i, t := range terms {
		if i > 0 {
			out = append(out, ',')
		}
		switch {
		case t.Kind == rdf.KindBlank:
			out = append(out, t.String()...)
		case strings.ContainsAny(t.Value, "\",\r\n"), t.Value == "" && len(terms) == 1: // readers skip an empty line
			out = append(out, `"`+strings.ReplaceAll(t.Value, `"`, `""`)+`"`...)
		default:
			out = append(out, t.Value...)
		}
	}
	return append(out, "\r\n"...), nil
}

func (csvEncoder) end(out []byte) []byte { return out }

// tsvEncoder writes "SPARQL 1.1 Query Results TSV", whose values are Turtle.
type tsvEncoder struct{}

func (tsvEncoder) begin(out []byte, names []string) []byte {
	if len(names) > 0 {
		out = append(out, "?"+strings.Join(names, "\t?")...)
	}
	return append(out, '\n')
}

func (tsvEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	for i, t := range terms {
		if i > 0 {
			out = append(out, '\t')
		}
		out = append(out, strings.ReplaceAll(turtleTerm(t, nil), "\t", `\t`)...)
	}
	return append(out, '\n'), nil
}

func (tsvEncoder) end(out []byte) []byte { return out }
