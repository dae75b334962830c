package shape

import (
	"slices"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
)

// Classes groups the indexes of shapes so that no term is built in two groups.
func Classes(shapes []*Shape) [][]int {
	return Components(len(shapes), func(i, j int) bool { return Overlap(shapes[i], shapes[j]) })
}

// Components returns the connected components of a symmetric relation on 0 to n-1, in order of their first members.
func Components(n int, linked func(i, j int) bool) [][]int {
	var components [][]int
	seen := make([]bool, n)
	for first := range n {
		if seen[first] {
			continue
		}
		members := []int{first}
		for next := 0; next < len(members); next++ {
			for j := first + 1; j < n; j++ {
				if !seen[j] && linked(members[next], j) {
					seen[j] = true
					members = append(members, j)
				}
			}
		}
		slices.Sort(members)
		components = append(components, members)
	}
	return components
}

// Generalize returns one shape that builds every term of a class, and for
// each member how that shape's arguments are made from the member's own.
func Generalize(class []*Shape) (*Shape, [][]Text) {
	first := class[0]
	args := make([][]Text, len(class))
	switch {
	case !slices.ContainsFunc(class, func(s *Shape) bool { return s.key != first.key }):
		for i := range class {
			for arg := range first.Types {
				args[i] = append(args[i], argument(arg))
			}
		}
		return first, args
	case first.Kind == Literal:
		return generalizeLiterals(class)
	case slices.ContainsFunc(class, func(s *Shape) bool { return !s.IsTemplate() }):
		for i, s := range class {
			args[i] = []Text{s.Text}
		}
		return AnyIRI, args
	}
	b := newBuilder(first.Kind, first.separators)
	for at, own := range first.segments {
		differs := slices.ContainsFunc(class, func(s *Shape) bool {
			other := s.segments[at]
			return !slices.Equal(own.Parts, other.Parts) ||
				!slices.EqualFunc(own.Args, other.Args, func(i, j int) bool { return first.Types[i] == s.Types[j] })
		})
		if differs {
			b.collapse("", "")
		} else {
			b.keep(own, first.Types)
		}
		for i, s := range class {
			if differs {
				args[i] = append(args[i], s.segments[at].Text)
				continue
			}
			for _, arg := range s.segments[at].Args {
				args[i] = append(args[i], argument(arg))
			}
		}
	}
	return b.shape(), args
}

func generalizeLiterals(class []*Shape) (*Shape, [][]Text) {
	first := class[0]
	common, valid := first.Types[0], true
	var dynamic *Shape
	for _, s := range class {
		valid = valid && s.Valid
		if s.isDynamic() {
			dynamic = s
		}
		if t := s.Types[0]; t != common && isExact(t) && isExact(common) {
			common = schema.Numeric
		} else if t != common {
			common = schema.Text
		}
	}
	args := make([][]Text, len(class))
	for i, s := range class {
		args[i] = []Text{argument(0)}
		if s.isDynamic() {
			args[i] = append(args[i], argument(1))
		} else if dynamic != nil {
			tag, _ := dynamic.tagOf(s.Datatype, s.Lang)
			args[i] = append(args[i], constant(tag))
		}
	}
	switch {
	case dynamic != nil:
		return dynamic, args
	case first.Datatype == rdf.LangString:
		return Tagged(first.Lang, common), args
	}
	return Typed(first.Datatype, common, valid), args
}
