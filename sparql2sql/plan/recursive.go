package plan

import "slices"

// Works returns the nodes through which the step reads the rows that were added last.
func (r *Recursive) Works() []*Work { return worksIn(r.Step.Input) }

func worksIn(n Node) []*Work {
	switch n := n.(type) {
	case *Work:
		return []*Work{n}
	case *Recursive:
		return nil
	}
	var works []*Work
	for _, input := range Inputs(n) {
		works = append(works, worksIn(input)...)
	}
	return works
}

// Carries reports whether every step leaves a column as the base gave it.
func (r *Recursive) Carries(column int) bool {
	return carries(r.Step.Input, r.Step.Exprs[column], column)
}

func carries(n Node, e Expr, column int) bool {
	col, _ := e.(*Col)
	if u, ok := n.(*Union); ok {
		at := slices.Index(u.Cols, col)
		return at >= 0 && !slices.ContainsFunc(u.Branches, func(b Branch) bool { return !carries(b.Input, b.Exprs[at], column) })
	}
	inputs, _ := Parts(n)
	return slices.ContainsFunc(inputs, func(input Node) bool {
		work, ok := input.(*Work)
		return ok && work.Cols[column] == col
	})
}
