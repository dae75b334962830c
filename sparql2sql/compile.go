// Package sparql2sql compiles SPARQL to a relational plan.
//
// A plan's columns are raw source values. The term that a variable holds is kept beside the
// plan as constructors over those columns, so joins, filters and groups work on keys and
// typed values, and text is built only for the final select list.
//
// The package does no I/O. The plan is in the subpackage plan and its rewrites in optimize.
package sparql2sql

import (
	"fmt"
	"maps"
	"slices"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Options say how a query's answers are wanted.
type Options struct {
	// Terms asks for N-Triples text instead of typed columns.
	Terms bool
	// Invented lets returned variables match invented nodes, which are then written as blank nodes. It needs Terms.
	Invented bool
	Strategy rewrite.Strategy
	// Services is nil where no endpoint may be asked.
	Services Services

	arrays map[string]schema.Type // the elements of the array columns of a class
}

// Compile translates a query. An error is a *sqlerr.Error whose position is in the query's text.
func Compile(c *catalog.Catalog, q *algebra.Query, opts Options) (*Relation, error) {
	// The types of the columns and the notices are REW-C's, whatever the strategy.
	strategy := opts.Strategy
	opts.Strategy = rewrite.REWC
	standard, err := compile(c, q, opts, nil)
	if err != nil || strategy == "" || strategy == rewrite.REWC {
		return standard, err
	}
	opts.Strategy = strategy
	r, err := compile(c, q, opts, standard.Columns)
	if err == nil {
		r.Notices = standard.Notices
	}
	return r, err
}

// compile takes the types of the columns from the terms that they may hold, unless they are given.
func compile(c *catalog.Catalog, q *algebra.Query, opts Options, types []schema.Column) (*Relation, error) {
	comp := &compiler{catalog: c, query: q, opts: opts, census: takeCensus(q), named: rewrite.Scope{AnyNamed: true}}
	top := scope{graph: rewrite.DefaultGraph, returned: map[string]bool{}}
	if q.Dataset != nil {
		top.graph, comp.named = rewrite.Scope{Graphs: distinct(q.Dataset.Default)}, rewrite.Scope{Graphs: distinct(q.Dataset.Named)}
	}
	for _, name := range q.Select.Vars {
		top.returned[name] = !opts.Invented
	}
	var result ordered
	names := []string{"subject", "predicate", "object"}
	switch q.Form {
	case algebra.FormSelect:
		result, names = comp.selection(q.Select, top), q.Select.Vars
	case algebra.FormAsk:
		top.asSet, names = true, []string{"ask"}
		found := plan.NewExists(comp.pattern(q.Select, top).node)
		result = unordered(relation{node: plan.Unit, vars: bindings{"ask": boolean(found)}})
	case algebra.FormConstruct:
		result = unordered(comp.construct(top))
	case algebra.FormDescribe:
		result = unordered(comp.describe(top))
	}
	if comp.err != nil {
		return nil, comp.err
	}
	r := newRelation(result, names, opts, types)
	r.Rewritings, r.Notices = comp.rewritings, slices.Concat(comp.notices, comp.unboundNotices())
	return r, nil
}

// A compiler holds the state of one Compile. After a fault it goes on with unbound values.
type compiler struct {
	catalog     *catalog.Catalog
	query       *algebra.Query
	opts        Options
	census      *census
	named       rewrite.Scope // the named graphs of the dataset
	rewritings  []*rewrite.Rewriting
	links       []*rewrite.Rewriting // of owl:sameAs, once they are needed
	notices     []*sqlerr.Error
	fresh       int
	size        int // the views and tables read so far
	splits      int // the parts that patterns were split into, in vain too
	asksService bool
	err         *sqlerr.Error
}

func (c *compiler) fail(err *sqlerr.Error) {
	if c.err == nil {
		c.err = err
	}
}

// variable returns a hidden variable that the query does not use.
func (c *compiler) variable() algebra.Node {
	c.fresh++
	return algebra.Var(fmt.Sprint("._", c.fresh))
}

// A scope is what a pattern inherits from the query around it.
type scope struct {
	graph    rewrite.Scope
	returned map[string]bool // variables that never match an invented node
	outer    bindings        // of the solution for which an EXISTS or a GRAPH is evaluated
	given    bindings        // the canonical IRIs of a basic graph pattern's constants
	asSet    bool            // it does not matter how often a solution comes
	// wanted holds, for some variables, the shapes outside which no solution is of use.
	// It is not passed to where dropping a solution could add another, as in an OPTIONAL.
	wanted map[string][]*shape.Shape
	hints
}

// beside returns the scope of a pattern whose solutions matter only if they are compatible with one of vars.
func (s scope) beside(vars bindings) scope {
	s.wanted, s.hints = map[string][]*shape.Shape{}, s.across(vars)
	for name, v := range vars {
		for _, a := range v.alts {
			if v.certain {
				s.wanted[name] = append(s.wanted[name], a.Shape)
			}
		}
	}
	return s
}

// within is beside, where what s wants still holds.
func (s scope) within(vars bindings) scope {
	inner := s.beside(vars)
	inner.hints = s.hints
	for name, shapes := range s.wanted {
		if inner.wanted[name] == nil {
			inner.wanted[name] = shapes
		}
	}
	return inner
}

// wanting returns s with what it wants of some variables only.
func (s scope) wanting(names []string) scope {
	s.wanted, s.hints = maps.Clone(s.wanted), hints{}
	maps.DeleteFunc(s.wanted, func(name string, _ []*shape.Shape) bool { return !slices.Contains(names, name) })
	return s
}

// A relation is a plan with the variables of its rows.
type relation struct {
	node plan.Node
	vars bindings
	salt plan.Expr // if set, text that differs from row to row
}

type bindings map[string]value

func (b bindings) names() []string { return slices.Sorted(maps.Keys(b)) }

func (b bindings) with(name string, v value) bindings {
	more := bindings{}
	maps.Copy(more, b)
	more[name] = v
	return more
}

func (b bindings) only(names ...string) bindings {
	kept := bindings{}
	for _, name := range names {
		if v, ok := b[name]; ok {
			kept[name] = v
		}
	}
	return kept
}

func (r relation) filter(conds ...plan.Expr) relation {
	r.node = plan.Filter(r.node, conds...)
	return r
}

func (c *compiler) constant(t rdf.Term) value { return constantValue(c.catalog.Constant(t)) }

func distinct[T comparable](items []T) []T {
	seen := make(map[T]bool, len(items))
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}
