// Package plan is the relational plan: its nodes, its expressions, and their SQL.
//
// Columns hold raw source values; nothing here knows RDF. A node never changes once built.
// A column is identified by its pointer, is defined by one node, and may be read by any node
// above or to the right of that one, so a subquery is correlated by simply naming the column.
package plan

import (
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
)

// Node is a bag of rows.
type Node interface{ node() }

type (
	// Scan reads a table of a source, or the rows that the table holds itself.
	Scan struct {
		Table *schema.Table
		// Cols has a column for each of the table's. If the table reads any through
		// an expression, the columns as they are stored follow.
		Cols []*Col
	}

	// Join keeps the rows of a product for which every condition is true.
	// With one input it is a filter, and with none it has one row or no row.
	Join struct {
		Inputs []Node
		Conds  []Expr
	}

	// LeftJoin is SQL's.
	LeftJoin struct {
		Left, Right Node
		Conds       []Expr
	}

	// Extend adds computed columns. With Fence, its input is read and
	// they are computed once, before anything above looks at a row.
	Extend struct {
		Input Node
		Defs  []Def
		Fence bool
	}

	// Union concatenates branches.
	Union struct {
		Cols     []*Col
		Branches []Branch
		Unique   bool // no row comes twice
	}

	// Group has a row for each combination of keys, or without keys exactly one row.
	// Without aggregates it is DISTINCT.
	Group struct {
		Input            Node
		Keys, Aggregates []Def
		// Streams makes a DISTINCT give each row as soon as it is first seen.
		Streams bool
	}

	// Slice sorts and cuts. Its order is kept only at the root of a Query.
	Slice struct {
		Input         Node
		Order         []Order
		Offset, Limit int64 // a negative Limit is none
	}

	// Recursive is the least set that holds the rows of Base, and those that Step makes from it through a Work.
	Recursive struct {
		Cols       []*Col
		Base, Step Branch
	}

	// Work reads the rows that the nearest Recursive around it added last.
	Work struct{ Cols []*Col }
)

func (*Scan) node()      {}
func (*Join) node()      {}
func (*LeftJoin) node()  {}
func (*Extend) node()    {}
func (*Union) node()     {}
func (*Group) node()     {}
func (*Slice) node()     {}
func (*Recursive) node() {}
func (*Work) node()      {}

// Def defines a column.
type Def struct {
	Col  *Col
	Expr Expr
}

// Branch gives an expression for each column of a Union or a Recursive.
type Branch struct {
	Input Node
	Exprs []Expr
}

// Order is a sort key. NULL is less than any value, unless NullIsGreatest is set.
type Order struct {
	Expr           Expr
	Descending     bool
	NotNull        bool
	NullIsGreatest bool
}

// Query is a whole plan.
type Query struct {
	Branch
	Names []string
	// Fence keeps PostgreSQL from moving the conditions of a query around this one into it.
	Fence bool
	// IsJoined is set if a query around this one joins it to something.
	IsJoined bool
}

// NewScan returns a scan with new columns.
func NewScan(table *schema.Table) *Scan {
	n := len(table.Columns)
	if slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.Read != "" }) {
		n *= 2
	}
	s, cols := &Scan{Table: table, Cols: make([]*Col, n)}, make([]Col, n)
	for i := range cols {
		column := table.Columns[i%len(table.Columns)]
		cols[i] = Col{Name: column.Name, T: column.Type}
		s.Cols[i] = &cols[i]
	}
	return s
}

// Stored returns a column as the table stores it, for conditions in the source's own SQL.
func (s *Scan) Stored(column int) *Col {
	if s.Table.Columns[column].Read == "" {
		return s.Cols[column]
	}
	return s.Cols[len(s.Table.Columns)+column]
}

// Unit has one row and no columns. Empty has no row.
var (
	Unit  Node = &Join{}
	Empty Node = &Join{Conds: []Expr{False}}
)

// Filter returns the rows of n for which the conditions are true.
func Filter(n Node, conds ...Expr) Node { return NewJoin([]Node{n}, conds...) }

// NewJoin returns a Join into which the inputs that are joins themselves have been merged.
func NewJoin(inputs []Node, conds ...Expr) Node {
	j := &Join{}
	var all []Expr
	for _, input := range inputs {
		if inner, ok := input.(*Join); ok {
			j.Inputs, all = append(j.Inputs, inner.Inputs...), append(all, inner.Conds...)
		} else {
			j.Inputs = append(j.Inputs, input)
		}
	}
	if j.Conds = Conjuncts(append(all, conds...)...); len(j.Inputs) == 1 && len(j.Conds) == 0 {
		return j.Inputs[0]
	}
	return j
}

// IsEmpty reports whether n is a join whose condition is false.
func IsEmpty(n Node) bool {
	j, ok := n.(*Join)
	return ok && len(j.Conds) == 1 && j.Conds[0] == False
}

// Define returns a new column for an expression.
func Define(name string, e Expr) Def { return Def{&Col{Name: name, T: e.Type()}, e} }

// Outputs returns the columns of n.
func Outputs(n Node) []*Col {
	switch n := n.(type) {
	case *Scan:
		return n.Cols
	case *Union:
		return n.Cols
	case *Recursive:
		return n.Cols
	case *Work:
		return n.Cols
	case *Group:
		return slices.Concat(colsOf(n.Keys), colsOf(n.Aggregates))
	case *Extend:
		return slices.Concat(Outputs(n.Input), colsOf(n.Defs))
	}
	var cols []*Col
	for _, input := range Inputs(n) {
		cols = append(cols, Outputs(input)...)
	}
	return cols
}

func colsOf(defs []Def) []*Col {
	cols := make([]*Col, len(defs))
	for i, def := range defs {
		cols[i] = def.Col
	}
	return cols
}

// ColSet is a set of columns.
type ColSet map[*Col]bool

// SetOf returns the set of the columns of some nodes.
func SetOf(nodes ...Node) ColSet {
	set := ColSet{}
	for _, n := range nodes {
		for _, col := range Outputs(n) {
			set[col] = true
		}
	}
	return set
}

// Add adds the columns that expressions read.
func (s ColSet) Add(exprs ...Expr) {
	for _, e := range exprs {
		EachCol(e, func(c *Col) { s[c] = true })
	}
}

// Covers reports whether e reads no column outside s.
func (s ColSet) Covers(e Expr) bool {
	covered := true
	EachCol(e, func(c *Col) { covered = covered && s[c] })
	return covered
}

// Touches reports whether e reads a column of s.
func (s ColSet) Touches(e Expr) bool {
	touched := false
	EachCol(e, func(c *Col) { touched = touched || s[c] })
	return touched
}

// Partition splits conditions into those that pass a test and the others.
func Partition(conds []Expr, test func(Expr) bool) (passed, others []Expr) {
	for _, cond := range conds {
		if test(cond) {
			passed = append(passed, cond)
		} else {
			others = append(others, cond)
		}
	}
	return passed, others
}

// Connected splits off the first input with those that conditions link to it.
func Connected(inputs []Node, conds []Expr) (group, others []Node) {
	group, others = inputs[:1:1], inputs[1:]
	for {
		linking, _ := Partition(conds, SetOf(group...).Touches)
		at := slices.IndexFunc(others, func(n Node) bool { return slices.ContainsFunc(linking, SetOf(n).Touches) })
		if at < 0 {
			return group, others
		}
		group, others = append(group, others[at]), slices.Concat(others[:at], others[at+1:])
	}
}

// Parts returns the inputs and conditions of a Join, or any other node as the only input.
func Parts(n Node) ([]Node, []Expr) {
	if j, ok := n.(*Join); ok {
		return j.Inputs, j.Conds
	}
	return []Node{n}, nil
}
