package rdfsyntax

import (
	"regexp"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
)

// functionalParser reads OWL 2's functional-style syntax, whose names and IRIs are written as Turtle's are.
type functionalParser struct{ turtleParser }

func parseFunctional(b *builder, text, base string) error {
	b.Base = base
	p := &functionalParser{turtleParser{Scanner: scan.New(text), builder: b, prefixes: rdf.BuiltinPrefixes()}}
	for p.Word("Prefix") {
		p.Expect("(")
		prefix := p.Prefix("a prefix with its colon")
		p.Expect("=")
		p.prefixes[prefix] = p.iriRef()
		p.Expect(")")
	}
	if p.Skip(); !strings.HasPrefix(p.Rest(), "Ontology") {
		p.Expected("Prefix( or Ontology(")
	}
	ontology := p.construct()
	if p.More() {
		p.Expected("the end of the text")
	}
	if err := p.Err(); err != nil {
		return err
	}
	return mapOntology(b, ontology)
}

var (
	constructorStart = regexp.MustCompile(`^([A-Za-z]*)\s*\(`)
	cardinality      = regexp.MustCompile(`^[0-9]+`)
)

func (p *functionalParser) construct() *construct {
	next := p.Skip()
	c := &construct{line: p.Line()}
	if start := constructorStart.FindStringSubmatch(p.Rest()); start != nil {
		p.Take(len(start[0]))
		c.name, c.args = start[1], p.arguments()
		return c
	}
	switch {
	case next == '"':
		c.term = p.literal()
	case next == '_':
		c.term = p.labelledBlank(p.BlankLabel())
	case next >= '0' && next <= '9':
		c.term = rdf.Literal(p.Take(len(cardinality.FindString(p.Rest()))), nonNegativeInteger)
	default:
		c.term = rdf.IRI(p.iri("an IRI, a literal or a constructor"))
	}
	return c
}

// arguments reads up to a closing bracket. The members of a group without a name, as HasKey has two, join the others.
func (p *functionalParser) arguments() (args []*construct) {
	p.Enter()
	defer p.Leave()
	for p.More() && p.Peek() != ')' {
		if arg := p.construct(); arg.name == "" && arg.term.IsZero() {
			args = append(args, arg.args...)
		} else {
			args = append(args, arg)
		}
	}
	p.Expect(")")
	return args
}

// literal reads a string, which may span lines and has only the escapes \" and \\.
func (p *functionalParser) literal() rdf.Term {
	p.Take(1)
	var text strings.Builder
	for !p.Done() && p.Peek() != '"' {
		if strings.HasPrefix(p.Rest(), `\"`) || strings.HasPrefix(p.Rest(), `\\`) {
			p.Take(1)
		}
		text.WriteString(p.Take(1))
	}
	p.Expect(`"`)
	switch {
	case p.Skip() == '@':
		return rdf.LangLiteral(text.String(), p.LangTag())
	case p.Accept("^^"):
		return owlLiteral(text.String(), p.iri("a datatype"))
	}
	return rdf.String(text.String())
}

// owlLiteral undoes rdf:PlainLiteral, which OWL has for "text@language" and RDF documents must not use.
func owlLiteral(lexical, datatype string) rdf.Term {
	if datatype != plainLiteral {
		return rdf.Literal(lexical, datatype)
	}
	at := strings.LastIndexByte(lexical, '@')
	switch {
	case at >= 0 && at == len(lexical)-1:
		return rdf.String(lexical[:at])
	case at >= 0 && isLangTag(lexical[at+1:]):
		return rdf.LangLiteral(lexical[:at], lexical[at+1:])
	}
	return rdf.String(lexical)
}

func isLangTag(tag string) bool {
	return tag != "" && scan.New("@"+tag).LangTag() == strings.ToLower(tag)
}
