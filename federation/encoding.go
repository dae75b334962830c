package federation

import (
	"slices"

	"github.com/risgw/risgw/internal/model/codepage"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A database that is not in UTF-8 refuses a query with a character that it lacks. None of its values can equal
// such a text, so it is taken out of lists of values. Whatever else has one is left to the site.

// A repertoire is the name of a database's encoding.
type repertoire string

// holdsAll reports whether a part of a plan has no text that the database might refuse.
func (r repertoire) holdsAll(n plan.Node, params [][]string) bool {
	if codepage.Named(string(r)) == nil {
		return true
	}
	holds := true
	try := func(text string) {
		if mayLack, _ := codepage.Lacks(string(r), text); mayLack {
			holds = false
		}
	}
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok {
			for _, value := range slices.Concat(scan.Table.Data...) {
				if value != nil {
					try(*value)
				}
			}
		}
	}, func(e plan.Expr) {
		values, _ := valuesOf(e, params)
		for _, value := range values {
			try(value)
		}
	})
	return holds
}

// valuesOf returns the values of a constant or a parameter, unless one is NULL.
func valuesOf(e plan.Expr, params [][]string) ([]string, bool) {
	switch e := e.(type) {
	case plan.Const:
		return []string{e.Value}, !e.Null
	case plan.Param:
		return params[e.Index], true
	}
	return nil, false
}

// possible returns those of some values that the database can hold. It fails if it cannot tell.
func (r repertoire) possible(values []string) (kept []string, ok bool) {
	if codepage.Named(string(r)) == nil {
		return values, true
	}
	for _, value := range values {
		switch mayLack, isCertain := codepage.Lacks(string(r), value); {
		case !mayLack:
			kept = append(kept, value)
		case !isCertain:
			return nil, false
		}
	}
	return kept, true
}

// narrowed returns a conjunct that compares a column with values, less those that the column cannot have.
func (r repertoire) narrowed(cond plan.Expr, params [][]string) plan.Expr {
	call, ok := cond.(*plan.Call)
	if !ok || call.Op != plan.OpEqual && call.Op != plan.OpIn || r.holdsAll(&plan.Join{Conds: []plan.Expr{cond}}, params) {
		return cond
	}
	col, isCol := call.Args[0].(*plan.Col)
	if !isCol || col.T != schema.Text {
		return cond
	}
	var constants []plan.Expr
	for _, arg := range call.Args[1:] {
		values, areKnown := valuesOf(arg, params)
		kept, isSure := r.possible(values)
		if !areKnown || !isSure {
			return cond
		}
		for _, value := range kept {
			constants = append(constants, plan.Text(value))
		}
	}
	return plan.In(col, constants...)
}
