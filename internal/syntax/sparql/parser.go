package sparql

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
)

// parser descends the grammar of section 19.8 with one token of lookahead.
//
// The first error sticks. From then on the input seems to have ended, so every
// production returns at once, and Parse discards what they return.
type parser struct {
	lexer    lexer
	tok      token
	previous token
	err      *sqlerr.Error

	base     string
	prefixes rdf.Prefixes

	nesting int

	deepest, longest int                   // the limits on nesting and on chains
	services         int                   // the SERVICE patterns read so far
	hidden           int                   // hidden variables so far
	labels           map[string]blankLabel // blank node labels so far
	unbound          []algebra.Node
	scope            *scope
	aggregates       *aggregates // nil where no aggregate may stand
}

func (p *parser) advance() {
	if p.err != nil {
		return
	}
	p.previous = p.tok
	var err *sqlerr.Error
	if p.tok, err = p.lexer.scan(); err != nil {
		p.fail(err.Position, err)
	}
}

func (p *parser) fail(position int, err *sqlerr.Error) {
	if p.err == nil {
		p.err, p.tok = err.At(position), token{}
	}
}

// is reports whether the next token is a given keyword or symbol.
func (p *parser) is(text string) bool {
	return p.tok.text == text && (p.tok.kind == tokenSymbol || p.tok.kind == tokenWord)
}

func (p *parser) accept(text string) bool {
	found := p.is(text)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(strconv.Quote(text))
	}
}

// unexpected fails at the next token.
func (p *parser) unexpected(expected string) {
	if p.err != nil {
		return
	}
	err := sqlerr.New(sqlerr.SyntaxError, "SPARQL syntax error at end of input")
	if p.tok.kind != tokenEnd {
		err.Message = fmt.Sprintf("SPARQL syntax error at or near %q", p.spelling(p.tok))
	}
	p.fail(p.tok.position, err.WithHint("Expected %s.%s", expected, p.advice()))
}

var keywords = strings.Fields(`SELECT CONSTRUCT DESCRIBE ASK PREFIX BASE DISTINCT REDUCED FROM NAMED WHERE FILTER
	OPTIONAL UNION MINUS GRAPH SERVICE BIND VALUES UNDEF GROUP HAVING ORDER LIMIT OFFSET EXISTS`)

// advice names the likely slip behind an unexpected token.
func (p *parser) advice() string {
	switch {
	case p.is("<"):
		return " An IRI ends with > and holds no space, quote, brace, |, ^ or backslash."
	case p.is("AND"), p.is("OR"):
		return " SPARQL writes AND as && and OR as ||."
	case p.is("/") && p.previous.kind == tokenPrefixed:
		return ` In a prefixed name, write / as \/, or give the whole IRI between < and >.`
	case p.tok.kind == tokenLang && strings.EqualFold(p.tok.text, "prefix"):
		return " SPARQL writes @prefix as PREFIX, with no dot after the IRI."
	case p.tok.kind == tokenWord && len(p.tok.text) > 3:
		if nearest, isClose := suggest.Nearest(p.tok.text, keywords); isClose && nearest != p.tok.text {
			return " Did you mean " + nearest + "?"
		}
	}
	return ""
}

// spelling returns a token as it was written, cut to fit in a message.
func (p *parser) spelling(t token) string {
	const longest = 40
	if t.end-t.start > longest {
		return string(p.lexer.chars[t.start:t.start+longest]) + "…"
	}
	return string(p.lexer.chars[t.start:t.end])
}

// hiddenVar returns a new variable. Its role only helps whoever reads a plan.
func (p *parser) hiddenVar(role string, position int) algebra.Node {
	p.hidden++
	return algebra.Node{Var: "." + role + strconv.Itoa(p.hidden), Position: position}
}

func (p *parser) variable() algebra.Node {
	if p.tok.kind != tokenVar {
		p.unexpected("a variable")
	}
	n := algebra.Node{Var: p.tok.text, Position: p.tok.position}
	p.advance()
	return n
}

func (p *parser) atIRI() bool { return p.tok.kind == tokenIRI || p.tok.kind == tokenPrefixed }

func (p *parser) iri() algebra.Node {
	t := p.tok
	if t.kind != tokenPrefixed {
		return algebra.Node{Term: rdf.IRI(p.iriRef()), Position: t.position}
	}
	namespace, declared := p.prefixes[t.prefix]
	if !declared {
		p.fail(t.position, p.undeclared(t.prefix))
	}
	p.advance()
	return algebra.Node{Term: rdf.IRI(namespace + t.text), Position: t.position}
}

func (p *parser) undeclared(prefix string) *sqlerr.Error {
	err := sqlerr.New(sqlerr.UndefinedObject, "prefix %q is not declared", prefix+":")
	known := slices.DeleteFunc(slices.Sorted(maps.Keys(p.prefixes)), func(name string) bool { return name == "" })
	if nearest, isClose := suggest.Nearest(prefix, known); isClose && prefix != "" {
		return err.WithHint("Did you mean %q? Otherwise add PREFIX %s: <…> before the query.", nearest+":", prefix)
	}
	return err.WithHint("Add PREFIX %s: <…> before the query.", prefix)
}

// iriRef reads an IRI between angle brackets and resolves it.
func (p *parser) iriRef() string {
	if p.tok.kind != tokenIRI {
		p.unexpected("an IRI")
	}
	iri := rdf.Resolve(p.base, p.tok.text)
	p.advance()
	return iri
}

func (p *parser) varOrIRI() algebra.Node {
	if p.tok.kind == tokenVar {
		return p.variable()
	}
	if !p.atIRI() {
		p.unexpected("a variable or an IRI")
	}
	return p.iri()
}

func (p *parser) atLiteral() bool {
	return p.tok.kind == tokenString || p.tok.kind == tokenNumber || p.is("TRUE") || p.is("FALSE")
}

func (p *parser) literal() algebra.Node {
	t := p.tok
	p.advance()
	n := algebra.Node{Position: t.position}
	switch {
	case t.kind == tokenNumber:
		n.Term = rdf.Literal(t.text, t.datatype)
	case t.kind == tokenWord:
		n.Term = rdf.Literal(strings.ToLower(t.text), rdf.XSDBoolean)
	case p.tok.kind == tokenLang:
		n.Term = rdf.LangLiteral(t.text, p.tok.text)
		p.advance()
	case p.accept("^^"):
		n.Term = rdf.Literal(t.text, p.iri().Term.Value)
	default:
		n.Term = rdf.String(t.text)
	}
	return n
}
