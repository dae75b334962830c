package prepare

import (
	"context"
	"strconv"
	"sync"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sparql2sql/optimize"
	"github.com/risgw/risgw/sql"
)

// A planKey is the same for two readings of a relation that one plan serves.
type planKey struct {
	*compiled
	restriction, shape, keys string
	limit                    int64
	// isExact is set if the statement need not repeat its filters.
	isExact bool
}

// readingOf restates what a statement needs for one relation's raw columns.
func readingOf(c *compiled, wanted sql.Reading) (planKey, sparql2sql.Reading) {
	filters := filtersOn(c.relation.Columns, wanted.Filters)
	reading := sparql2sql.Reading{Restriction: c.relation.Restrict(filters), Columns: wanted.Columns, Limit: wanted.Limit}
	isExact := wanted.IsComplete && len(filters) == len(wanted.Filters) && reading.Restriction.IsExact
	if top := wanted.Top; isExact && top != nil && reading.Limit == 0 {
		reading.Limit, reading.Order = top.Rows, top.Order
	}
	return planKey{compiled: c, restriction: reading.Restriction.Key, shape: shapeOf(reading), limit: reading.Limit, isExact: isExact}, reading
}

// read returns the plan for a reading, with the values of its parameters.
func (s *System) read(ctx context.Context, c *compiled, wanted sql.Reading) (*Relation, error) {
	key, reading := readingOf(c, wanted)
	if known, ok := s.plans.get(key); ok {
		return &Relation{known, reading.Restriction.Params}, nil
	}
	return interruptible(ctx, func() (*Relation, error) { return &Relation{s.planFor(key, reading), reading.Restriction.Params}, nil })
}

// whole returns all of a relation that is read once.
func (s *System) whole(relation *sparql2sql.Relation) *Relation {
	return &Relation{planned: plan(&compiled{relation: relation, system: s}, sparql2sql.Reading{})}
}

// shapeOf identifies a reading's columns and order.
func shapeOf(r sparql2sql.Reading) string {
	text := make([]byte, 0, 64)
	add := func(mark byte, numbers ...int) {
		text = append(text, mark)
		for _, n := range numbers {
			text = append(strconv.AppendInt(text, int64(n), 10), ',')
		}
	}
	if r.Columns != nil {
		add('c', r.Columns...)
	}
	for _, key := range r.Order {
		add('o', key.Column)
		text = strconv.AppendBool(strconv.AppendBool(text, key.Descending), key.NullsFirst)
	}
	return string(text)
}

func (s *System) planFor(key planKey, reading sparql2sql.Reading) *planned {
	relation, known := s.plans.get(key)
	if known {
		return relation
	}
	relation = plan(key.compiled, reading)
	relation.key = key
	if key.isCached {
		s.plans.add(key, relation, key.compiled)
	}
	return relation
}

func plan(c *compiled, reading sparql2sql.Reading) *planned {
	query, rules := optimize.Query(c.system.role.number(c.relation.Plan(reading)))
	return &planned{
		Columns: c.relation.Columns, Form: c.form, Notices: c.relation.Notices, rules: rules, key: planKey{compiled: c}, reading: reading,
		hazards: c.system.role.hazardsOf(query), mappings: sync.OnceValue(func() []string { return c.mappingsOf(query) }),
		hidesRows: sync.OnceValue(func() bool { return c.relation.HidesRows(reading.Columns) }), mayRaise: c.relation.MayRaise(),
		plan: federation.NewPlan(query, len(c.relation.Columns), reading.Compared),
	}
}
