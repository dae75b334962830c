package sparql2sql

import (
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// SPARQL drops a solution for which a filter is an error, and says nothing. This file tells the user where that holds for all.

func (c *compiler) notice(notice *sqlerr.Error) {
	notice.Severity = sqlerr.Notice
	if !slices.ContainsFunc(c.notices, func(n *sqlerr.Error) bool { return n.Message == notice.Message && n.Position == notice.Position }) {
		c.notices = append(c.notices, notice)
	}
}

// filterHolds is holds for the condition of a FILTER.
func (e *evaluator) filterHolds(cond algebra.Expr) plan.Expr {
	var conds []plan.Expr
	for _, part := range conjunctsOf(cond) {
		told := len(e.notices)
		holds := e.holds(part)
		if conds = append(conds, holds); (holds == plan.False || plan.IsNull(holds)) && len(e.notices) == told {
			e.noticeIfError(part)
		}
	}
	return plan.And(conds...)
}

// noticeIfError tells an error from false, which holds does not.
func (e *evaluator) noticeIfError(cond algebra.Expr) {
	aside := *e.compiler
	aside.notices, aside.rewritings = nil, nil
	if !plan.IsNull(aside.evaluator(e.relation, e.scope).test(cond, false)) || len(aside.notices) > 0 {
		return
	}
	notice := sqlerr.New(sqlerr.SuccessfulCompletion, "the filter is a type error for every solution, so none passes it").
		WithHint("Compare values of one kind, and give each function the kind that it takes. STR and casts such as xsd:integer convert them.")
	for _, name := range variablesIn(cond) {
		v, isInScope := e.vars[name]
		_, isOuter := e.scope.outer[name]
		switch {
		case !isInScope && !isOuter:
			notice = sqlerr.New(sqlerr.SuccessfulCompletion, "the filter is an error for every solution, as ?%s is not bound in its group", name).
				WithHint("Check the spelling, and that the filter stands within the same braces as the pattern that binds it.")
		case isInScope && len(v.alts) == 0: // Nothing gives the variable a value, which is not the filter's fault.
			return
		}
	}
	switch c := cond.(type) {
	case *algebra.Call:
		notice = notice.At(c.Position)
	case algebra.Node:
		notice = notice.At(c.Position)
	}
	e.notice(notice)
}

// variablesIn leaves out those of EXISTS and BOUND, which may well be unbound.
func variablesIn(expr algebra.Expr) (names []string) {
	switch e := expr.(type) {
	case algebra.Node:
		if e.IsVar() {
			return []string{e.Var}
		}
	case *algebra.Call:
		for _, arg := range e.Args {
			if e.Func != "BOUND" {
				names = append(names, variablesIn(arg)...)
			}
		}
	}
	return names
}
