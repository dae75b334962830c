package gateway

import (
	"fmt"
	"slices"
	"strings"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/internal/pgsql/quote"
	"github.com/risgw/risgw/sparql2sql"
)

// A joining gives the relations of a statement the raw keys of the columns that it joins them on.
type joining struct {
	relations []*Relation
	// For each relation: its keys, a text that identifies them, and how many of them the statement reads.
	keys  [][]sparql2sql.Key
	ids   []string
	shown []int
}

// add returns the names of the keys for both sides of an equality, or nothing if it has none.
// With narrows, a row on the right that has no key does not matter.
func (j *joining) add(pair [2]ColumnRef, narrows bool) (names [2][]string) {
	left, right := j.relations[pair[0].Relation], j.relations[pair[1].Relation]
	leftKeys, rightKeys := sparql2sql.Keys(left.key.relation, pair[0].Column, right.key.relation, pair[1].Column)
	for k := range leftKeys {
		for side, key := range []sparql2sql.Key{{Expr: leftKeys[k]}, {Expr: rightKeys[k], Required: narrows}} {
			at := pair[side].Relation
			key.Name = fmt.Sprintf("risgw key %d.%d", at, len(j.keys[at]))
			j.keys[at], names[side] = append(j.keys[at], key), append(names[side], key.Name)
			j.ids[at] += fmt.Sprint(key.Name, side, pair[0].Column, pair[1].Column, " ", left.key.relation.Serial, right.key.relation.Serial, ";")
		}
	}
	return names
}

// joined lets a statement compare keys instead of IRIs, and tells the federation which rows have no partner.
func (s *System) joined(st Statement) federation.Statement {
	result := st.federated()
	if len(st.Equalities)+len(st.Joins) == 0 {
		return result
	}
	n := len(st.Relations)
	j := &joining{relations: st.Relations, keys: make([][]sparql2sql.Key, n), ids: make([]string, n), shown: make([]int, n)}
	operands := make([][2]string, len(st.Equalities))
	for i, pair := range st.Equalities {
		for side, names := range j.add(pair, false) {
			for k, name := range names {
				names[k] = quote.Ident(name)
			}
			if names != nil {
				operands[i][side] = "(" + strings.Join(names, ", ") + ")"
			}
		}
	}
	for i, keys := range j.keys {
		j.shown[i] = len(keys)
	}
	for _, pair := range st.Joins {
		names := j.add(pair, true)
		output := func(side, k int) federation.Output {
			at := pair[side].Relation
			key := slices.IndexFunc(j.keys[at], func(key sparql2sql.Key) bool { return key.Name == names[side][k] })
			return federation.Output{Relation: at, Column: len(st.Relations[at].Columns) + key}
		}
		for k := range names[0] {
			result.Joins = append(result.Joins, [2]federation.Output{output(0, k), output(1, k)})
		}
	}
	for i, r := range st.Relations {
		if j.keys[i] != nil {
			key, reading := r.key, r.reading
			key.joins, reading.Keys, reading.Compared = fmt.Sprint(j.ids[i], j.shown[i]), j.keys[i], j.shown[i]
			result.Relations[i].Plan = s.planned(key, reading).run.Plan
		}
	}
	if st.SpliceKeys != nil {
		result.Splice = func(relations []string) string { return st.SpliceKeys(relations, operands) }
	}
	return result
}
