package sql

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Changes say which offers of an Analysis the relations have taken up. Any list may be cut short.
// Hidden columns go by their quoted names.
type Changes struct {
	// IsExact has an entry for each relation, set if it has only the rows that meet the Filters of a complete Reading.
	IsExact []bool
	// Deprecated: No Reading has a Summary.
	IsSummary []bool
	// Equalities holds the hidden columns to compare instead, on each side, or none.
	Equalities [][2][]string
	Groupings  []GroupKeys
}

// GroupKeys are the hidden columns to group by, or none, and the SQL that makes a Grouping's column from them.
type GroupKeys struct {
	Keys  []string
	Value string
}

// Rewrite is Splice for a statement that has been analysed, which may be left less to do.
func (q *Query) Rewrite(relations []string, analysis *Analysis, changes Changes) Spliced {
	w := rewriter{Query: q, Analysis: analysis, operands: map[*usingPair]usingPair{}}
	for i, isExact := range changes.IsExact {
		for _, conjunct := range analysis.Needs[i].conjuncts {
			if isExact {
				w.replace(conjunct, "true")
			}
		}
	}
	for i, keys := range changes.Equalities {
		w.equality(analysis.Equalities[i], keys)
	}
	for i, keys := range changes.Groupings {
		w.grouping(analysis.Groupings[i], keys)
	}
	if len(w.operands) > 0 {
		w.unmerge()
	}
	if w.hidesColumns {
		for _, s := range analysis.stars {
			w.replace(s.span, s.text)
		}
	}
	// An alias comes before the columns that are added to its list.
	for _, in := range slices.Concat(w.names, w.passed, analysis.groupedToo) {
		end := q.tokens()[in.at-1].End
		w.edits = slices.Insert(w.edits, w.inserted, pgsql.Edit{Start: end, End: end, Text: in.text + " "})
		w.inserted++
	}
	return q.splice(relations, w.edits)
}

// SpliceKeys is Splice for relations that have further columns. For each of the
// analysis's Equalities, operands holds what to compare instead, or empty strings.
//
// Deprecated: Use Rewrite, which also reaches into subqueries.
func (q *Query) SpliceKeys(relations []string, analysis *Analysis, operands [][2]string) Spliced {
	changes := Changes{Equalities: make([][2][]string, len(operands))}
	for i, pair := range operands {
		if e := analysis.Equalities[i]; pair != [2]string{} && !e.isListed && e.reaches[0].depth+e.reaches[1].depth == 0 {
			changes.Equalities[i] = [2][]string{{pair[0]}, {pair[1]}}
		}
	}
	return q.Rewrite(relations, analysis, changes)
}

type rewriter struct {
	*Query
	*Analysis
	edits         []pgsql.Edit
	inserted      int // how many of them, at the front, replace nothing
	names, passed []insertion
	hidesColumns  bool
	operands      map[*usingPair]usingPair
}

func (w *rewriter) replace(s span, text string) {
	w.edits = append(w.edits, w.core.script.Replace(s.from, s.to, " "+text+" "))
}

// fetch has subqueries pass hidden columns on, and returns them as a list.
func (w *rewriter) fetch(columns []string, r reach) string {
	list := strings.Join(columns, ", ")
	for _, at := range w.lists[r.relation][:r.depth] {
		w.passed = append(w.passed, insertion{at, ", " + list})
	}
	w.hidesColumns = true
	return list
}

func (w *rewriter) equality(e Equality, keys [2][]string) {
	for side, columns := range keys {
		if len(columns) == 0 {
			continue
		}
		list := w.fetch(columns, e.reaches[side])
		if len(columns) > 1 && (side == 0 || !e.isListed) {
			list = "(" + list + ")"
		}
		if e.using == nil {
			w.replace(e.spans[side], list)
			continue
		}
		sides := w.operands[e.using]
		sides[side] = list
		w.operands[e.using] = sides
	}
}

func (w *rewriter) grouping(g Grouping, by GroupKeys) {
	// The relation has the columns even if they are not used.
	if w.hidesColumns = w.hidesColumns || len(by.Keys) > 0; len(by.Keys) == 0 || g.isOneValue && len(by.Keys) > 1 {
		return
	}
	w.replace(g.key, w.fetch(by.Keys, g.reach))
	for _, value := range g.values {
		w.replace(value, "("+by.Value+")")
	}
	w.names = append(w.names, g.names...)
}
