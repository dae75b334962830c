package plan_test

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var sale = &schema.Table{Source: "db", Name: "sale", SQL: "sale", Columns: []schema.Column{{Name: "shop"}, {Name: "units", Type: schema.Int}}}

func all(n plan.Node) *plan.Query {
	q := &plan.Query{Branch: plan.Branch{Input: n, Exprs: plan.ColExprs(plan.Outputs(n))}}
	for _, col := range plan.Outputs(n) {
		q.Names = append(q.Names, col.Name)
	}
	return q
}

func TestValidateNamesEachKindOfFault(t *testing.T) {
	a, b := plan.NewScan(sale), plan.NewScan(sale)
	absOfText := plan.Substitute(plan.Abs.Of(b.Cols[1]), map[*plan.Col]plan.Expr{b.Cols[1]: a.Cols[0]})
	for want, n := range map[string]plan.Node{
		"read where it is not defined": plan.Filter(a, plan.NotNull(b.Cols[0])),
		"two inputs of a join define":  plan.NewJoin([]plan.Node{a, a}),
		"a condition is boolean":       plan.Filter(a, a.Cols[1]),
		"outside the aggregates":       &plan.Extend{Input: a, Defs: []plan.Def{plan.Define("n", plan.CountRows.Of())}},
		"is no aggregate":              &plan.Group{Input: a, Aggregates: []plan.Def{plan.Define("n", plan.Abs.Of(a.Cols[1]))}},
		"1 expressions for 2 columns":  &plan.Union{Cols: b.Cols, Branches: []plan.Branch{{Input: a, Exprs: []plan.Expr{a.Cols[0]}}}},
		"no recursion":                 &plan.Work{Cols: a.Cols},
		"other types than it takes":    plan.Filter(a, plan.Less(absOfText, a.Cols[1])),
	} {
		if err := all(n).Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	correlated := plan.Filter(a, plan.NewExists(plan.Filter(b, plan.Equal(a.Cols[0], b.Cols[0]))))
	if err := all(correlated).Validate(); err != nil {
		t.Error(err)
	}
}

func TestSplitAndCopy(t *testing.T) {
	scan := plan.NewScan(sale)
	g := &plan.Group{Input: scan, Keys: []plan.Def{plan.Define("store", scan.Cols[0])}, Aggregates: []plan.Def{
		plan.Define("rows", plan.CountRows.Of()), plan.Define("sizes", plan.CountDistinct.Of(scan.Cols[1])), plan.Define("most", plan.Max.Of(scan.Cols[1])),
	}}
	_, final, _ := plan.Split(g)
	const want = `Query store = store#2, rows = rows, sizes = sizes, most = most
  Group [store#2 = store] rows = sum_counts(part), sizes = count_distinct(value), most = max(part#2)
    Group [store = shop, value = units] part = count_rows(), part#2 = max(units)
      Scan db.sale(shop, units)`
	copied, _ := plan.Copy(final)
	for _, n := range []plan.Node{final, copied} {
		if got := all(n).Tree(); got != want {
			t.Errorf("got\n%s", got)
		}
	}
	if err := all(plan.NewJoin([]plan.Node{final, copied})).Validate(); err != nil {
		t.Error(err)
	}
	g.Aggregates = []plan.Def{plan.Define("list", plan.Flagged(0, schema.Text, "string_agg($1, ',')", scan.Cols[0]))}
	if _, _, ok := plan.Split(g); ok {
		t.Error("an aggregate that is only text was split")
	}
}
