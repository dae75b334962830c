package sparql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
)

func call(name string, position int, args ...algebra.Expr) *algebra.Call {
	return &algebra.Call{Func: name, Args: args, Position: position}
}

// connect joins operands with && or ||. It returns nil for none.
func connect(op string, operands []algebra.Expr, position int) algebra.Expr {
	switch len(operands) {
	case 0:
		return nil
	case 1:
		return operands[0]
	}
	return call(op, position, operands...)
}

func (p *parser) expression() algebra.Expr {
	p.enter()
	defer p.leave()
	return p.logical("||", func() algebra.Expr { return p.logical("&&", p.relational) })
}

func (p *parser) logical(op string, operand func() algebra.Expr) algebra.Expr {
	first := operand()
	if !p.is(op) {
		return first
	}
	c := call(op, p.tok.position, first)
	for p.accept(op) {
		c.Args = append(c.Args, operand())
	}
	return c
}

var comparisons = []string{"=", "!=", "<", "<=", ">", ">="}

func (p *parser) relational() algebra.Expr {
	left := p.additive()
	op := p.tok
	in := func() algebra.Expr { return call("IN", op.position, slices.Insert(p.arguments(), 0, left)...) }
	switch {
	case slices.ContainsFunc(comparisons, p.is):
		p.advance()
		return call(op.text, op.position, left, p.additive())
	case p.accept("IN"):
		return in()
	case p.accept("NOT"):
		p.expect("IN")
		return call("!", op.position, in())
	}
	return left
}

func (p *parser) additive() algebra.Expr {
	left := p.multiplicative()
	for n := 2; ; n++ {
		op := p.tok
		switch {
		case p.accept("+"), p.accept("-"):
		case op.kind == tokenNumber && (op.text[0] == '+' || op.text[0] == '-'):
			p.tok.text = op.text[1:] // in ?x -1 the lexer gave the operator to the number
		default:
			return left
		}
		p.limitChain(n, "terms in one sum")
		left = call(op.text[:1], op.position, left, p.multiplicative())
	}
}

func (p *parser) multiplicative() algebra.Expr {
	left := p.unary()
	for n := 2; p.accept("*") || p.accept("/"); n++ {
		op := p.previous
		p.limitChain(n, "factors in one product")
		left = call(op.text, op.position, left, p.unary())
	}
	return left
}

func (p *parser) unary() algebra.Expr {
	op := p.tok
	switch {
	case p.accept("!"):
		return call("!", op.position, p.primary())
	case p.accept("+"), p.accept("-"):
		return call("u"+op.text, op.position, p.primary())
	}
	return p.primary()
}

func (p *parser) primary() algebra.Expr {
	switch {
	case p.tok.kind == tokenVar:
		return p.variable()
	case p.is("("):
		return p.bracketed()
	case p.atLiteral():
		return p.literal()
	case p.atIRI():
		name := p.iri()
		if p.is("(") {
			return p.functionCall(name)
		}
		return name
	case p.tok.kind == tokenWord:
		return p.builtinCall()
	}
	p.unexpected("an expression")
	return nil
}

func (p *parser) bracketed() algebra.Expr {
	p.expect("(")
	e := p.expression()
	p.expect(")")
	return e
}

func (p *parser) atConstraint() bool { return p.is("(") || p.atIRI() || p.atBuiltin() }

// constraint reads an expression in brackets or a call.
func (p *parser) constraint() algebra.Expr {
	switch {
	case p.is("("):
		return p.bracketed()
	case p.atIRI():
		return p.functionCall(p.iri())
	case p.tok.kind == tokenWord && !p.atLiteral():
		return p.builtinCall()
	}
	p.unexpected("an expression in brackets or a function call")
	return nil
}
