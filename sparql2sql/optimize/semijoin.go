package optimize

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// toSemiJoins turns the inputs that only filter and repeat rows into EXISTS. It returns
// a node with the same combinations of keys, often each just once, and the keys over it.
//
//	before: Distinct(b.ref, a.name)(Join(a, b, a.id = b.ref))
//	after:  Filter(a, EXISTS(Filter(b, a.id = b.ref))), with a.id for b.ref
func toSemiJoins(n plan.Node, keys []plan.Expr) (plan.Node, []plan.Expr, bool) {
	inputs, conds := plan.Parts(n)
	if len(inputs) < 2 || !staysInOneDatabase(n) || slices.ContainsFunc(conds, func(cond plan.Expr) bool { return spansTables(cond, inputs) }) {
		return nil, nil, false
	}
	s := &semiJoining{kept: slices.Clone(inputs), conds: conds, keys: keys, lateral: freeIn(inputs)}
	shown := s.shown()
	// An input that repeats its keys is the one to move, where either of two could.
	for _, repeatsOnly := range []bool{true, false} {
		for _, input := range s.kept {
			if !reads(shown, input) && (!repeatsOnly || !s.isSingle(input, s.without(input))) {
				s.detach(input)
			}
		}
	}
	// An input that meets each row once at most can stay a join, which leaves PostgreSQL more ways to run it.
	for again := true; again; {
		at := slices.IndexFunc(s.filters, func(f plan.Node) bool { return s.isSingle(f, s.kept) })
		if again = at >= 0; again {
			s.kept, s.filters = append(s.kept, s.filters[at]), without(s.filters, at)
		}
	}
	if len(s.filters) == 0 || len(s.kept) == 0 {
		return nil, nil, false
	}
	direct, _ := plan.Partition(s.conds, plan.SetOf(s.kept...).Covers)
	for len(s.filters) > 0 {
		var group []plan.Node
		var inside []plan.Expr
		group, s.filters = plan.Connected(s.filters, s.conds)
		inside, s.conds = plan.Partition(s.conds, plan.SetOf(group...).Touches)
		if bridges(inside, s.kept, direct) {
			return nil, nil, false
		}
		s.conds = append(s.conds, plan.NewExists(plan.NewJoin(group, inside...)))
	}
	return plan.NewJoin(s.kept, s.conds...), s.keys, true
}

// bridges reports whether some conditions read inputs that the direct ones do not join.
// As an EXISTS, they would leave PostgreSQL to test every pair of those inputs' rows.
func bridges(conds []plan.Expr, inputs []plan.Node, direct []plan.Expr) bool {
	touched := 0
	for len(inputs) > 0 {
		var group []plan.Node
		if group, inputs = plan.Connected(inputs, direct); slices.ContainsFunc(conds, plan.SetOf(group...).Touches) {
			touched++
		}
	}
	return touched > 1
}

type semiJoining struct {
	kept, filters []plan.Node
	conds, keys   []plan.Expr
	lateral       plan.ColSet // the columns that inputs read
}

// shown returns the columns that the keys read, and that no condition makes equal to another. Their inputs must stay.
func (s *semiJoining) shown() plan.ColSet {
	shown := with(nil, s.keys...)
	for from, to := range equalitiesOf(s.conds) {
		for _, e := range []plan.Expr{from, to} {
			if col, ok := e.(*plan.Col); ok {
				delete(shown, col)
			}
		}
	}
	return shown
}

func (s *semiJoining) without(input plan.Node) []plan.Node {
	return slices.DeleteFunc(slices.Clone(s.kept), func(n plan.Node) bool { return n == input })
}

func (s *semiJoining) isSingle(input plan.Node, others []plan.Node) bool {
	near, _ := plan.Partition(s.conds, plan.SetOf(append(slices.Clone(others), input)...).Covers)
	return plan.IsSingle(input, near, plan.SetOf(others...))
}

// detach makes a filter of an input, if other inputs have equal columns for all that the keys read of it.
func (s *semiJoining) detach(input plan.Node) {
	if _, isWork := input.(*plan.Work); isWork || reads(s.lateral, input) || len(plan.Free(input)) > 0 {
		return
	}
	others, classes, read := s.without(input), equalitiesOf(s.conds), with(nil, s.keys...)
	type class struct {
		root plan.Expr
		typ  schema.Type
	}
	partners := map[class]*plan.Col{}
	for _, col := range slices.Backward(plan.Outputs(&plan.Join{Inputs: others})) {
		partners[class{classes.find(col), col.T}] = col
	}
	by := map[*plan.Col]plan.Expr{}
	var links []plan.Expr
	for _, col := range plan.Outputs(input) {
		if partner := partners[class{classes.find(col), col.T}]; partner != nil {
			by[col], links = partner, append(links, plan.Equal(col, partner))
		} else if read[col] {
			return
		}
	}
	own := plan.SetOf(input)
	conds := links
	for _, cond := range s.conds {
		// What is asked of the input alone stays with it.
		if !own.Covers(cond) {
			cond = plan.Substitute(cond, by)
		}
		conds = append(conds, cond)
	}
	keys := make([]plan.Expr, len(s.keys))
	for i, key := range s.keys {
		keys[i] = plan.Substitute(key, by)
	}
	s.kept, s.filters, s.conds, s.keys = others, append(s.filters, input), plan.Conjuncts(conds...), keys
}

// spansTables reports whether a condition in a source's own words is not about exactly one input.
// The tables that it reads must stay side by side, to be sent to that source together.
func spansTables(cond plan.Expr, inputs []plan.Node) bool {
	return plan.SourceOf(cond) != "" && !slices.ContainsFunc(inputs, func(n plan.Node) bool {
		own := plan.SetOf(n)
		return own.Touches(cond) && own.Covers(cond)
	})
}

// staysInOneDatabase reports whether n reads one PostgreSQL source at most. Across sources,
// a join can send keys either way or run at a source, while EXISTS only takes keys in.
func staysInOneDatabase(n plan.Node) bool {
	source, stays := "", true
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Source != "" {
			stays = stays && scan.Table.SQL != "" && (source == "" || source == scan.Table.Source)
			source = scan.Table.Source
		}
	}, func(plan.Expr) {})
	return stays
}
