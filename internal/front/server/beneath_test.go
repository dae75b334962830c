package server_test

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

const payroll = `
prefixes: {"": "http://example.org/"}
sources: {f: staff.csv}
mappings:
  - {name: staff, source: f, columns: {id: bigint, pay: bigint}, unique: [[id]], not_null: [id], head: ":s/{id} :name {name} ; :pay {pay} ."}
views:
  v: SELECT ?name ?pay { ?p :name ?name ; :pay ?pay FILTER(!STRSTARTS(?name, "ceo")) }
users:
  low: {password: "low!", tables: [v]}
`

func TestNothingFromBeneathAViewIsShownToARestrictedUser(t *testing.T) {
	told := func(hiddenRows string) string {
		f := &fixture{t: t, Server: gatewaytest.Start(t, map[string]string{"risgw.yaml": payroll, "staff.csv": "id,name,pay\n1,ann,10\n" + hiddenRows})}
		c := f.as("low")
		var all []string
		for _, text := range []string{
			"TABLE v", "EXPLAIN TABLE v", "EXPLAIN ANALYZE TABLE v",
			"EXPLAIN ANALYZE SELECT * FROM v WHERE name = 'ceo' AND pay > 500", "EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM v WHERE name = 'ceo' AND pay > 500",
			"EXPLAIN (ANALYZE, TIMING OFF, SUMMARY OFF, COSTS OFF) SELECT * FROM v, (SELECT pg_backend_pid()) p WHERE name = 'ceo' AND pay > 500",
		} {
			outcome, failed := c.outcome(text)
			if failed {
				t.Errorf("%s: %s", text, outcome)
			}
			all = append(all, outcome)
		}
		if plan := all[1]; strings.Contains(plan, "ceo") || strings.Contains(plan, "staff") {
			t.Errorf("the plan shows the view's definition:\n%s", plan)
		}
		return strings.Join(all, "\n")
	}
	if poor, rich := told("2,ceo,1\n"), told("2,ceo,731234\n3,ceo2,unknown\n"); poor != rich {
		t.Errorf("hidden rows change what the user is told:\n%s\n--- against ---\n%s", poor, rich)
	}
}

func TestARestrictedUserCannotCountRowsInTheMetrics(t *testing.T) {
	f := start(t, users+`  scraper: {password: "scraper!", tables: []}`, nil)
	f.as("kiosk").expect("SELECT count(*) FROM names", "2")
	f.expectHTTP(200, "risgw_source_rows_total", "scraper:scraper!", "/metrics")
	if status, text := f.get("kiosk:kiosk!", "/metrics"); status != 200 || strings.Contains(text, "risgw_source_rows") || !strings.Contains(text, "risgw_clients") {
		t.Errorf("got %d:\n%s", status, text)
	}
}
