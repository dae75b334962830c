package sparql2sql

import (
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Formula is what a schema.Snippet holds in place of a source's SQL: an expression
// that any site can compute, over a column for each of the snippet's Refs.
type Formula struct {
	Cols []*plan.Col
	Expr plan.Expr
}

// formula applies a snippet's Formula to the view's columns.
func (v *viewScan) formula(s *schema.Snippet) plan.Expr {
	f := s.Formula.(Formula)
	by := make(map[*plan.Col]plan.Expr, len(f.Cols))
	for i, col := range f.Cols {
		by[col] = v.col(s.Refs[i])
	}
	return plan.Substitute(f.Expr, by)
}
