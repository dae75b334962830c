package algebra

// Variables returns the variables that are in scope of a pattern (section 18.2.1),
// hidden ones included, in order of first appearance in the tree.
func Variables(p Pattern) []string {
	c := collector{seen: map[string]bool{}}
	c.visit(p)
	return c.names
}

type collector struct {
	names []string
	seen  map[string]bool
}

// add skips the empty name, which is that of a constant.
func (c *collector) add(names ...string) {
	for _, name := range names {
		if name != "" && !c.seen[name] {
			c.seen[name] = true
			c.names = append(c.names, name)
		}
	}
}

func (c *collector) visit(pattern Pattern) {
	switch p := pattern.(type) {
	case *BGP:
		for _, t := range p.Triples {
			c.add(t.S.Var, t.P.Var, t.O.Var)
		}
	case *Path:
		c.add(p.S.Var, p.O.Var)
	case *Join:
		c.visit(p.Left)
		c.visit(p.Right)
	case *LeftJoin:
		c.visit(p.Left)
		c.visit(p.Right)
	case *Union:
		for _, branch := range p.Branches {
			c.visit(branch)
		}
	case *Minus:
		c.visit(p.Left)
	case *Filter:
		c.visit(p.Input)
	case *Extend:
		c.visit(p.Input)
		c.add(p.Var)
	case *Graph:
		c.add(p.Name.Var)
		c.visit(p.Input)
	case *Values:
		c.add(p.Vars...)
	case *Service:
		c.add(p.Endpoint.Var)
		c.visit(p.Input)
	case *Group:
		c.add(p.Keys...)
		for _, a := range p.Aggregates {
			c.add(a.Var)
		}
	case *Select:
		c.add(p.Vars...)
	}
}
