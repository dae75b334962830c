package plan

// Copy returns n with new columns in the place of those that it defines, so that one plan can hold both.
// Substitute with the map restates an expression over n as one over the copy.
func Copy(n Node) (Node, map[*Col]Expr) {
	c := copier{}
	return c.node(n), c
}

type copier map[*Col]Expr

func (c copier) col(old *Col) *Col {
	fresh := *old
	c[old] = &fresh
	return &fresh
}

func (c copier) def(d Def) Def { return Def{c.col(d.Col), d.Expr} }

func (c copier) node(n Node) Node {
	switch n := n.(type) {
	case *Scan:
		return &Scan{Table: n.Table, Cols: each(n.Cols, c.col)}
	case *Work:
		return &Work{Cols: each(n.Cols, c.col)}
	case *Join, *LeftJoin, *Slice:
		return Map(n, c.node, c.expr)
	}
	copied := Map(n, c.node, c.expr)
	switch n := copied.(type) {
	case *Extend:
		n.Defs = each(n.Defs, c.def)
	case *Group:
		n.Keys, n.Aggregates = each(n.Keys, c.def), each(n.Aggregates, c.def)
	case *Union:
		n.Cols = each(n.Cols, c.col)
	case *Recursive:
		n.Cols = each(n.Cols, c.col)
	}
	return copied
}

func (c copier) expr(e Expr) Expr {
	return Replace(e, func(leaf Expr) Expr {
		switch leaf := leaf.(type) {
		case *Col:
			if fresh := c[leaf]; fresh != nil {
				return fresh
			}
		case *Exists:
			return &Exists{c.node(leaf.Input)}
		}
		return leaf
	})
}
