package prepare

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/rewrite"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sql"
)

// Request names a virtual relation: a table, or a SPARQL query.
type Request struct {
	Schema, Table string
	Activity      func() []Activity // called for ris.activity only

	Lineage *Lineage // the rows of ris_lineage instead

	SPARQL string
	Terms  bool
	// Invented, with Terms, lets returned variables match invented nodes, and writes them as blank nodes.
	Invented bool
	Explain  bool // the rows of ris_explain instead of the answers
	Strategy string
	Base     string           // the base IRI of a query that declares none
	Dataset  *algebra.Dataset // replaces the query's FROM clauses

	// Reading lets the plan leave out rows and columns. The statement still applies every condition, unless an Outer drops it.
	Reading sql.Reading

	isLive bool // a view is computed though it has a copy
}

// Relation is a compiled Request. It is immutable and may be run many times.
type Relation struct {
	*planned
	params [][]string
}

// planned is a Relation without the values of its parameters.
type planned struct {
	Columns []schema.Column // Name and Type only
	Form    algebra.Form
	Notices []*sqlerr.Error // to be sent each time it is run

	plan     *federation.Plan
	rules    []string // of the optimiser, that made its plan
	key      planKey
	reading  sparql2sql.Reading
	hazards  hazards
	mappings func() []string // that it reads
	// hidesRows and mayRaise decide which relations need a fence against the statement around them.
	hidesRows func() bool
	mayRaise  bool
}

// compiled is a relation before it is known how a statement reads it.
type compiled struct {
	relation *sparql2sql.Relation
	form     algebra.Form
	isCached bool // if not, its plans are not worth keeping either
	isLarge  bool
	system   *System // that compiled it
	table    tableName

	// An island is composed of inputs, in the form that the values which it looks up gave it.
	inputs     []*compiled
	lookups    *sparql2sql.Lookups
	lookupForm string
}

type compileKey struct {
	table                           tableName
	sparql, strategy, base, dataset string
	terms, invented, isLive         bool
	island, lookupForm              string
}

// Relation compiles a request, or finds it in the cache. The Position of an error or
// a notice counts characters in the SPARQL text. Only Explain reaches a source.
func (s *System) Relation(ctx context.Context, r Request) (*Relation, error) {
	if r.Explain {
		return s.explanation(ctx, r)
	}
	if r.Lineage != nil {
		return s.lineage(ctx, *r.Lineage)
	}
	if r.Schema == "ris" && r.Table == "activity" && r.Activity != nil {
		return s.whole(activityRows(r.Activity())), nil
	}
	c, err := s.compiledFor(ctx, r)
	if err != nil {
		return nil, err
	}
	return s.read(ctx, c, r.Reading)
}

// Columns returns the columns of a request's relation. It compiles the request, and makes no plan.
func (s *System) Columns(ctx context.Context, r Request) ([]schema.Column, error) {
	if r.Lineage != nil {
		return sparql2sql.LineageColumns, nil
	}
	if r.Explain {
		return explainColumns, nil
	}
	c, err := s.compiledFor(ctx, r)
	if err != nil {
		return nil, err
	}
	return c.relation.Columns, nil
}

func (s *System) compiledFor(ctx context.Context, r Request) (*compiled, error) {
	if c, known := s.compiled.get(r.key()); known {
		return c, nil
	}
	return interruptible(ctx, func() (*compiled, error) { return s.compile(r) })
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

// longestCached keeps long generated queries, which seldom come twice, from filling the memory.
const longestCached = 32 << 10

func (r Request) key() compileKey {
	key := compileKey{table: tableName{r.Schema, r.Table}, sparql: r.SPARQL, strategy: r.Strategy, base: r.Base, terms: r.Terms, invented: r.Invented, isLive: r.isLive}
	if r.Dataset != nil {
		key.dataset = fmt.Sprint(*r.Dataset)
	}
	return key
}

func (s *System) compile(r Request) (*compiled, error) {
	key := r.key()
	if c, known := s.compiled.get(key); known {
		return c, nil
	}
	compile := s.compileQuery
	if r.Table != "" {
		compile = s.compileTable
	}
	c, err := compile(r)
	if err == nil && len(r.SPARQL) <= longestCached {
		c.isCached, c.isLarge = true, isLarge(c.relation)
		s.compiled.add(key, c, c)
	}
	return c, err
}

func (s *System) compileTable(r Request) (*compiled, error) {
	t := s.tables().byName[tableName{r.Schema, r.Table}]
	if t == nil {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "relation \"%s.%s\" does not exist", r.Schema, r.Table)
	}
	relation, err := t.compile()
	if r.isLive {
		relation = s.LiveView(r.Table)
	}
	return &compiled{relation: relation, system: s, table: tableName{r.Schema, r.Table}}, err
}

func (s *System) compileQuery(r Request) (*compiled, error) {
	strategy := rewrite.Strategy(strings.ToLower(r.Strategy))
	if strategy != "" && !slices.Contains(rewrite.Strategies, strategy) {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "there is no strategy %q", r.Strategy).WithHint("The strategies are rew-c, rew-ca, rew and mat.")
	}
	if strategy == rewrite.MAT && s.HasRole() {
		return nil, ErrNoCopy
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
	return &compiled{relation: relation, form: query.Form, system: s}, err
}
