package gateway

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/algebra"
	"github.com/risgw/risgw/internal/schema"
	"github.com/risgw/risgw/internal/sparql"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/optimize"
)

// Request names a virtual relation: a table, or a SPARQL query.
type Request struct {
	Schema, Table string
	Activity      func() []Activity // called for ris.activity only

	SPARQL string
	Terms  bool
	// Invented, with Terms, lets returned variables match invented nodes, and writes them as blank nodes.
	Invented bool
	Explain  bool // the rows of ris_explain instead of the answers
	Strategy string
	Base     string           // the base IRI of a query that declares none
	Dataset  *algebra.Dataset // replaces the query's FROM clauses

	// Filters are conditions that the statement applies to every row of the relation.
	// They only let the plan skip rows: the statement must still apply them.
	Filters []Filter
	// Columns, unless nil, are the only columns that the statement reads. The others may come back NULL.
	Columns []int
	// Limit, unless 0, says that the statement needs at most that many of the rows, whichever they are.
	Limit int64
}

// Relation is a compiled Request. It is immutable and may be run many times.
type Relation struct {
	Columns []schema.Column // Name and Type only
	Form    algebra.Form
	Notices []*sqlerr.Error // to be sent each time it is run

	run     federation.Relation
	rules   []string // of the optimiser, that made its plan
	key     planKey
	reading sparql2sql.Reading
}

// compiled is a relation before it is known how a statement reads it.
type compiled struct {
	relation *sparql2sql.Relation
	form     algebra.Form
	isCached bool // if not, its plans are not worth keeping either
}

type compileKey struct {
	table                           tableName
	sparql, strategy, base, dataset string
	terms, invented                 bool
}

type planKey struct {
	*compiled
	restriction, columns, joins string
	limit                       int64
}

// Relation compiles a request, or finds it in the cache. The Position of an error or
// a notice counts characters in the SPARQL text. Only Explain reaches a source.
func (s *System) Relation(ctx context.Context, r Request) (*Relation, error) {
	if r.Explain {
		return s.explanation(ctx, r)
	}
	if r.Schema == "ris" && r.Table == "activity" && r.Activity != nil {
		return plan(&compiled{relation: activityRows(r.Activity())}, sparql2sql.Reading{}), nil
	}
	if r.SPARQL == "" || s.compiled.Contains(r.key()) {
		return s.relation(r)
	}
	return interruptible(ctx, func() (*Relation, error) { return s.relation(r) })
}

// interruptible stops waiting for a computation when ctx ends. Planning is bounded, so it is left to finish by itself.
func interruptible[T any](ctx context.Context, compute func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() { done <- err }()
		defer sqlerr.Recover(&err)
		result, err = compute()
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func (s *System) relation(r Request) (*Relation, error) {
	c, err := s.compile(r)
	if err != nil {
		return nil, err
	}
	restriction := c.relation.Restrict(filtersOn(c.relation.Columns, r.Filters))
	key := planKey{compiled: c, restriction: restriction.Key, limit: r.Limit}
	if r.Columns != nil {
		key.columns = fmt.Sprint(r.Columns)
	}
	bound := *s.planned(key, sparql2sql.Reading{Restriction: restriction, Columns: r.Columns, Limit: r.Limit})
	bound.run.Params = restriction.Params
	return &bound, nil
}

func (s *System) planned(key planKey, reading sparql2sql.Reading) *Relation {
	relation, known := s.plans.Get(key)
	if !known {
		relation = plan(key.compiled, reading)
		if relation.key = key; key.isCached {
			s.plans.Add(key, relation)
		}
	}
	return relation
}

func plan(c *compiled, reading sparql2sql.Reading) *Relation {
	query, rules := optimize.Query(c.relation.Plan(reading))
	return &Relation{
		Columns: c.relation.Columns, Form: c.form, Notices: c.relation.Notices, rules: rules, key: planKey{compiled: c}, reading: reading,
		run: federation.Relation{Plan: federation.NewPlan(query, len(c.relation.Columns), reading.Compared)},
	}
}

// longestCached keeps long generated queries, which seldom come twice, from filling the memory.
const longestCached = 32 << 10

func (r Request) key() compileKey {
	key := compileKey{table: tableName{r.Schema, r.Table}, sparql: r.SPARQL, strategy: r.Strategy, base: r.Base, terms: r.Terms, invented: r.Invented}
	if r.Dataset != nil {
		key.dataset = fmt.Sprint(*r.Dataset)
	}
	return key
}

func (s *System) compile(r Request) (*compiled, error) {
	key := r.key()
	if c, known := s.compiled.Get(key); known {
		return c, nil
	}
	compile := s.compileQuery
	if r.Table != "" {
		compile = s.compileTable
	}
	c, err := compile(r)
	if err == nil && len(r.SPARQL) <= longestCached {
		c.isCached = true
		s.compiled.Add(key, c)
	}
	return c, err
}

func (s *System) compileTable(r Request) (*compiled, error) {
	t := s.tables().byName[tableName{r.Schema, r.Table}]
	if t == nil {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "relation \"%s.%s\" does not exist", r.Schema, r.Table)
	}
	relation, err := t.compile()
	return &compiled{relation: relation}, err
}

func (s *System) compileQuery(r Request) (*compiled, error) {
	strategy := rewrite.Strategy(strings.ToLower(r.Strategy))
	if strategy != "" && !slices.Contains(rewrite.Strategies, strategy) {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "there is no strategy %q", r.Strategy).WithHint("The strategies are rew-c, rew-ca, rew and mat.")
	}
	limits := s.config.Limits
	query, err := sparql.Parse(r.SPARQL, sparql.Options{Prefixes: s.Prefixes(), Base: r.Base, Nesting: limits.Nesting, ChainLength: limits.ChainLength})
	if err != nil {
		return nil, err
	}
	if r.Dataset != nil {
		query.Dataset = r.Dataset
	}
	relation, err := sparql2sql.Compile(s.catalog, query, sparql2sql.Options{Terms: r.Terms, Invented: r.Invented, Strategy: strategy, Services: s.services})
	return &compiled{relation: relation, form: query.Form}, err
}
