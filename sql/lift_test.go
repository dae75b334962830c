package sql_test

import (
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
	"github.com/risgw/risgw/sql"
)

func TestAnExpressionIsLiftedWithItsCastsOrNotAtAll(t *testing.T) {
	types := map[string]schema.Type{"n": schema.Int, "price": schema.Numeric, "x": schema.Float, "word": schema.Text, "day": schema.Date, "at": schema.TimestampTZ}
	column := func(node *pg.Node) plan.Expr {
		if fields := pgsql.Names(node.GetColumnRef().GetFields()); len(fields) == 1 {
			return plan.Named(types[fields[0]], fields[0])
		}
		return nil
	}
	for text, want := range map[string]string{
		"n = '5'":                           "n = 5",
		"n < 2.5":                           "n::numeric < '2.5'::numeric",
		"n >= 2.0":                          "2 <= n",
		"price * 1.50":                      "price * '1.50'::numeric",
		"x < price":                         "x < (price::double precision) raises",
		"n / 5 + 1":                         "(n::bigint / 5)::bigint + 1 raises",
		"n NOT IN (1, 2, NULL)":             "NOT (NULL::boolean OR n IN (1, 2))",
		"word ILIKE 'A%'":                   `(lower(word COLLATE u) COLLATE "default") LIKE 'a%'::text`,
		"word ~ '^a[b-d]+$'":                `word COLLATE "C" ~ '^a[b-d]+$'::text`,
		"at >= '2024-01-01T02:00:00+02:00'": "'2024-01-01 00:00:00+00'::timestamptz <= at",
		"day = timestamp '2024-01-01'":      "day = '2024-01-01'::date",
		"NULL":                              "NULL::boolean",

		"at >= '2024-01-01'": "", "at::date": "", "at > now()": "", "md5(word)": "", `word LIKE 'a\'`: "", `word ~ '\w'`: "", "word ~ '('": "",
		"word::int": "", "price::numeric(5, 2)": "", "n = $1": "", "sum(n)": "", `upper(word COLLATE "C")`: "",
	} {
		script, err := pgsql.Parse("SELECT " + text)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if e, ok := sql.LiftExpression(script.Statements[0].Stmt.GetSelectStmt().TargetList[0].GetResTarget().Val, schema.Bool, column); ok {
			query := &plan.Query{Branch: plan.Branch{Input: plan.Unit, Exprs: []plan.Expr{e}}, Names: []string{"v"}}
			got = strings.TrimSuffix(strings.TrimPrefix(query.SQL(plan.Dialect{Unicode: "u"}), "SELECT "), " AS v")
			if plan.CanRaise(e) {
				got += " raises"
			}
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}
