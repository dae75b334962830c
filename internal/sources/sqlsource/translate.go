package sqlsource

import (
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A translator turns one plan into one in the dialect's words.
type translator struct {
	db     Dialect
	params [][]string

	stored   map[*plan.Col]*storedColumn
	computed map[*plan.Col]Value
	checks   []check
	tables   []*schema.Table
}

// A storedColumn is a column of a scan.
type storedColumn struct {
	Column
	raw     *plan.Col
	notNull bool
}

// A check is true in a row for which the server has taken a value of a column to be NULL, because it does not fit.
type check struct {
	column *storedColumn
	isTrue plan.Expr
}

func newTranslator(db Dialect, params [][]string) *translator {
	return &translator{db: db, params: params, stored: map[*plan.Col]*storedColumn{}, computed: map[*plan.Col]Value{}}
}

// node translates n. The keys narrow the scans whose rows pass through it unchanged.
func (t *translator) node(n plan.Node, keys []source.Keys) (plan.Node, bool) {
	switch n := n.(type) {
	case *plan.Scan:
		return t.scan(n, keys)
	case *plan.Join:
		joined, kept, ok := t.join(n, keys)
		return joined, ok && len(kept) == 0
	case *plan.LeftJoin:
		return t.leftJoin(n, keys)
	case *plan.Extend:
		return t.extend(n, keys)
	case *plan.Group:
		return t.group(n, keys)
	case *plan.Slice:
		return t.slice(n)
	}
	return nil, false
}

func (t *translator) scan(s *plan.Scan, keys []source.Keys) (plan.Node, bool) {
	if s.Table.Source == "" {
		return nil, false
	}
	t.tables = append(t.tables, s.Table)
	table := &schema.Table{Source: s.Table.Source, Name: s.Table.Name, SQL: t.db.From(s.Table)}
	for _, column := range s.Table.Columns {
		table.Columns = append(table.Columns, schema.Column{Name: column.Name, Type: column.Type})
	}
	raw := plan.NewScan(table)
	for i, column := range s.Table.Columns {
		t.stored[s.Cols[i]] = &storedColumn{Column: t.db.Column(s.Table, i, raw.Cols[i]), raw: raw.Cols[i], notNull: column.NotNull}
	}
	var conds []plan.Expr
	for _, k := range keys {
		if !slices.Contains(s.Cols, k.Col) {
			continue
		}
		if cond := t.stored[k.Col].lookUp(source.In, k.Values); cond != nil {
			conds = append(conds, cond)
		}
	}
	return plan.Filter(raw, conds...), true
}

// join also returns the conditions that it could at most narrow the rows by.
func (t *translator) join(j *plan.Join, keys []source.Keys) (joined plan.Node, kept []plan.Expr, ok bool) {
	inputs := make([]plan.Node, len(j.Inputs))
	for i, input := range j.Inputs {
		if inputs[i], ok = t.node(input, keys); !ok || len(plan.Free(input)) > 0 {
			return nil, nil, false
		}
	}
	if len(inputs) == 0 {
		return nil, nil, false
	}
	conds, lookups, kept := t.conditions(j.Conds)
	// A join that no index could serve may compare every pair of rows.
	if _, apart := plan.Connected(inputs, lookups); len(apart) > 0 {
		return nil, nil, false
	}
	return plan.NewJoin(inputs, conds...), kept, true
}

// conditions returns what to send, those of them that an index may serve, and the conditions that it does not decide.
func (t *translator) conditions(conds []plan.Expr) (sent, lookups, kept []plan.Expr) {
	for _, cond := range conds {
		if lookup := t.narrow(cond); lookup != nil {
			sent, lookups = append(sent, lookup), append(lookups, lookup)
		}
		checks := t.checks
		v, ok := t.Translate(cond)
		if !ok {
			t.checks, kept = checks, append(kept, cond)
			continue
		}
		sent = append(sent, v.SQL)
		// The server indexes what it has computed, such as a group, by itself.
		if equal, isEqual := plan.As(cond, plan.OpEqual); isEqual && slices.ContainsFunc(equal.Args, t.isComputed) {
			lookups = append(lookups, v.SQL)
		}
	}
	return sent, lookups, kept
}

func (t *translator) isComputed(e plan.Expr) bool {
	col, _ := e.(*plan.Col)
	_, isOfGroup := t.computed[col].SQL.(*plan.Col)
	return isOfGroup && col.T != schema.Text
}

func (t *translator) leftJoin(j *plan.LeftJoin, keys []source.Keys) (plan.Node, bool) {
	// A computed column is written where it is read, which would give it a value in a row that has no partner.
	extends := false
	plan.Walk(j.Right, func(n plan.Node) {
		if extend, ok := n.(*plan.Extend); ok && len(extend.Defs) > 0 {
			extends = true
		}
	}, nil)
	if extends || len(plan.Free(j.Right)) > 0 {
		return nil, false
	}
	left, ok := t.node(j.Left, keys)
	if !ok {
		return nil, false
	}
	right, ok := t.node(j.Right, nil)
	if !ok {
		return nil, false
	}
	conds, lookups, kept := t.conditions(j.Conds)
	_, apart := plan.Connected([]plan.Node{left, right}, lookups)
	return &plan.LeftJoin{Left: left, Right: right, Conds: conds}, len(kept) == 0 && len(apart) == 0
}

// extend declines a fence above which something may raise: nothing keeps the server from computing that first.
func (t *translator) extend(e *plan.Extend, keys []source.Keys) (plan.Node, bool) {
	input, ok := t.node(e.Input, keys)
	if !ok || e.Fence {
		return nil, false
	}
	for _, def := range e.Defs {
		if t.computed[def.Col], ok = t.Translate(def.Expr); !ok {
			return nil, false
		}
	}
	return input, true
}

func (t *translator) group(g *plan.Group, keys []source.Keys) (plan.Node, bool) {
	var below []source.Keys
	for _, k := range keys {
		for _, key := range g.Keys {
			if col, isCol := key.Expr.(*plan.Col); isCol && key.Col == k.Col {
				below = append(below, source.Keys{Col: col, Values: k.Values})
			}
		}
	}
	input, ok := t.node(g.Input, below)
	if !ok || len(g.Keys)+len(g.Aggregates) == 0 {
		return nil, false
	}
	result := &plan.Group{Input: input}
	for _, key := range g.Keys {
		v, ok := t.comparable(key.Expr)
		if !ok {
			return nil, false
		}
		first := len(result.Keys)
		for _, e := range t.db.GroupKeys(v) {
			result.Keys = append(result.Keys, plan.Define("key", e))
		}
		v.SQL = result.Keys[first].Col
		t.computed[key.Col] = v
	}
	aggregate := func(e plan.Expr) *plan.Col {
		def := plan.Define("total", e)
		result.Aggregates = append(result.Aggregates, def)
		return def.Col
	}
	for _, def := range g.Aggregates {
		v, ok := t.Translate(def.Expr)
		if !ok {
			return nil, false
		}
		v.SQL = aggregate(v.SQL)
		t.computed[def.Col] = v
	}
	within := plan.SetOf(input)
	for i, k := range t.checks {
		if within.Covers(k.isTrue) {
			t.checks[i].isTrue = aggregate(SQL(schema.Bool, "MAX($1)", k.isTrue))
		}
	}
	return result, true
}

func (t *translator) slice(s *plan.Slice) (plan.Node, bool) {
	input, ok := t.node(s.Input, nil)
	if !ok || s.Limit < 0 {
		return nil, false
	}
	result := &plan.Slice{Input: input, Offset: s.Offset, Limit: s.Limit}
	for _, key := range s.Order {
		v, ok := t.comparable(key.Expr)
		if !ok || v.SortsByPrefix {
			return nil, false
		}
		if !plan.SetOf(input).Touches(v.SQL) { // A bare number would be taken for a position.
			continue
		}
		c := t.storedColumn(key.Expr)
		if key.NullIsGreatest && !key.NotNull && (c == nil || !c.notNull || hasLeftJoin(s)) {
			result.Order = append(result.Order, plan.Order{Expr: SQL(schema.Bool, "$1 IS NULL", v.SQL), Descending: key.Descending})
		}
		result.Order = append(result.Order, plan.Order{Expr: v.SQL, Descending: key.Descending})
	}
	return result, true
}

func hasLeftJoin(n plan.Node) bool {
	_, is := n.(*plan.LeftJoin)
	return is || slices.ContainsFunc(plan.Inputs(n), hasLeftJoin)
}
