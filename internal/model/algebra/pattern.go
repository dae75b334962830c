package algebra

import "github.com/risgw/risgw/internal/model/rdf"

// Pattern is a graph pattern or a solution modifier.
type Pattern interface{ pattern() }

type (
	// BGP is a basic graph pattern. Without triples it has one empty solution.
	BGP struct{ Triples []Triple }

	// Path matches a property path that no BGP can express. Links, inverses and
	// sequences at the top of a path are already triples (section 18.2.2.4).
	Path struct {
		S    Node
		Path PathExpr
		O    Node
	}

	// Join keeps the merges of compatible solutions.
	Join struct{ Left, Right Pattern }

	// LeftJoin is OPTIONAL. Cond may be nil.
	LeftJoin struct {
		Left, Right Pattern
		Cond        Expr
	}

	// Union concatenates the solutions of two or more patterns.
	Union struct{ Branches []Pattern }

	// Minus drops the solutions of Left that agree with one of Right on a shared variable.
	Minus struct{ Left, Right Pattern }

	// Filter keeps the solutions for which Cond is true.
	Filter struct {
		Input Pattern
		Cond  Expr
	}

	// Extend binds a variable, and leaves it unbound where Expr is an error.
	Extend struct {
		Input Pattern
		Var   string
		Expr  Expr
	}

	// Graph matches Input in a named graph.
	Graph struct {
		Name  Node
		Input Pattern
	}

	// Values is inline data. A zero term is UNDEF.
	Values struct {
		Vars []string
		Rows [][]rdf.Term
	}

	// Service sends Input to another endpoint.
	Service struct {
		Endpoint Node
		Silent   bool
		Input    Pattern
		Nests    bool // Input holds another Service
	}

	// Group binds Keys and each aggregate's variable, once for each group. A
	// grouping expression is an Extend beneath it. Without keys there is always one group.
	Group struct {
		Input      Pattern
		Keys       []string
		Aggregates []Aggregate
	}

	// Select orders, projects, removes duplicates and slices, in that order. It is a
	// whole query or a subquery. Its select expressions are Extends beneath it.
	Select struct {
		Input    Pattern
		Order    []OrderKey
		Vars     []string
		Distinct bool // REDUCED leaves it false
		Offset   int64
		Limit    int64 // NoLimit when absent
	}
)

// NoLimit is the Limit of a Select that has none.
const NoLimit = -1

// Aggregate is one set function of a Group.
type Aggregate struct {
	Var       string
	Func      string // COUNT, SUM, AVG, MIN, MAX, SAMPLE or GROUP_CONCAT
	Distinct  bool
	Arg       Expr   // nil for COUNT(*)
	Separator string // GROUP_CONCAT; a space unless the query gives one
}

// OrderKey is one condition of ORDER BY.
type OrderKey struct {
	Expr       Expr
	Descending bool
}

func (*BGP) pattern()      {}
func (*Path) pattern()     {}
func (*Join) pattern()     {}
func (*LeftJoin) pattern() {}
func (*Union) pattern()    {}
func (*Minus) pattern()    {}
func (*Filter) pattern()   {}
func (*Extend) pattern()   {}
func (*Graph) pattern()    {}
func (*Values) pattern()   {}
func (*Service) pattern()  {}
func (*Group) pattern()    {}
func (*Select) pattern()   {}
