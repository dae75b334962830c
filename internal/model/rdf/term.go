// Package rdf defines RDF terms, quads and the vocabulary that reasoning uses.
package rdf

import (
	"fmt"
	"strings"
)

// Kind tells IRIs, blank nodes and literals apart.
type Kind uint8

// The zero Kind belongs to the zero Term, which stands for "no term".
const (
	KindIRI Kind = iota + 1
	KindBlank
	KindLiteral
)

// Term is an RDF 1.1 term. Two terms are the same term exactly when they are ==.
type Term struct {
	Kind     Kind
	Value    string // the IRI, the blank node's label or the lexical form
	Datatype string // set for every literal
	Lang     string // in lower case
}

// Quad is a triple in a graph. A zero G is the default graph.
type Quad struct{ S, P, O, G Term }

// IRI returns the term for an absolute IRI.
func IRI(iri string) Term { return Term{Kind: KindIRI, Value: iri} }

// Blank returns the blank node with a label.
func Blank(label string) Term { return Term{Kind: KindBlank, Value: label} }

// Literal returns a literal of a datatype.
func Literal(lexical, datatype string) Term {
	return Term{Kind: KindLiteral, Value: lexical, Datatype: datatype}
}

// String returns an xsd:string literal.
func String(text string) Term { return Literal(text, XSDString) }

// LangLiteral returns a language-tagged string.
func LangLiteral(text, lang string) Term {
	return Term{Kind: KindLiteral, Value: text, Datatype: LangString, Lang: strings.ToLower(lang)}
}

// IsZero reports whether t stands for no term.
func (t Term) IsZero() bool { return t.Kind == 0 }

var literalEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`)

// String writes t as canonical N-Triples.
func (t Term) String() string {
	switch t.Kind {
	case KindIRI:
		return "<" + escapeIRI(t.Value) + ">"
	case KindBlank:
		return "_:" + t.Value
	case KindLiteral:
		quoted := `"` + literalEscapes.Replace(t.Value) + `"`
		switch {
		case t.Lang != "":
			return quoted + "@" + t.Lang
		case t.Datatype != XSDString:
			return quoted + "^^<" + escapeIRI(t.Datatype) + ">"
		}
		return quoted
	}
	return ""
}

func escapeIRI(iri string) string {
	forbidden := func(r rune) bool { return r <= ' ' || strings.ContainsRune("<>\"{}|^`\\", r) }
	if !strings.ContainsFunc(iri, forbidden) {
		return iri
	}
	var b strings.Builder
	for _, r := range iri {
		if forbidden(r) {
			fmt.Fprintf(&b, `\u%04X`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
