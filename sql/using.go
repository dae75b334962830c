package sql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// A join with USING can compare hidden columns only as a join with ON. Its columns are then no longer
// merged, so every USING in the statement must go, and every reference to a merged column be qualified.

// A replacement is text for the place of some tokens.
type replacement struct {
	span
	text string
}

// A using is the clause of one join.
type using struct {
	span
	pairs []*usingPair
}

// A usingPair holds the qualified names of two columns that are merged.
type usingPair [2]string

// noteUsing is given the columns that a join merges.
func (b *binder) noteUsing(n *pg.JoinExpr, pairs [][2]column) {
	right, isVirtual := b.indexOf[pgsql.Unwrap(n.Rarg)]
	if !isVirtual || n.IsNatural || n.JoinUsingAlias != nil || n.Jointype == pg.JoinType_JOIN_FULL {
		b.keepsUsing = true
		return
	}
	from := b.tokens().Find(b.Relations[right].to, pg.Token_USING)
	u := using{span: span{from, b.tokens().Closing(from+1) + 1}}
	for _, pair := range pairs {
		l, r := pair[0], pair[1]
		names := &usingPair{l.qualified, r.qualified}
		b.keepsUsing = b.keepsUsing || l.qualified == "" || r.qualified == "" || !b.haveOneType(l, r)
		if u.pairs = append(u.pairs, names); b.mayCompareKeys(l, r) {
			b.Equalities = append(b.Equalities, Equality{Left: *l.origin, Right: *r.origin, reaches: [2]reach{b.reachOf(l), b.reachOf(r)}, using: names})
		}
	}
	b.usings = append(b.usings, u)
}

// noteMerged is given each reference without a qualifier. A subquery may have another use for the one that it would get.
func (b *binder) noteMerged(ref *pg.ColumnRef, c column, isOfThisLevel bool) {
	if c.isMerged {
		b.keepsUsing = b.keepsUsing || !isOfThisLevel
		b.merged = append(b.merged, replacement{b.nameSpan(ref), c.qualified})
	}
}

// unmerge turns each USING into ON.
func (w *rewriter) unmerge() {
	for _, u := range w.usings {
		conditions := make([]string, len(u.pairs))
		for i, pair := range u.pairs {
			sides, isKeyed := w.operands[pair]
			if !isKeyed {
				sides = *pair
			}
			conditions[i] = sides[0] + " = " + sides[1]
		}
		w.replace(u.span, "ON "+strings.Join(conditions, " AND "))
	}
	for _, ref := range w.merged {
		w.replace(ref.span, ref.text)
	}
}
