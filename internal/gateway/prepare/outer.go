package prepare

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/federation"
	"github.com/risgw/risgw/sql"
)

// Outer is a client's own SQL around its relations. It remembers how it last
// ran, as the next run mostly has the same plans. It is not safe for concurrent use.
type Outer struct {
	query    *sql.Query
	analysis *sql.Analysis

	given   []*federation.Plan // the relations' own
	keyed   *keying
	texts   []string
	spliced sql.Spliced
	// fencesProbes is set for each relation whose fence goes above the condition of a correlated subquery.
	fencesProbes []bool
}

func newOuter(query *sql.Query, analysis *sql.Analysis) *Outer {
	return &Outer{query: query, analysis: analysis}
}

// Position returns the position in the client's text of an error in the last run.
func (o *Outer) Position(position int) int { return o.spliced.Position(position) }

// surround puts the statement's SQL around relations, which get the columns that it can use.
func (o *Outer) surround(s *System, relations []*Relation, st *federation.Statement) {
	st.Needs = federation.Needs{Version: o.query.MinVersion, ChangesCase: o.analysis.ChangesCase, CollatesOwnText: o.analysis.CollatesOwnText}
	st.Needs.ChangedIn, st.Needs.ReadsLocale = o.query.ChangedIn, o.query.ReadsLocale
	if o.query.Whole {
		return
	}
	if !slices.EqualFunc(o.given, relations, func(p *federation.Plan, r *Relation) bool { return p == r.plan }) {
		o.given, o.keyed, o.texts = nil, s.keyed(relations, o.analysis), nil
		for _, r := range relations {
			o.given = append(o.given, r.plan)
		}
	}
	for i, plan := range o.keyed.plans {
		st.Relations[i].Plan = plan
	}
	st.Splice, st.Joins, st.CannotRaise = o.splice, o.keyed.joins, o.analysis.CannotRaiseWith(st.Query.ParamOIDs)
	st.Probed = o.analysis.Probed
	if len(relations) > 1 && slices.ContainsFunc(relations, func(r *Relation) bool { return r.mayRaise }) {
		st.CannotRaise = false
	}
	o.fencesProbes = make([]bool, len(relations))
	for i, r := range relations {
		needsFence := !st.CannotRaise && r.hidesRows()
		o.fencesProbes[i] = needsFence && o.keyed.probes[i] != nil
		st.Relations[i].NeedsNoFence = !needsFence || o.fencesProbes[i]
	}
}

func (o *Outer) splice(texts []string) string {
	texts = slices.Clone(texts)
	for i, isFenced := range o.fencesProbes {
		// Beneath the fence, a comparison of keys can use an index, and cannot raise an error.
		if isFenced {
			texts[i] = "(SELECT * FROM " + texts[i] + " AS probed WHERE " + strings.Join(o.keyed.probes[i], " AND ") + " OFFSET 0)"
		}
	}
	if !slices.Equal(texts, o.texts) {
		o.texts, o.spliced = texts, o.query.Rewrite(texts, o.analysis, o.keyed.changes)
	}
	return o.spliced.Text
}
