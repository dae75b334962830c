package sparql

import (
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

// path reads a property path (section 18.2.2.3).
func (p *parser) path() algebra.PathExpr {
	return p.pathList(algebra.PathAlternative, "|", func() algebra.PathExpr {
		return p.pathList(algebra.PathSequence, "/", p.pathStep)
	})
}

func (p *parser) pathList(op algebra.PathOp, separator string, operand func() algebra.PathExpr) algebra.PathExpr {
	first := operand()
	if !p.is(separator) {
		return first
	}
	list := wrap(op, first)
	for p.accept(separator) {
		list.Args = append(list.Args, operand())
		p.limitChain(len(list.Args), "steps or alternatives in one path")
	}
	return list
}

func wrap(op algebra.PathOp, arg algebra.PathExpr) algebra.PathExpr {
	return algebra.PathExpr{Op: op, Args: []algebra.PathExpr{arg}, Position: arg.Position}
}

func (p *parser) pathStep() algebra.PathExpr {
	isInverse := p.accept("^")
	step := p.pathPrimary()
	switch {
	case p.accept("*"):
		step = wrap(algebra.PathZeroOrMore, step)
	case p.accept("+"):
		step = wrap(algebra.PathOneOrMore, step)
	case p.accept("?"):
		step = wrap(algebra.PathZeroOrOne, step)
	}
	if isInverse {
		return wrap(algebra.PathInverse, step)
	}
	return step
}

func (p *parser) pathPrimary() algebra.PathExpr {
	switch {
	case p.accept("!"):
		return p.negatedSet()
	case p.accept("("):
		p.enter()
		defer p.leave()
		path := p.path()
		p.expect(")")
		return path
	}
	link := p.property()
	return algebra.PathExpr{Op: algebra.PathLink, IRIs: []rdf.Term{link.Term}, Position: link.Position}
}

func (p *parser) negatedSet() algebra.PathExpr {
	forward := algebra.PathExpr{Op: algebra.PathNegated, Position: p.previous.position}
	backward := forward
	member := func() {
		set := &forward
		if p.accept("^") {
			set = &backward
		}
		set.IRIs = append(set.IRIs, p.property().Term)
	}
	if p.accept("(") {
		for more := !p.is(")"); more; more = p.accept("|") {
			member()
		}
		p.expect(")")
	} else {
		member()
	}
	switch {
	case len(backward.IRIs) == 0:
		return forward
	case len(forward.IRIs) == 0:
		return wrap(algebra.PathInverse, backward)
	}
	both := wrap(algebra.PathAlternative, forward)
	both.Args = append(both.Args, wrap(algebra.PathInverse, backward))
	return both
}
