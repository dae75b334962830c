// Package optimize rewrites a plan into one with the same rows that is cheaper to run.
//
// Each rewrite is a small named rule. The rules use what PostgreSQL cannot know or does not
// try: keys and foreign keys across the whole plan, and which duplicates matter. Join order
// and access paths are left to it.
package optimize

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/sparql2sql/plan"
)

// mostRounds caps the search for a fixpoint.
const mostRounds = 8

type optimizer struct {
	fired   []string
	changed bool
	round   int
	// aliases holds, during one pass, the expressions that replace columns which a rule has removed.
	aliases map[*plan.Col]plan.Expr
}

// Query returns a better plan for q, and the names of the rules that made it.
func Query(q *plan.Query) (*plan.Query, []string) {
	o := &optimizer{changed: true}
	root := q.Branch
	root.Input = o.restateAcrossSources(root.Input)
	for ; (o.changed || o.round < 2) && o.round < mostRounds; o.round++ {
		o.changed, o.aliases = false, map[*plan.Col]plan.Expr{}
		root = o.simplifyBranch(root)
		root = o.pruneBranch(root, false)
		root = o.pushBranch(root, nil)
	}
	o.aliases = map[*plan.Col]plan.Expr{}
	root = o.projectInBranches(o.simplifyBranch(root))
	root.Input = o.streamDistinct(o.pushLimit(o.probeUnions(o.groupBeforeJoin(root.Input))), false)
	root.Input = o.stageStars(root.Input)
	return fenceGuarded(&plan.Query{Branch: root, Names: q.Names}), o.fired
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
