package results

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/model/rdf"
)

type nTriplesEncoder struct{}

func (nTriplesEncoder) begin(out []byte, _ []string) []byte { return out }

func (nTriplesEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	for _, t := range terms {
		out = append(append(out, t.String()...), ' ')
	}
	return append(out, ".\n"...), nil
}

func (nTriplesEncoder) end(out []byte) []byte { return out }

// turtleEncoder joins the triples that arrive one after another with the same subject. It does not sort.
type turtleEncoder struct {
	prefixes           rdf.Prefixes
	subject, predicate rdf.Term // of the last triple
}

func (e *turtleEncoder) begin(out []byte, _ []string) []byte {
	for _, prefix := range slices.Sorted(maps.Keys(e.prefixes)) {
		out = fmt.Appendf(out, "@prefix %s: %s .\n", prefix, rdf.IRI(e.prefixes[prefix]))
	}
	return out
}

func (e *turtleEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	subject, predicate, verb := terms[0], terms[1], "a"
	if predicate != rdf.Type {
		verb = turtleTerm(predicate, e.prefixes)
	}
	switch {
	case subject != e.subject:
		out = append(e.end(out), "\n"+turtleTerm(subject, e.prefixes)+" "+verb+" "...)
	case predicate != e.predicate:
		out = append(out, " ;\n    "+verb+" "...)
	default:
		out = append(out, ", "...)
	}
	e.subject, e.predicate = subject, predicate
	return append(out, turtleTerm(terms[2], e.prefixes)...), nil
}

func (e *turtleEncoder) end(out []byte) []byte {
	if e.subject.IsZero() {
		return out
	}
	return append(out, " .\n"...)
}

// bareForms are the lexical forms that Turtle reads as a literal of the datatype without quotes.
var bareForms = map[string]*regexp.Regexp{
	rdf.XSDBoolean: regexp.MustCompile(`^(true|false)$`),
	rdf.XSDInteger: regexp.MustCompile(`^[+-]?\d+$`),
	rdf.XSDDecimal: regexp.MustCompile(`^[+-]?\d*\.\d+$`),
	rdf.XSDDouble:  regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+$`),
}

// turtleTerm writes a term as briefly as Turtle allows.
func turtleTerm(t rdf.Term, prefixes rdf.Prefixes) string {
	if form := bareForms[t.Datatype]; form != nil && form.MatchString(t.Value) {
		return t.Value
	}
	// Some Unicode letters and digits, such as µ and ², may not stand in a prefixed name.
	if short := prefixes.Abbreviate(t); !strings.ContainsFunc(short, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return short
	}
	return t.String()
}
