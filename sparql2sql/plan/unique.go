package plan

import "slices"

// IsUnique reports whether keys prove that no two rows of n agree on exprs.
func IsUnique(n Node, exprs []Expr) bool {
	known := ColSet{}
	for _, e := range exprs {
		known.learn(e)
	}
	return known.determine(n)
}

// learn adds the columns whose values follow from that of e.
func (s ColSet) learn(e Expr) {
	switch e := e.(type) {
	case *Col:
		s[e] = true
	case *Call:
		if e.Flags&Injective != 0 {
			for _, arg := range e.Args {
				s.learn(arg)
			}
		}
	}
}

// determine reports whether the values of s leave at most one row of n, and adds the columns that they settle.
func (s ColSet) determine(n Node) bool {
	if !s.identifies(n) {
		return false
	}
	for _, col := range Outputs(n) {
		s[col] = true
	}
	return true
}

func (s ColSet) identifies(n Node) bool {
	switch n := n.(type) {
	case *Scan:
		return slices.ContainsFunc(n.Table.Keys, func(key []int) bool {
			return !slices.ContainsFunc(key, func(column int) bool { return !s[n.Cols[column]] })
		})
	case *Join:
		return s.determineAll(n.Inputs, n.Conds)
	case *LeftJoin:
		return s.determine(n.Left) && s.identifiesPartner(n)
	case *Extend:
		for _, def := range n.Defs {
			if s[def.Col] {
				s.learn(def.Expr)
			}
		}
		return s.determine(n.Input)
	case *Slice:
		return n.Limit == 0 || n.Limit == 1 || s.determine(n.Input)
	case *Group:
		inside := ColSet{}
		for _, key := range n.Keys {
			if s[key.Col] {
				inside.learn(key.Expr)
			}
		}
		return inside.determine(n.Input) ||
			!slices.ContainsFunc(n.Keys, func(key Def) bool { return !s[key.Col] && !inside.settles(key.Expr) })
	case *Union:
		return n.Unique && s.holdsAll(n.Cols)
	default:
		return s.holdsAll(Outputs(n))
	}
}

// identifiesPartner works on a copy of s: what the conditions say holds only where there is a partner.
func (s ColSet) identifiesPartner(j *LeftJoin) bool {
	matched := make(ColSet, len(s))
	for col := range s {
		matched[col] = true
	}
	return matched.determineAll([]Node{j.Right}, j.Conds)
}

// HasOnePartner reports whether a row on the left meets at most one on the right.
func (j *LeftJoin) HasOnePartner() bool { return SetOf(j.Left).identifiesPartner(j) }

// IsSingle reports whether, for given values of the known columns, at most one row of n meets the conditions.
func IsSingle(n Node, conds []Expr, known ColSet) bool {
	return known.identifiesPartner(&LeftJoin{Right: n, Conds: conds})
}

func (s ColSet) holdsAll(cols []*Col) bool {
	return !slices.ContainsFunc(cols, func(c *Col) bool { return !s[c] })
}

func (s ColSet) settles(e Expr) bool { return s.Covers(e) && !IsVolatile(e) }

func (s ColSet) determineAll(inputs []Node, conds []Expr) bool {
	open := slices.Clone(inputs)
	for size := -1; size != len(s) && len(open) > 0; {
		size = len(s)
		for _, cond := range conds {
			if equal, ok := As(cond, OpEqual); ok {
				for side, arg := range equal.Args {
					if s.settles(arg) {
						s.learn(equal.Args[1-side])
					}
				}
			}
		}
		open = slices.DeleteFunc(open, s.determine)
	}
	return len(open) == 0
}
