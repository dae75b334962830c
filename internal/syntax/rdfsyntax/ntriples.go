package rdfsyntax

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// ParseTerm reads one term in N-Triples syntax. It is the inverse of
// rdf.Term.String, so a blank node keeps its label.
func ParseTerm(ntriples string) (rdf.Term, error) {
	p := lineParser{Scanner: scan.New(ntriples), blank: rdf.Blank}
	term := p.term()
	if p.More() {
		p.Expected("the end of the term")
	}
	if err := p.Err(); err != nil {
		return rdf.Term{}, err
	}
	return term, nil
}

// lineParser reads N-Triples and N-Quads.
type lineParser struct {
	*scan.Scanner
	blank  func(label string) rdf.Term
	strict bool // refuses escapes for characters that an IRI cannot hold
}

func parseLines(b *builder, text string, quads bool) error {
	p := lineParser{Scanner: scan.New(text), blank: b.labelledBlank, strict: true}
	for p.More() {
		p.statement(b, quads)
	}
	return p.Err()
}

func (p lineParser) statement(b *builder, quads bool) {
	quad := rdf.Quad{S: p.resource(), P: rdf.IRI(p.iri()), O: p.term()}
	if next := p.SkipInLine(); quads && (next == '<' || next == '_') {
		quad.G = p.resource()
	}
	if p.SkipInLine() != '.' {
		p.Expected(`"."`)
	}
	p.Take(1)
	b.add(quad, p.Line())
	if next := p.SkipInLine(); !p.Done() && next != '\n' && next != '\r' {
		p.Expected("the end of the line")
	}
}

func (p lineParser) term() rdf.Term {
	if p.SkipInLine() != '"' {
		return p.resource()
	}
	lexical, _ := p.StringPiece(p.Take(1), false)
	switch {
	case p.SkipInLine() == '@':
		return rdf.LangLiteral(lexical, p.LangTag())
	case strings.HasPrefix(p.Rest(), "^^"):
		p.Take(2)
		return rdf.Literal(lexical, p.iri())
	}
	return rdf.String(lexical)
}

func (p lineParser) resource() rdf.Term {
	if p.SkipInLine() == '_' {
		return p.blank(p.BlankLabel())
	}
	return rdf.IRI(p.iri())
}

func (p lineParser) iri() string {
	if p.SkipInLine() != '<' {
		p.Expected("an IRI between < and >")
	}
	iri := p.IRIRef()
	if p.strict {
		p.CheckIRI(iri)
		if !rdf.IsAbsolute(iri) {
			p.Failf("the IRI <%s> is relative, which this format does not allow", iri)
		}
	}
	return iri
}
