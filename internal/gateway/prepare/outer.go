package prepare

import (
	"slices"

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
}

// NewOuter takes a shippable query.
func NewOuter(query *sql.Query, analysis *sql.Analysis) *Outer {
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
	for i, r := range relations {
		st.Relations[i].HidesNothing = !st.CannotRaise && !r.hidesRows()
	}
}

func (o *Outer) splice(texts []string) string {
	if !slices.Equal(texts, o.texts) {
		o.texts, o.spliced = texts, o.query.Rewrite(texts, o.analysis, o.keyed.changes)
	}
	return o.spliced.Text
}
