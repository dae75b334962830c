package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// path translates a property path (section 18.4). If it is joined with a neighbour,
// a closure starts only from the nodes that the neighbour binds.
func (c *compiler) path(p *algebra.Path, s scope, neighbour algebra.Pattern) relation {
	if c.err == nil && stepsOf(p.Path) > mostSteps {
		c.fail(sqlerr.New(sqlerr.StatementTooComplex, "the path unfolds to more than %d steps", mostSteps).At(p.Path.Position).
			WithHint("Each * or + doubles the steps inside it. Nest fewer of them."))
	}
	if c.err != nil {
		return relation{node: plan.Unit}
	}
	step := func(from algebra.Node, path algebra.PathExpr, to algebra.Node) relation {
		return c.path(&algebra.Path{S: from, Path: path, O: to}, s, neighbour)
	}
	triple := func(predicate algebra.Node) relation {
		return c.bgp(&algebra.BGP{Triples: []algebra.Triple{{S: p.S, P: predicate, O: p.O}}}, s)
	}
	var r relation
	switch path := p.Path; path.Op {
	case algebra.PathLink:
		r = triple(algebra.Node{Term: path.IRIs[0], Position: path.Position})
	case algebra.PathInverse:
		r = step(p.O, path.Args[0], p.S)
	case algebra.PathNegated:
		predicate := c.variable()
		r = triple(predicate)
		for _, iri := range path.IRIs {
			r = r.filter(plan.Not(plan.IsTrue(sameTerm(r.vars[predicate.Var], c.constant(iri)))))
		}
	case algebra.PathAlternative:
		branches := make([]relation, len(path.Args))
		for i, arg := range path.Args {
			branches[i] = step(p.S, arg, p.O)
		}
		r = unionOf(branches, false)
	case algebra.PathSequence:
		r = relation{node: plan.Unit}
		from := p.S
		for i, arg := range path.Args {
			to := p.O
			if i < len(path.Args)-1 {
				to = c.variable()
			}
			r, from = joinOf(r, step(from, arg, to)), to
		}
	default:
		r = c.closure(&algebra.Path{S: p.S, Path: flattened(path), O: p.O}, s, neighbour)
	}
	r.vars = r.vars.only(p.S.Var, p.O.Var, s.graph.Var)
	return r
}

// mostSteps bounds the patterns that one path is compiled to.
const mostSteps = 256

// stepsOf counts those patterns, but stops soon after mostSteps. A recursion has its steps twice: to start and to go on.
func stepsOf(p algebra.PathExpr) int {
	p = flattened(p)
	steps := 0
	for _, arg := range p.Args {
		steps += stepsOf(arg)
	}
	if p.Op == algebra.PathZeroOrMore || p.Op == algebra.PathOneOrMore {
		steps *= 2
	}
	return min(max(steps, 1), mostSteps+1)
}

func isClosure(p algebra.PathExpr) bool {
	return p.Op == algebra.PathZeroOrMore || p.Op == algebra.PathOneOrMore || p.Op == algebra.PathZeroOrOne
}

// flattened makes one closure of a closure of a closure: (p+)+ is p+, (p?)? is p?, and any mix is p*.
func flattened(p algebra.PathExpr) algebra.PathExpr {
	for isClosure(p) && isClosure(p.Args[0]) {
		if p.Op != p.Args[0].Op {
			p.Op = algebra.PathZeroOrMore
		}
		p.Args = p.Args[0].Args
	}
	return p
}

// A walk holds pairs of nodes, bound to two hidden variables.
type walk struct {
	*compiler
	scope    scope
	path     algebra.PathExpr
	from, to algebra.Node
	// starts returns, bound to from, the nodes to start at. It is nil for all.
	starts func() relation
}

// closure translates *, + and ?, which give each pair of nodes once.
func (c *compiler) closure(p *algebra.Path, s scope, neighbour algebra.Pattern) relation {
	start, end := p.S, p.O
	w := walk{compiler: c, scope: s, path: p.Path.Args[0], from: c.variable(), to: c.variable()}
	w.scope.asSet = true
	if start.IsVar() && (!end.IsVar() || binder(neighbour, start) == nil && binder(neighbour, end) != nil) {
		start, end, w.path = end, start, algebra.PathExpr{Op: algebra.PathInverse, Args: []algebra.PathExpr{w.path}}
	}
	if !start.IsVar() {
		w.starts = func() relation { return relation{node: plan.Unit, vars: bindings{w.from.Var: c.constant(start.Term)}} }
	} else if bgp := binder(neighbour, start); bgp != nil {
		w.starts = func() relation {
			r := c.bgp(bgp, s)
			r.vars = r.vars.only(s.graph.Var).with(w.from.Var, r.vars[start.Var])
			return r
		}
	}
	r := w.firstSteps()
	if p.Path.Op != algebra.PathZeroOrOne {
		r = w.repeat(r)
	}
	if p.Path.Op != algebra.PathOneOrMore || matchesEmpty(w.path) {
		r = unionOf([]relation{r, w.stay()}, false)
	}
	r = distinctOf(r)
	pairs := r.vars
	r.vars = pairs.only(s.graph.Var)
	return c.bind(c.bind(r, start, pairs[w.from.Var], s), end, pairs[w.to.Var], s)
}

// binder returns a basic graph pattern that every solution of a pattern matches, with a variable as a subject or an object.
func binder(pattern algebra.Pattern, node algebra.Node) *algebra.BGP {
	switch p := pattern.(type) {
	case *algebra.BGP:
		if slices.ContainsFunc(p.Triples, func(t algebra.Triple) bool { return t.S.Var == node.Var || t.O.Var == node.Var }) {
			return p
		}
	case *algebra.Join:
		if bgp := binder(p.Left, node); bgp != nil {
			return bgp
		}
		return binder(p.Right, node)
	}
	return nil
}

func matchesEmpty(p algebra.PathExpr) bool {
	switch p.Op {
	case algebra.PathLink, algebra.PathNegated:
		return false
	case algebra.PathZeroOrMore, algebra.PathZeroOrOne:
		return true
	case algebra.PathSequence:
		return !slices.ContainsFunc(p.Args, func(arg algebra.PathExpr) bool { return !matchesEmpty(arg) })
	default:
		return slices.ContainsFunc(p.Args, matchesEmpty)
	}
}

// bind matches an end of a path with a value.
func (c *compiler) bind(r relation, end algebra.Node, v value, s scope) relation {
	if !end.IsVar() {
		return r.filter(sameTerm(v, c.constant(end.Term)))
	}
	if s.returned[end.Var] {
		r, v = r.filter(v.any(isNamed)), newValue(true, v.keep(isNamed).alts...)
	}
	return joinOf(r, relation{node: plan.Unit, vars: bindings{end.Var: v}})
}

func (w walk) steps(from, to algebra.Node) relation {
	return w.compiler.path(&algebra.Path{S: from, Path: w.path, O: to}, w.scope, nil)
}

func (w walk) firstSteps() relation {
	if w.starts == nil {
		return w.steps(w.from, w.to)
	}
	return joinOf(w.starts(), w.steps(w.from, w.to))
}

// stay returns the paths of length zero.
func (w walk) stay() relation {
	var r relation
	if w.starts != nil {
		r = w.starts()
		if graph := w.scope.graph.Var; graph != "" && !r.vars[graph].certain {
			graphs, name := w.graphNames()
			r = joinOf(r, relation{node: graphs.node, vars: bindings{graph: graphs.vars[name]}})
		}
	} else {
		predicate, other := w.variable(), w.variable()
		ends := make([]relation, 2)
		for i, t := range []algebra.Triple{{S: w.from, P: predicate, O: other}, {S: other, P: predicate, O: w.from}} {
			ends[i] = w.bgp(&algebra.BGP{Triples: []algebra.Triple{t}}, w.scope)
			ends[i].vars = ends[i].vars.only(w.from.Var, w.scope.graph.Var)
		}
		r = unionOf(ends, false)
	}
	r.vars = r.vars.with(w.to.Var, r.vars[w.from.Var])
	return r
}

// repeat extends the pairs of base step by step. Each term has one layout, so that the recursion ends on a cycle.
func (w walk) repeat(base relation) relation {
	via := w.variable()
	steps := w.steps(via, w.to)
	recursive, work := &plan.Recursive{Base: plan.Branch{Input: base.node}}, &plan.Work{}
	names, layouts := base.vars.names(), map[string]layout{}
	reached, result := bindings{}, bindings{}
	for _, name := range names {
		l := layoutOf(base.vars[name])
		if name == w.to.Var {
			l = layoutOf(base.vars[name], steps.vars[name])
		}
		exprs, first := l.columns(base.vars[name]), len(work.Cols)
		for _, e := range exprs {
			work.Cols, recursive.Cols = append(work.Cols, &plan.Col{Name: name, T: e.Type()}), append(recursive.Cols, &plan.Col{Name: name, T: e.Type()})
		}
		layouts[name], recursive.Base.Exprs = l, append(recursive.Base.Exprs, exprs...)
		reached[name], result[name] = gather(l.shapes, plan.ColExprs(work.Cols[first:]), true), gather(l.shapes, plan.ColExprs(recursive.Cols[first:]), true)
	}
	if len(recursive.Cols) == 0 {
		return base
	}
	_, conds := merge(reached.only(w.scope.graph.Var).with(via.Var, reached[w.to.Var]), steps.vars)
	recursive.Step.Input = plan.NewJoin([]plan.Node{work, steps.node}, conds...)
	for _, name := range names {
		exprs := spread(layouts[name].shapes, reached[name])
		if name == w.to.Var {
			exprs = layouts[name].columns(steps.vars[name])
		}
		recursive.Step.Exprs = append(recursive.Step.Exprs, exprs...)
	}
	return relation{node: recursive, vars: result}
}
