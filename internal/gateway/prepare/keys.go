package prepare

import (
	"fmt"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sparql2sql"
	relational "github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

// A keying gives the relations of a statement the raw keys of the IRIs that it joins and groups on.
type keying struct {
	plans   []*federation.Plan
	changes sql.Changes
	joins   [][2]federation.Output
	// probes holds, for each relation, the conditions on its keys by which a correlated subquery reads it.
	probes [][]string

	relations []*Relation
	// For each relation: its keys, and a text that identifies them.
	keys [][]sparql2sql.Key
	ids  []string
}

// keyed lets a statement compare keys instead of IRIs, and tells the federation which rows have no partner.
func (s *System) keyed(relations []*Relation, analysis *sql.Analysis) *keying {
	n := len(relations)
	k := &keying{relations: relations, keys: make([][]sparql2sql.Key, n), ids: make([]string, n), probes: make([][]string, n)}
	for _, e := range analysis.Equalities {
		left, right := k.pair(e.Left, e.Right, false)
		k.changes.Equalities = append(k.changes.Equalities, [2][]string{k.names(left), k.names(right)})
		for i := 0; e.Probed != nil && i < len(left); i++ {
			k.probes[e.Probed.Relation] = append(k.probes[e.Probed.Relation], k.names(left)[i]+" = "+k.names(right)[i])
		}
	}
	for _, g := range analysis.Groupings {
		k.changes.Groupings = append(k.changes.Groupings, k.group(g.Column))
	}
	shown := make([]int, n)
	for i, keys := range k.keys {
		shown[i] = len(keys)
	}
	for _, join := range analysis.Joins {
		if k.narrow(join.Left, join.Right); !join.Outer {
			k.narrow(join.Right, join.Left)
		}
	}
	for i, relation := range relations {
		r := relation.planned
		if k.keys[i] != nil {
			key, reading := r.key, r.reading
			key.keys, reading.Keys, reading.Compared = fmt.Sprint(k.ids[i], shown[i]), k.keys[i], shown[i]
			r = s.planFor(key, reading)
		}
		k.plans = append(k.plans, r.plan)
		k.changes.IsExact = append(k.changes.IsExact, r.key.isExact)
	}
	return k
}

// A keyRef is one of a relation's keys.
type keyRef struct{ relation, index int }

// add gives a relation keys. The purpose tells them from any others that it might be given.
func (k *keying) add(of sql.ColumnRef, exprs []relational.Expr, isRequired bool, purpose string) (refs []keyRef) {
	at := of.Relation
	for _, e := range exprs {
		ref := keyRef{at, len(k.keys[at])}
		key := sparql2sql.Key{Name: fmt.Sprintf("risgw key %d.%d", at, ref.index), Expr: e, Required: isRequired}
		k.keys[at], refs = append(k.keys[at], key), append(refs, ref)
		k.ids[at] += fmt.Sprintf("%s %d %t %s;", key.Name, of.Column, isRequired, purpose)
	}
	return refs
}

func (k *keying) names(refs []keyRef) (quoted []string) {
	for _, ref := range refs {
		quoted = append(quoted, quote.Ident(k.keys[ref.relation][ref.index].Name))
	}
	return quoted
}

// pair adds the keys of an equality, if it has any. With narrows, a row on the right that has no key does not matter.
func (k *keying) pair(left, right sql.ColumnRef, narrows bool) (leftRefs, rightRefs []keyRef) {
	l, r := k.relations[left.Relation].key.relation, k.relations[right.Relation].key.relation
	leftKeys, rightKeys := sparql2sql.Keys(l, left.Column, r, right.Column)
	return k.add(left, leftKeys, false, fmt.Sprint("left of ", r.Serial, right.Column)),
		k.add(right, rightKeys, narrows, fmt.Sprint("right of ", l.Serial, left.Column))
}

func (k *keying) narrow(by, narrowed sql.ColumnRef) {
	output := func(ref keyRef) federation.Output {
		r := k.relations[ref.relation]
		return federation.Output{Relation: ref.relation, Column: len(r.Columns) + ref.index}
	}
	left, right := k.pair(by, narrowed, true)
	for i := range left {
		k.joins = append(k.joins, [2]federation.Output{output(left[i]), output(right[i])})
	}
}

func (k *keying) group(column sql.ColumnRef) sql.GroupKeys {
	keys, build := k.relations[column.Relation].key.relation.Identity(column.Column)
	if keys == nil {
		return sql.GroupKeys{}
	}
	names := k.names(k.add(column, keys, false, "identity"))
	named := make([]relational.Expr, len(keys))
	for i, key := range keys {
		named[i] = relational.Named(key.Type(), names[i])
	}
	return sql.GroupKeys{Keys: names, Value: relational.TextSQL(build(named))}
}
