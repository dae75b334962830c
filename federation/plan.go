package federation

import (
	"slices"
	"sync"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Plan is an optimised query with what placement must know of it. It is safe for concurrent use.
type Plan struct {
	query *plan.Query
	// Of the query's outputs, the first are the relation's columns and the next are keys that
	// the statement compares. The others are never written, and serve Statement.Joins.
	columns, keys int
	profile
	// written holds the SQL of a plan that runs whole at a site, by its style.
	written sync.Map
}

// NewPlan prepares a query to be run any number of times.
func NewPlan(q *plan.Query, columns, keys int) *Plan {
	return &Plan{query: q, columns: columns, keys: keys, profile: profileOf(q.Root())}
}

// A profile sums up a part of a plan.
type profile struct {
	tables  []*schema.Table
	sources []string // in order of first use
	// unicode is set if it changes case, and computes if it does more than compare columns for equality.
	unicode, computes bool
	// readsDigits is set if it turns a float into digits, which extra_float_digits could cut short.
	readsDigits bool
	// guarded is set if it reads a table with a column that is not safe to compute for every row.
	guarded bool
	// unstable is set if running it twice may give different rows.
	unstable bool
	// volatile is set if it computes a random value, and groups if it has a grouping.
	volatile, groups bool
	// spatial is set if it has a function that needs PostGIS.
	spatial bool
	// version is the least server_version_num that has all its functions, or 0.
	version int
	// inRecursion is set if it reads the work table of a recursion around it.
	inRecursion bool
}

func profileOf(n plan.Node) profile {
	var p profile
	seen, open := map[*schema.Table]bool{}, 0
	use := func(source string) {
		if source != "" && !slices.Contains(p.sources, source) {
			p.sources = append(p.sources, source)
		}
	}
	plan.Walk(n, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			if !seen[n.Table] {
				seen[n.Table], p.tables = true, append(p.tables, n.Table)
				use(n.Table.Source)
				p.guarded = p.guarded || slices.ContainsFunc(n.Table.Columns, func(c schema.Column) bool { return c.Guarded })
			}
		case *plan.Slice:
			p.unstable, p.computes = true, true
		case *plan.Group:
			p.groups = true
		case *plan.Recursive:
			open -= len(n.Works())
		case *plan.Work:
			open++
		}
	}, func(e plan.Expr) {
		call, ok := e.(*plan.Call)
		if !ok {
			return
		}
		use(call.Source)
		p.unicode = p.unicode || call.Op == plan.OpUnicode
		p.volatile = p.volatile || call.Flags&plan.Volatile != 0
		p.spatial = p.spatial || call.Flags&plan.NeedsPostGIS != 0
		if call.Func != nil {
			p.version = max(p.version, call.Func.LeastVersion())
		}
		for _, arg := range call.Args {
			isOrder := call.Op == plan.OpLess || call.Op == plan.OpLessEqual
			p.computes = p.computes || call.Op == plan.OpFunc || call.Op == plan.OpSQL && call.Source == "" || isOrder && arg.Type() == schema.Text
			p.readsDigits = p.readsDigits || arg.Type() == schema.Float && (call.T == schema.Text || call.T == schema.Numeric)
		}
	})
	p.unstable = p.unstable || p.volatile
	p.inRecursion = open > 0
	return p
}

func profileOfCondition(cond plan.Expr) profile {
	return profileOf(&plan.Join{Conds: []plan.Expr{cond}})
}

// within reports whether nothing but one source is read.
func (p profile) within(source string) bool {
	return len(p.sources) == 0 || len(p.sources) == 1 && p.sources[0] == source
}
