package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// pattern translates an operator of section 18.5.
func (c *compiler) pattern(pattern algebra.Pattern, s scope) relation {
	switch p := pattern.(type) {
	case *algebra.BGP:
		return s.correlate(c.bgp(p, s))
	case *algebra.Path:
		return c.pathOf(p, s, nil)
	case *algebra.Values:
		r := c.values(p)
		for _, name := range p.Vars {
			r, r.vars[name] = c.canonicalOf(r, r.vars[name])
			if shapes, restricted := s.wanted[name]; restricted && r.vars[name].certain {
				r = r.restrict(name, overlaps(shapes))
			}
		}
		return s.correlate(r)
	case *algebra.Join:
		return c.compact(c.join(p, s))
	case *algebra.LeftJoin:
		return c.optionals(p, s)
	case *algebra.Minus:
		return c.minus(p, s)
	case *algebra.Union:
		branches := make([]relation, len(p.Branches))
		for i, branch := range p.Branches {
			branches[i] = c.splitByShape(branch, s)
		}
		return unionOf(branches, false)
	case *algebra.Filter:
		s = c.filtered(s, p.Cond)
		e := c.evaluator(c.pattern(p.Input, s), c.led(s, p.Input, s))
		cond := e.filterHolds(p.Cond)
		return e.filter(cond)
	case *algebra.Extend:
		return c.extend(p, s)
	case *algebra.Graph:
		return c.graph(p, s)
	case *algebra.Group:
		return c.group(p, s)
	case *algebra.Select:
		return c.selection(p, s).sliced()
	case *algebra.Service:
		return s.correlate(c.service(p))
	}
	return relation{node: plan.Empty}
}

// correlate keeps the solutions of a leaf that agree with the outer one, which stands in for the substitution of section 18.6.
func (s scope) correlate(r relation) relation {
	if len(s.outer) == 0 {
		return r
	}
	_, conds := merge(s.outer.only(r.vars.names()...), r.vars)
	return r.filter(conds...)
}

func (s scope) uncorrelated() scope {
	s.outer = nil
	return s
}

func (c *compiler) join(p *algebra.Join, s scope) relation {
	if path, ok := p.Right.(*algebra.Path); ok {
		return joinOf(c.pattern(p.Left, s), c.pathOf(path, s, p.Left))
	}
	if path, ok := p.Left.(*algebra.Path); ok {
		return joinOf(c.pathOf(path, s, p.Right), c.pattern(p.Right, s))
	}
	left := c.pattern(p.Left, c.led(s, p.Right, s))
	return joinOf(left, c.pattern(p.Right, c.led(s.within(left.vars), p.Left, s)))
}

// leftJoin is given the solutions of p.Left.
func (c *compiler) leftJoin(left relation, p *algebra.LeftJoin, s scope) relation {
	right := c.splitByShape(p.Right, c.filtered(c.led(s.beside(left.vars), p.Left, s), p.Cond))
	if r, ok := c.optionalByShape(p, s, left, right); ok {
		return r
	}
	both, conds := merge(left.vars, right.vars)
	if p.Cond != nil {
		e := c.evaluator(relation{node: right.node, vars: both}, s)
		conds = append(conds, e.filterHolds(p.Cond))
		right.node = e.node
	}
	right = nullable(right)
	vars := bindings{}
	maps.Copy(vars, left.vars)
	for name, v := range right.vars {
		vars[name] = left.vars[name].orElse(v)
	}
	return relation{node: &plan.LeftJoin{Left: left.node, Right: right.node, Conds: plan.Conjuncts(conds...)}, vars: vars}
}

func (c *compiler) minus(p *algebra.Minus, s scope) relation {
	left := c.pattern(p.Left, s)
	s.asSet = true
	right := c.splitByShape(p.Right, c.led(s.beside(left.vars), p.Left, s))
	var shared []plan.Expr
	for _, name := range right.vars.names() {
		// A variable of the outer solution has been replaced by its term, so the two sides do not share it.
		shared = append(shared, plan.And(left.vars[name].bound(), right.vars[name].bound(), plan.Not(s.outer[name].bound())))
	}
	_, conds := merge(left.vars, right.vars)
	return left.filter(plan.Not(plan.NewExists(plan.Filter(right.node, append(conds, plan.Or(shared...))...))))
}

func (c *compiler) extend(p *algebra.Extend, s scope) relation {
	e := c.evaluator(c.pattern(p.Input, s), s)
	v := e.value(p.Expr)
	if s.returned[p.Var] {
		v = v.keep(isNamed)
	}
	if outer, substituted := s.outer[p.Var]; substituted {
		cond, _ := compatible(outer, v)
		e.relation = e.filter(cond)
	}
	e.vars = e.vars.with(p.Var, v)
	return e.relation
}

// values has a column for each argument of each shape that a variable takes.
func (c *compiler) values(p *algebra.Values) relation {
	var types []schema.Type
	rows := make([][]*string, len(p.Rows))
	shapes := make([][]*shape.Shape, len(p.Vars))
	for i := range p.Vars {
		terms := make([]*catalog.Term, len(p.Rows))
		for r, row := range p.Rows {
			if row[i].IsZero() {
				continue
			}
			terms[r] = c.catalog.Constant(row[i])
			if !slices.ContainsFunc(shapes[i], func(s *shape.Shape) bool { return s.Key() == terms[r].Shape.Key() }) {
				shapes[i] = append(shapes[i], terms[r].Shape)
			}
		}
		for _, s := range shapes[i] {
			types = append(types, s.Types...)
			for r, term := range terms {
				for k := range s.Types {
					if rows[r] = append(rows[r], nil); term != nil && term.Shape.Key() == s.Key() {
						rows[r][len(rows[r])-1] = &term.Values[k]
					}
				}
			}
		}
	}
	node, cols := constantTable(types, rows, false)
	r := relation{node: node, vars: bindings{}}
	for i, name := range p.Vars {
		certain := !slices.ContainsFunc(p.Rows, func(row []rdf.Term) bool { return row[i].IsZero() })
		r.vars[name] = gather(shapes[i], cols, certain)
		for _, s := range shapes[i] {
			cols = cols[len(s.Types):]
		}
	}
	return r
}

// graph evaluates a pattern in one named graph, or in each.
func (c *compiler) graph(p *algebra.Graph, s scope) relation {
	inner := s
	needsTriple := isPositive(p.Input)
	if !p.Name.IsVar() {
		if inner.graph = (rewrite.Scope{}); c.named.AnyNamed || slices.Contains(c.named.Graphs, p.Name.Term) {
			inner.graph.Graphs = []rdf.Term{p.Name.Term}
		}
		r := c.pattern(p.Input, inner)
		if needsTriple {
			return r
		}
		graphs, name := c.graphNames()
		return r.filter(plan.NewExists(graphs.filter(sameTerm(graphs.vars[name], c.constant(p.Name.Term))).node))
	}
	if inner.graph = c.named; needsTriple {
		inner.graph.Var = p.Name.Var
		return c.pattern(p.Input, inner)
	}
	graphs, name := c.graphNames()
	inner.graph.Var, inner.outer = name, s.outer.with(name, graphs.vars[name])
	r := c.pattern(p.Input, inner)
	r.vars = r.vars.only(slices.DeleteFunc(r.vars.names(), func(n string) bool { return n == name })...)
	graphs.vars = bindings{p.Name.Var: graphs.vars[name]}
	return s.correlate(joinOf(graphs, r))
}

// isPositive reports whether a pattern only joins and unites triples, so that each solution comes from one graph's.
func isPositive(pattern algebra.Pattern) bool {
	switch p := pattern.(type) {
	case *algebra.BGP:
		return len(p.Triples) > 0
	case *algebra.Join:
		return isPositive(p.Left) && isPositive(p.Right)
	case *algebra.Union:
		return !slices.ContainsFunc(p.Branches, func(b algebra.Pattern) bool { return !isPositive(b) })
	}
	return false
}

// graphNames returns the names of the dataset's named graphs, bound to a new variable.
func (c *compiler) graphNames() (relation, string) {
	name, listed := c.variable().Var, c.named.Graphs
	if c.named.AnyNamed {
		listed = c.catalog.Graphs
	}
	values := &algebra.Values{Vars: []string{name}}
	for _, graph := range listed {
		values.Rows = append(values.Rows, []rdf.Term{graph})
	}
	r := c.values(values)
	if c.named.AnyNamed {
		anything := &algebra.BGP{Triples: []algebra.Triple{{S: c.variable(), P: c.variable(), O: c.variable()}}}
		used := c.bgp(anything, scope{graph: rewrite.Scope{AnyNamed: true, Var: name}})
		used.vars = used.vars.only(name)
		r = distinctOf(unionOf([]relation{r, used}, false))
	}
	return r, name
}
