package prepare

import (
	"context"
	"errors"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// Query is a statement of SQL over virtual relations. It remembers what it can
// from one execution to the next, so it is not safe for concurrent use.
type Query struct {
	system *System
	query  *sql.Query

	keys    []compileKey
	inputs  []*compiled // of the query's relations; nil for one that is made anew each time
	columns [][]schema.Column
	lifted  *lifted
}

// lifted is a statement once its islands are plans.
type lifted struct {
	*sql.Lifted
	analysis *sql.Analysis // of the rest
	outer    *Outer
	islands  []*island // nil for a relation that stays as it is
}

// NewQuery takes a statement that the engine has accepted.
func (s *System) NewQuery(query *sql.Query) *Query { return &Query{system: s, query: query} }

// Bound is a Query that is ready to run with some parameters.
type Bound struct {
	// Statement can be run if IsShippable is set. If not, its Relations are run one by one, and Splice puts the rest around their rows.
	Statement
	IsShippable bool
	Notices     []*sqlerr.Error
}

// Splice returns what is left of the statement, around other SQL for its relations.
func (b *Bound) Splice(relations []string) sql.Spliced {
	return b.Outer.query.Rewrite(relations, b.Outer.analysis, sql.Changes{})
}

// Bind is the path of a statement from its text to its plans. It takes a request for each of its relations.
// Parsing comes before it, and System.Run places the plans and runs them. Positions count in the client's text.
func (q *Query) Bind(ctx context.Context, requests []Request, run sql.Execution) (*Bound, error) {
	requests = q.system.underSettings(requests, run)
	if err := q.compile(ctx, requests); err != nil { // SPARQL and tables are rewritten over the mappings.
		return nil, err
	}
	values, err := q.lift(run) // The SQL around them becomes plans, where it can.
	if err != nil {
		return nil, err
	}
	relations, err := q.plan(ctx, requests, values, run.Params) // Each island is unfolded and optimised.
	if err != nil {
		return nil, err
	}
	return q.bound(relations, run.Params), nil // What is left of the SQL goes around them.
}

// Statement plans a shippable SELECT of the gateway's own, to be run once.
func (s *System) Statement(ctx context.Context, query *sql.Query, run sql.Execution) (Statement, error) {
	requests := make([]Request, len(query.Relations))
	for i, r := range query.Relations {
		requests[i] = requestFor(r)
	}
	bound, err := s.NewQuery(query).Bind(ctx, requests, run)
	if err != nil {
		return Statement{}, err
	}
	return bound.Statement, nil
}

// at moves an error to its place in the client's text.
func at(err error, r *sql.Relation) error {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return e.At(r.Position(e.Position))
	}
	return err
}

// isPlanned reports whether a request's rows come from a plan that can be kept.
func (r Request) isPlanned() bool { return !r.Explain && r.Lineage == nil && r.Activity == nil }

func (q *Query) compile(ctx context.Context, requests []Request) error {
	if slices.EqualFunc(requests, q.keys, func(r Request, key compileKey) bool { return r.key() == key }) {
		return nil
	}
	n := len(requests)
	keys, inputs, columns := make([]compileKey, n), make([]*compiled, n), make([][]schema.Column, n)
	for i, request := range requests {
		var err error
		if !request.isPlanned() {
			columns[i], err = q.system.Columns(ctx, request)
		} else if inputs[i], err = q.system.compiledFor(ctx, request); err == nil {
			columns[i] = inputs[i].relation.Columns
		}
		if err != nil {
			return at(err, q.query.Relations[i])
		}
		if err := q.query.Relations[i].Check(columns[i]); err != nil {
			return err
		}
		keys[i] = request.key()
	}
	q.keys, q.inputs, q.columns, q.lifted = keys, inputs, columns, nil
	return nil
}

// lift returns the values of the islands' parameters.
func (q *Query) lift(run sql.Execution) ([][]string, error) {
	if q.lifted != nil {
		if values, ok, err := q.lifted.ValuesFor(run); ok || err != nil {
			return values, err
		}
	}
	result, err := q.query.Lift(q.columns, run)
	if err != nil {
		return nil, err
	}
	l := &lifted{Lifted: result, islands: make([]*island, len(result.Islands))}
	columns := make([][]schema.Column, len(l.Islands))
	for i, found := range l.Islands {
		if found.Plan == nil {
			columns[i] = q.columns[found.Relations[0]]
			continue
		}
		l.islands[i] = newIsland(found, q.inputs, len(l.Values), l.Rest.Whole)
		columns[i] = l.islands[i].columns()
	}
	l.analysis = l.Rest.Analyze(columns)
	l.outer, q.lifted = newOuter(l.Rest, l.analysis), l
	return l.Values, nil
}

// plan returns the relations of what is left of the statement, each cut down to what that needs of it.
func (q *Query) plan(ctx context.Context, requests []Request, values [][]string, params sql.Params) ([]*Relation, error) {
	relations := make([]*Relation, len(q.lifted.Islands))
	for i, island := range q.lifted.islands {
		reading, first := q.lifted.analysis.Needs[i].Reading(params), q.lifted.Islands[i].Relations
		var err error
		switch {
		case island != nil:
			relations[i], err = q.system.readIsland(ctx, island, values, reading)
		case q.inputs[first[0]] != nil:
			relations[i], err = q.system.read(ctx, q.inputs[first[0]], reading)
		default:
			relations[i], err = q.system.Relation(ctx, requests[first[0]])
			err = at(err, q.query.Relations[first[0]])
		}
		if err != nil {
			return nil, err
		}
	}
	return relations, nil
}

func (q *Query) bound(relations []*Relation, params sql.Params) *Bound {
	rest := q.lifted.Rest
	b := &Bound{Statement: Statement{Relations: relations, Outer: q.lifted.outer}}
	if b.IsShippable = rest.Shippable(nil); !rest.Whole {
		b.IsShippable = rest.Shippable(params.OIDs)
		b.Params, b.ParamOIDs, b.ParamFormats = params.Values, params.OIDs, params.Formats
	}
	note := func(notices []*sqlerr.Error, relation int) {
		for _, notice := range notices {
			b.Notices = append(b.Notices, notice.At(q.query.Relations[relation].Position(notice.Position)))
		}
	}
	for i, input := range q.inputs {
		if input != nil {
			note(input.relation.Notices, i)
		}
	}
	for i, island := range q.lifted.Islands {
		if island.Plan == nil && q.inputs[island.Relations[0]] == nil {
			note(relations[i].Notices, island.Relations[0])
		}
	}
	return b
}

// IsLarge reports whether the query holds on to too much memory for many like it to be kept.
func (q *Query) IsLarge() bool {
	return slices.ContainsFunc(q.inputs, func(c *compiled) bool { return c != nil && c.isLarge })
}
