package plan

import "slices"

// Inputs returns the nodes directly beneath n, but for those inside its expressions.
func Inputs(n Node) []Node {
	switch n := n.(type) {
	case *Join:
		return n.Inputs
	case *LeftJoin:
		return []Node{n.Left, n.Right}
	case *Extend:
		return []Node{n.Input}
	case *Group:
		return []Node{n.Input}
	case *Slice:
		return []Node{n.Input}
	case *Recursive:
		return []Node{n.Base.Input, n.Step.Input}
	case *Union:
		inputs := make([]Node, len(n.Branches))
		for i, b := range n.Branches {
			inputs[i] = b.Input
		}
		return inputs
	}
	return nil
}

// Exprs returns the expressions of n itself.
func Exprs(n Node) []Expr {
	var exprs []Expr
	switch n := n.(type) {
	case *Join:
		return n.Conds
	case *LeftJoin:
		return n.Conds
	case *Extend:
		return ExprsOf(n.Defs)
	case *Group:
		return append(ExprsOf(n.Keys), ExprsOf(n.Aggregates)...)
	case *Recursive:
		return slices.Concat(n.Base.Exprs, n.Step.Exprs)
	case *Slice:
		for _, key := range n.Order {
			exprs = append(exprs, key.Expr)
		}
	case *Union:
		for _, b := range n.Branches {
			exprs = append(exprs, b.Exprs...)
		}
	}
	return exprs
}

// ExprsOf returns the expressions of definitions.
func ExprsOf(defs []Def) []Expr {
	exprs := make([]Expr, len(defs))
	for i, def := range defs {
		exprs[i] = def.Expr
	}
	return exprs
}

// Map returns n with its inputs replaced, from left to right, and then its expressions.
// A nil function changes nothing.
func Map(n Node, input func(Node) Node, expr func(Expr) Expr) Node {
	if input == nil {
		input = func(n Node) Node { return n }
	}
	if expr == nil {
		expr = func(e Expr) Expr { return e }
	}
	def := func(d Def) Def { return Def{d.Col, expr(d.Expr)} }
	branch := func(b Branch) Branch { return Branch{input(b.Input), each(b.Exprs, expr)} }
	switch n := n.(type) {
	case *Join:
		return NewJoin(each(n.Inputs, input), each(n.Conds, expr)...)
	case *LeftJoin:
		return &LeftJoin{input(n.Left), input(n.Right), Conjuncts(each(n.Conds, expr)...)}
	case *Extend:
		return &Extend{input(n.Input), each(n.Defs, def), n.Fence}
	case *Group:
		return &Group{input(n.Input), each(n.Keys, def), each(n.Aggregates, def), n.Streams}
	case *Union:
		return &Union{n.Cols, each(n.Branches, branch), n.Unique}
	case *Recursive:
		return &Recursive{n.Cols, branch(n.Base), branch(n.Step)}
	case *Slice:
		order := func(o Order) Order { return Order{expr(o.Expr), o.Descending, o.NotNull, o.NullIsGreatest} }
		return &Slice{input(n.Input), each(n.Order, order), n.Offset, n.Limit}
	}
	return n
}

func each[T any](items []T, f func(T) T) []T {
	mapped := make([]T, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return mapped
}

// Replace rebuilds e with what f returns for its leaves: columns, constants, parameters and subqueries.
func Replace(e Expr, f func(Expr) Expr) Expr {
	call, ok := e.(*Call)
	if !ok {
		return f(e)
	}
	var args []Expr
	for i, arg := range call.Args {
		if replaced := Replace(arg, f); replaced != arg {
			if args == nil {
				args = slices.Clone(call.Args)
			}
			args[i] = replaced
		}
	}
	if args == nil {
		return e
	}
	return call.with(args)
}

// MapArgs applies c's operator to what f returns for each of its arguments.
func MapArgs(c *Call, f func(Expr) Expr) Expr { return c.with(each(c.Args, f)) }

// Substitute replaces columns in e, also inside its subqueries.
func Substitute(e Expr, by map[*Col]Expr) Expr {
	return Replace(e, func(leaf Expr) Expr {
		switch leaf := leaf.(type) {
		case *Col:
			if replacement := by[leaf]; replacement != nil {
				return replacement
			}
		case *Exists:
			return NewExists(substituteIn(leaf.Input, by))
		}
		return leaf
	})
}

func substituteIn(n Node, by map[*Col]Expr) Node {
	return Map(n, func(input Node) Node { return substituteIn(input, by) }, func(e Expr) Expr { return Substitute(e, by) })
}

// Has reports whether a part of e, outside its subqueries, passes a test.
func Has(e Expr, test func(Expr) bool) bool {
	if test(e) {
		return true
	}
	call, ok := e.(*Call)
	return ok && slices.ContainsFunc(call.Args, func(arg Expr) bool { return Has(arg, test) })
}

// Walk visits every node and every part of every expression beneath n, subqueries included. Either function may be nil.
func Walk(n Node, node func(Node), expr func(Expr)) {
	if node != nil {
		node(n)
	}
	for _, input := range Inputs(n) {
		Walk(input, node, expr)
	}
	for _, e := range Exprs(n) {
		walkExpr(e, node, expr)
	}
}

func walkExpr(e Expr, node func(Node), expr func(Expr)) {
	if expr != nil {
		expr(e)
	}
	switch e := e.(type) {
	case *Call:
		for _, arg := range e.Args {
			walkExpr(arg, node, expr)
		}
	case *Exists:
		Walk(e.Input, node, expr)
	}
}

// Root returns a node that stands for the whole query, for functions that take one.
func (q *Query) Root() Node { return &Union{Branches: []Branch{q.Branch}} }

// EachCol visits the columns that e reads from outside itself.
func EachCol(e Expr, visit func(*Col)) {
	switch e := e.(type) {
	case *Col:
		visit(e)
	case *Call:
		for _, arg := range e.Args {
			EachCol(arg, visit)
		}
	case *Exists:
		for col := range Free(e.Input) {
			visit(col)
		}
	}
}

// Free returns the columns that n reads and does not define.
func Free(n Node) ColSet {
	free, defined := ColSet{}, ColSet{}
	Walk(n, func(n Node) {
		var own []*Col
		switch n := n.(type) {
		case *Join, *LeftJoin, *Slice:
		case *Extend:
			own = colsOf(n.Defs)
		default:
			own = Outputs(n)
		}
		for _, col := range own {
			defined[col] = true
		}
	}, func(e Expr) {
		if col, ok := e.(*Col); ok {
			free[col] = true
		}
	})
	for col := range free {
		if defined[col] {
			delete(free, col)
		}
	}
	return free
}

// Uses counts how often each column is read.
type Uses map[*Col]int

// UsesIn returns the uses beneath n.
func UsesIn(n Node) Uses {
	uses := Uses{}
	Walk(n, nil, func(e Expr) {
		if col, ok := e.(*Col); ok {
			uses[col]++
		}
	})
	return uses
}

// Needed returns the columns of n that are read outside it, given the uses of the whole plan.
func (all Uses) Needed(n Node) []*Col {
	inside := UsesIn(n)
	return slices.DeleteFunc(slices.Clone(Outputs(n)), func(c *Col) bool { return all[c] <= inside[c] })
}

// InSubqueries applies f to the subqueries of e.
func InSubqueries(e Expr, f func(Node) Node) Expr {
	return Replace(e, func(leaf Expr) Expr {
		if exists, ok := leaf.(*Exists); ok {
			return NewExists(f(exists.Input))
		}
		return leaf
	})
}
