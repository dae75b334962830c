package prepare

import (
	"slices"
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
		reading.Limit = top.Rows
		for _, key := range top.Order {
			reading.Order = append(reading.Order, sparql2sql.SortKey(key))
		}
	}
	if summary := wanted.Summary; isExact && summary != nil {
		reading.Summary = &sparql2sql.Summary{Columns: summary.Keys}
		for _, total := range summary.Totals {
			reading.Summary.Totals = append(reading.Summary.Totals, sparql2sql.Total(total))
		}
	}
	return planKey{compiled: c, restriction: reading.Restriction.Key, shape: shapeOf(reading), limit: reading.Limit, isExact: isExact}, reading
}

// read returns the plan for a reading, with the values of its parameters.
func (s *System) read(key planKey, reading sparql2sql.Reading) *Relation {
	return &Relation{s.planFor(key, reading), reading.Restriction.Params}
}

// whole returns all of a relation that is read once.
func (s *System) whole(relation *sparql2sql.Relation) *Relation {
	return &Relation{planned: plan(&compiled{relation: relation, system: s}, sparql2sql.Reading{})}
}

// shapeOf identifies a reading's columns, order and summary.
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
	if r.Summary != nil {
		add('s', r.Summary.Columns...)
		for _, total := range r.Summary.Totals {
			add('t', total.Column)
			text = append(text, total.Name...)
		}
	}
	return string(text)
}

func (s *System) planFor(key planKey, reading sparql2sql.Reading) *planned {
	relation, known := s.plans.get(key)
	if known {
		return relation
	}
	// Keys are added to a reading whose summary has been judged.
	if relation = plan(key.compiled, reading); reading.Summary != nil && key.keys == "" && !relation.gainsBySummary() {
		reading.Summary = nil
		relation = plan(key.compiled, reading)
	}
	if relation.key = key; reading.Summary == nil {
		relation.key.shape = shapeOf(reading)
	}
	if key.isCached {
		s.plans.add(key, relation, key.compiled)
	}
	return relation
}

// gainsBySummary reports whether grouping twice is likely to be quicker than leaving it all to the statement.
func (r *planned) gainsBySummary() bool {
	summary := r.reading.Summary
	return slices.Contains(r.rules, "groupBeforeJoin") || len(summary.Totals) == 0 && slices.ContainsFunc(summary.Columns, r.key.relation.BuildsIRIs)
}

func plan(c *compiled, reading sparql2sql.Reading) *planned {
	query, rules := optimize.Query(c.system.role.number(c.relation.Plan(reading)))
	return &planned{
		Columns: c.relation.Columns, Form: c.form, Notices: c.relation.Notices, rules: rules, key: planKey{compiled: c}, reading: reading,
		hazards: c.system.role.hazardsOf(query), mappings: sync.OnceValue(func() []string { return c.mappingsOf(query) }),
		plan: federation.NewPlan(query, len(c.relation.Columns), totalsOf(reading)+reading.Compared),
	}
}

func totalsOf(reading sparql2sql.Reading) int {
	if reading.Summary == nil {
		return 0
	}
	return len(reading.Summary.Totals)
}
