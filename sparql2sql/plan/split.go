package plan

import "slices"

// Combined returns the aggregate that makes the value of another from its values over the parts of a group.
func Combined(aggregate, part Expr) (Expr, bool) {
	call, ok := aggregate.(*Call)
	if !ok || combiners[call.Func] == nil || !IsMovable(call) {
		return nil, false
	}
	return combiners[call.Func].Of(part), true
}

// Split returns two groups that do the work of one. The first has new columns, and may be computed over
// any parts of g's input. The second combines the rows of all parts into g's columns; its Input is the first.
//
//	before: Group(k; count(*), count(DISTINCT v))
//	after:  Group(k; sum_counts(n), count(DISTINCT v))(Group(k, v; n = count(*)))
//
// It fails for an aggregate that needs a group's rows together, such as one that sorts them.
func Split(g *Group) (partial, final *Group, ok bool) {
	partial = &Group{Input: g.Input}
	final = &Group{Input: partial, Streams: g.Streams}
	for _, key := range g.Keys {
		if !IsMovable(key.Expr) {
			return nil, nil, false
		}
		final.Keys = append(final.Keys, Def{key.Col, partial.Key(key.Col.Name, key.Expr)})
	}
	for _, def := range g.Aggregates {
		if distinct, isDistinct := CallOf(def.Expr, CountDistinct); isDistinct && IsMovable(distinct) {
			final.Aggregates = append(final.Aggregates, Def{def.Col, CountDistinct.Of(partial.Key("value", distinct.Args[0]))})
			continue
		}
		part := Define("part", def.Expr)
		whole, combines := Combined(def.Expr, part.Col)
		if !combines {
			return nil, nil, false
		}
		partial.Aggregates = append(partial.Aggregates, part)
		final.Aggregates = append(final.Aggregates, Def{def.Col, whole})
	}
	return partial, final, true
}

// Key returns the column of a key of a group that is still being built, and adds the key if it is new.
func (g *Group) Key(name string, e Expr) *Col {
	if at := slices.IndexFunc(g.Keys, func(key Def) bool { return Same(key.Expr, e) }); at >= 0 {
		return g.Keys[at].Col
	}
	key := Define(name, e)
	g.Keys = append(g.Keys, key)
	return key.Col
}
