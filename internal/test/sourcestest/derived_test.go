package sourcestest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

const twoFiles = prefixes + `sources: {a: a.csv, b: {file: b.csv, decimal: ",", encoding: cp1251}}
mappings:
  - {name: staff, source: a, columns: {id: bigint, secret: text}, head: ":p/{id} :name {name} ."}
  - {name: pay, source: b, columns: {id: bigint, amount: numeric}, head: ":p/{id} :paid {amount} ."}
`

func TestMappingsOverMappings(t *testing.T) {
	server := gatewaytest.Start(t, map[string]string{
		"a.csv": "id,name,secret\n1,Ann,x\n2,Bo,y\n", "b.csv": "id;amount\n1;1.000\n1;0,5\n3;7\n",
		"risgw.yaml": twoFiles + `
  - {name: rich, sql: "SELECT id, 0.1::real AS share FROM mapping.totals WHERE total > 100", head: ":p/{id} :owns [ :share {share} ] ."}
  - name: totals
    sql: |
      SELECT id, upper(name)::varchar AS shout, sum(amount) AS total, count(amount)::int AS n
      FROM mapping.staff LEFT JOIN mapping.pay USING (id) GROUP BY id, name -- one row each
    head: ":p/{id} :shout {shout} ; :total {total} ; :payments {n} ."
`})
	conn := server.Connect(t)
	expect(t, conn, "SELECT * FROM mapping.totals", "1|ANN|1000.5|2", "2|BO|∅|0")
	expect(t, conn, "SELECT id FROM mapping.totals WHERE n < 1 AND shout > 'B'", "2")
	expect(t, conn, "SELECT count(*) FROM mapping.totals", "2")
	expect(t, conn, ris("SELECT ?n ?s { ?p :name ?n ; :owns [ :share ?s ] }"), "Ann|0.1")

	const head = ", head: ':p/{id} a :C .'}\n"
	for mappings, want := range map[string]string{
		"  - {name: x, sql: SELECT id FROM mapping.y" + head + "  - {name: y, sql: SELECT id FROM mapping.x" + head: `risgw.yaml:8: mapping "y": mappings read each other in a cycle: x → y → x`,
		"  - {name: x, sql: SELECT id FROM mapping.x" + head:                                                        "cycle: x → x",
		"  - {name: x, sql: SELECT id FROM mapping.nobody" + head:                                                   `no mapping is named "nobody"`,
		"  - {name: x, sql: SELECT secret AS id FROM mapping.staff" + head:                                          `column "secret" does not exist`,
		"  - {name: x, sql: 'SELECT id FROM mapping.staff, class.c'" + head:                                         "only the tables mapping.NAME",
		"  - {name: x, sql: \"SELECT id FROM mapping.staff, ris_query('ASK {}')\"" + head:                           "only the tables mapping.NAME",
		"  - {name: x, sql: \"SELECT current_setting('data_directory') AS id FROM mapping.staff\"" + head:           "only the tables mapping.NAME",
	} {
		if err := server.Reload(t, map[string]string{"risgw.yaml": twoFiles + "\n" + mappings}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%sgot %v, want %s", mappings, err, want)
		}
	}
}
