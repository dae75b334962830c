package sparql

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/model/suggest"
)

type arity struct{ least, most int }

func (a arity) String() string {
	switch {
	case a.least != a.most:
		return fmt.Sprintf("%d or %d arguments", a.least, a.most)
	case a.least == 1:
		return "1 argument"
	}
	return fmt.Sprintf("%d arguments", a.least)
}

// builtins holds the functions of production 121 whose arguments are expressions.
var builtins = func() map[string]arity {
	byName := map[string]arity{}
	for a, names := range map[arity]string{
		{0, 0}: "RAND NOW UUID STRUUID",
		{0, 1}: "BNODE",
		{1, 1}: `STR LANG DATATYPE IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE ENCODE_FOR_URI
			YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384 SHA512
			ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC`,
		{2, 2}:           "LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM",
		{2, 3}:           "REGEX SUBSTR",
		{3, 3}:           "IF",
		{3, 4}:           "REPLACE",
		{0, math.MaxInt}: "CONCAT COALESCE",
	} {
		for _, name := range strings.Fields(names) {
			byName[name] = a
		}
	}
	return byName
}()

var synonyms = map[string]string{"URI": "IRI", "ISURI": "ISIRI"}

func (p *parser) atAggregate() bool { return slices.ContainsFunc(aggregateNames, p.is) }

func (p *parser) atBuiltin() bool {
	_, listed := builtins[p.tok.text]
	return listed && p.tok.kind == tokenWord || p.atAggregate() || p.is("BOUND") || p.is("EXISTS") || p.is("NOT")
}

func (p *parser) builtinCall() algebra.Expr {
	name := p.tok
	switch {
	case p.atAggregate():
		return p.aggregate()
	case p.accept("EXISTS"):
		return &algebra.Exists{Pattern: p.isolatedGroup()}
	case p.accept("NOT"):
		if !p.accept("EXISTS") {
			p.unexpected("EXISTS; to negate anything else, write !")
		}
		return call("!", name.position, &algebra.Exists{Pattern: p.isolatedGroup()})
	case p.accept("BOUND"):
		p.expect("(")
		v := p.variable()
		p.expect(")")
		return call("BOUND", name.position, v)
	}
	takes, known := builtins[name.text]
	if !known {
		p.unknownWord()
		return nil
	}
	p.advance()
	c := call(name.text, name.position, p.arguments()...)
	if n := len(c.Args); n < takes.least || n > takes.most {
		p.fail(name.position, sqlerr.New(sqlerr.UndefinedFunction, "function %s takes %s, not %d", name.text, takes, n).
			WithHint("Section 17.4 of SPARQL 1.1 Query gives each function's arguments."))
	}
	if synonym, ok := synonyms[c.Func]; ok {
		c.Func = synonym
	}
	return c
}

// unknownWord fails at a word that stands where an expression should.
func (p *parser) unknownWord() {
	ahead := p.lexer
	if next, _ := ahead.scan(); next.kind != tokenSymbol || next.text != "(" {
		p.unexpected("an expression")
		return
	}
	err := sqlerr.New(sqlerr.UndefinedFunction, "function %s does not exist in SPARQL", p.spelling(p.tok)).
		WithHint("Section 17.4 of SPARQL 1.1 Query lists the functions. A cast is written like xsd:integer(?x).")
	names := slices.Concat(slices.Sorted(maps.Keys(builtins)), aggregateNames, []string{"BOUND"})
	if nearest, isClose := suggest.Nearest(p.tok.text, names); isClose {
		err = err.WithHint("Did you mean %s?", nearest)
	}
	p.fail(p.tok.position, err)
}

func (p *parser) functionCall(name algebra.Node) algebra.Expr {
	// A relative IRI such as <STR> or <+> would pass for a built-in, with any number of arguments.
	if !strings.Contains(name.Term.Value, ":") {
		p.fail(name.Position, sqlerr.New(sqlerr.UndefinedFunction, "function %s does not exist", name.Term).
			WithHint("A function's IRI must be absolute."))
	}
	if namedAggregates[name.Term.Value] {
		return p.aggregateCall(name.Term.String(), name.Position)
	}
	args := p.arguments()
	return call(builtinNamed(name.Term.Value, len(args)), name.Position, args...)
}

func (p *parser) arguments() []algebra.Expr {
	p.expect("(")
	if p.is("DISTINCT") {
		p.fail(p.tok.position, sqlerr.New(sqlerr.FeatureNotSupported, "DISTINCT is allowed only in a built-in aggregate").
			WithHint("The aggregates are %s.", strings.Join(aggregateNames, ", ")))
	}
	var args []algebra.Expr
	for more := !p.is(")"); more; more = p.accept(",") {
		args = append(args, p.expression())
	}
	if !p.accept(")") {
		p.unexpected(`"," or ")"`)
	}
	return args
}
