package sparql2sql

import (
	"maps"
	"slices"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/shape"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Past these sizes a pattern is left whole, which costs speed and never answers.
const (
	mostParts      = 16   // of one variable
	mostSplits     = 64   // parts tried for one query
	mostSplitViews = 2000 // in the query so far, and in the parts
)

// splitByShape translates a pattern once for each template of a variable that it joins on.
//
//	before: (staff ∪ student) ⟕ (staff ∪ student), on the text of ?person
//	after:  (staff ⟕ staff) ∪ (student ⟕ student), each on its keys
//
// Only the second can use an index, or read an optional part from the row that it already has.
func (c *compiler) splitByShape(p algebra.Pattern, s scope) relation {
	before := *c
	whole := c.pattern(p, s)
	for _, name := range whole.vars.names() {
		classes := s.useful(name, whole.vars[name]).classes()
		if len(classes) < 2 || len(classes) > mostParts || c.splits+len(classes) > mostSplits || operandsWith(p, name) < 2 ||
			c.err != nil || c.size+(c.size-before.size)*len(classes) > mostSplitViews || !c.mayRepeat(whole.node) {
			continue
		}
		// The parts are compiled aside: what the query explains and notices is that of the whole.
		aside := before
		aside.splits, aside.rewritings, aside.notices = c.splits+len(classes), nil, nil
		split, disjoint := aside.parts(p, s, name, classes)
		if c.splits = aside.splits; disjoint && aside.err == nil && isNoWorse(split, whole) {
			c.size, c.fresh = aside.size, max(c.fresh, aside.fresh)
			return split
		}
	}
	return whole
}

// parts unites the solutions in which a variable has a shape of each class in turn.
// It reports false if a part binds it in a way that does not tell the class.
func (c *compiler) parts(p algebra.Pattern, s scope, name string, classes [][]*shape.Shape) (relation, bool) {
	parts, first, last := make([]relation, len(classes)), c.fresh, c.fresh
	for i, class := range classes {
		narrow := s
		narrow.wanted = map[string][]*shape.Shape{}
		maps.Copy(narrow.wanted, s.wanted)
		narrow.wanted[name], c.fresh = class, first
		parts[i], last = c.splitByShape(p, narrow).restrict(name, overlaps(class)), max(last, c.fresh)
		others := slices.Concat(slices.Concat(classes[:i]...), slices.Concat(classes[i+1:]...))
		if slices.ContainsFunc(parts[i].vars[name].alts, overlaps(others)) {
			return relation{}, false
		}
	}
	c.fresh = last
	return unionOf(parts, true), true
}

// useful returns a variable's value for the solutions that are wanted.
func (s scope) useful(name string, v value) value {
	if shapes, restricted := s.wanted[name]; restricted {
		return newValue(v.certain, v.keep(overlaps(shapes)).alts...)
	}
	return v
}

// overlaps returns a test of whether an alternative may build a term that one of some shapes does.
func overlaps(shapes []*shape.Shape) func(alt) bool {
	return func(a alt) bool {
		return slices.ContainsFunc(shapes, func(s *shape.Shape) bool { return shape.Overlap(a.Shape, s) })
	}
}

// classes sorts the shapes of a value that is always bound into lists that have no term in common.
func (v value) classes() [][]*shape.Shape {
	if !v.certain || len(v.alts) < 2 || len(v.alts) > mostShapes {
		return nil
	}
	shapes := shapesOf([]value{v})
	var classes [][]*shape.Shape
	for _, members := range shape.Classes(shapes) {
		class := make([]*shape.Shape, len(members))
		for i, member := range members {
			class[i] = shapes[member]
		}
		classes = append(classes, class)
	}
	return classes
}

// operandsWith counts the patterns that p joins, in any way, and that mention a variable.
func operandsWith(pattern algebra.Pattern, name string) int {
	switch p := pattern.(type) {
	case *algebra.Join:
		return operandsWith(p.Left, name) + operandsWith(p.Right, name)
	case *algebra.LeftJoin:
		return operandsWith(p.Left, name) + operandsWith(p.Right, name)
	case *algebra.Minus:
		return operandsWith(p.Left, name) + operandsWith(p.Right, name)
	case *algebra.Filter:
		return operandsWith(p.Input, name) + subqueriesWith(p.Cond, name)
	case *algebra.Extend:
		return operandsWith(p.Input, name) + subqueriesWith(p.Expr, name)
	}
	own := &census{mentions: map[string]int{}}
	own.pattern(pattern)
	return min(own.mentions[name], 1)
}

func subqueriesWith(expr algebra.Expr, name string) (n int) {
	switch e := expr.(type) {
	case *algebra.Exists:
		return operandsWith(e.Pattern, name)
	case *algebra.Call:
		for _, arg := range e.Args {
			n += subqueriesWith(arg, name)
		}
	}
	return n
}

// mayRepeat reports whether reading n twice gives the same rows twice, and asks no endpoint again.
func (c *compiler) mayRepeat(n plan.Node) bool {
	repeats := !c.census.volatile && !c.asksService
	plan.Walk(n, func(n plan.Node) {
		_, isCut := n.(*plan.Slice)
		repeats = repeats && !isCut
	}, nil)
	return repeats
}

// isNoWorse reports whether the parts give columns of the same types as the whole, and read little more.
// Whatever does not depend on the variable is read once for each part.
func isNoWorse(split, whole relation) bool {
	for name, v := range whole.vars {
		if w := split.vars[name]; columnType(v.keep(isNamed)) != columnType(w.keep(isNamed)) {
			return false
		}
	}
	return rowsRead(split.node) <= 1.5*rowsRead(whole.node)
}

// rowsRead adds up the sizes of the sources' tables beneath n.
func rowsRead(n plan.Node) (rows float64) {
	const unknownSize = 1000
	plan.Walk(n, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Source != "" && scan.Table.Rows > 0 {
			rows += scan.Table.Rows
		} else if ok && scan.Table.Source != "" {
			rows += unknownSize
		}
	}, nil)
	return rows
}
