// Package optimize rewrites a plan into one with the same rows that is cheaper to run.
//
// Each rewrite is a small named rule. The rules use what PostgreSQL cannot know or does not
// try: keys and foreign keys across the whole plan, and which duplicates matter. Join order
// and access paths are left to it.
package optimize

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// mostRounds caps the search for a fixpoint.
const mostRounds = 8

type optimizer struct {
	query   *plan.Query
	fired   []string
	changed bool
	round   int
	// aliases holds, during one pass, the expressions that replace columns which a rule has removed.
	aliases map[*plan.Col]plan.Expr
}

// Query returns a better plan for q, and the names of the rules that made it.
func Query(q *plan.Query) (*plan.Query, []string) {
	o := &optimizer{changed: true, query: &plan.Query{Branch: q.Branch, Names: q.Names}}
	o.validate("the compiler")
	o.apply("restateAcrossSources", onInput(o.restateAcrossSources))
	for ; (o.changed || o.round < 2) && o.round < mostRounds; o.round++ {
		o.changed, o.aliases = false, map[*plan.Col]plan.Expr{}
		o.apply("simplify", o.simplifyBranch)
		o.apply("prune", func(root plan.Branch) plan.Branch { return o.pruneBranch(root, false) })
		o.apply("push", func(root plan.Branch) plan.Branch { return o.pushBranch(root, nil) })
	}
	o.aliases = map[*plan.Col]plan.Expr{}
	o.apply("simplify", o.simplifyBranch)
	o.apply("projectInBranches", o.projectInBranches)
	o.apply("linkWithinSources", onInput(o.linkWithinSources))
	o.apply("groupBeforeJoin", onInput(o.groupBeforeJoin))
	o.apply("probeUnions", onInput(o.probeUnions))
	o.apply("pushLimit", onInput(o.pushLimit))
	o.apply("streamDistinct", onInput(func(n plan.Node) plan.Node { return o.streamDistinct(n, false) }))
	o.apply("stageStars", onInput(o.stageStars))
	o.query = fenceGuarded(o.query)
	o.validate("fenceGuarded")
	return o.query, o.fired
}

// apply makes one pass over the plan.
func (o *optimizer) apply(name string, pass func(plan.Branch) plan.Branch) {
	o.query = &plan.Query{Branch: pass(o.query.Branch), Names: o.query.Names}
	o.validate(name)
}

func onInput(pass func(plan.Node) plan.Node) func(plan.Branch) plan.Branch {
	return func(root plan.Branch) plan.Branch { return plan.Branch{Input: pass(root.Input), Exprs: root.Exprs} }
}

// validate checks the plan after each pass of every test, so that a fault is blamed on the rules that made it.
func (o *optimizer) validate(after string) {
	if !testing.Testing() {
		return
	}
	if err := o.query.Validate(); err != nil {
		panic(fmt.Sprintf("the plan is not valid after %s, with the rules %v: %v", after, o.fired, err))
	}
}

func (o *optimizer) fire(rule string) {
	if o.changed = true; !slices.Contains(o.fired, rule) {
		o.fired = append(o.fired, rule)
	}
}

func without[T any](items []T, i int) []T { return slices.Concat(items[:i], items[i+1:]) }

// freeIn returns the columns that inputs read from beside or around them.
func freeIn(inputs []plan.Node) plan.ColSet {
	free := plan.ColSet{}
	for _, input := range inputs {
		if _, isScan := input.(*plan.Scan); !isScan {
			maps.Copy(free, plan.Free(input))
		}
	}
	return free
}
