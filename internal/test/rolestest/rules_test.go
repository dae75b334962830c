package rolestest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const itemRows = `(1, 7, 'Ann', '2024-01-31'), (2, 7, 'ann', '2024-02-01'), (3, 8, 'Émile', '2024-03-01'), (4, NULL, 'it''s', NULL)`

// items has the same rows in four sources, each with its own idea of text.
func items(t *testing.T) map[string]string {
	t.Helper()
	const create = "CREATE TABLE item (id int PRIMARY KEY, tenant int, owner varchar(9), due date); INSERT INTO item VALUES " + itemRows
	const columns = "columns: {id: bigint, tenant: bigint, owner: text, due: date}"
	system := fmt.Sprintf(`
prefixes: {"": "e:"}
sources: {pg: %q, my: %q, docs: %q, file: items.csv}
users: {ann: {password: open-sesame, role: r, attributes: {one: 7, odd: ["07", "8", "x"], names: ["it's", "a\"b", "Ann"], like: ["A%%"]}}}
mappings:
`, pgtest.DatabaseWith(t, "TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'", create), mysqltest.Database(t, create),
		mongotest.Database(t, map[string]string{"item": `[{"id": 1, "tenant": 7, "owner": "Ann", "due": "2024-01-31"},
			{"id": 2, "tenant": 7, "owner": "ann", "due": "2024-02-01"}, {"id": 3, "tenant": 8, "owner": "Émile", "due": "2024-03-01"}, {"id": 4, "owner": "it's"}]`}))
	for source, body := range map[string]string{"pg": "sql: SELECT * FROM item", "my": "sql: SELECT * FROM item", "docs": "collection: item, " + columns, "file": columns} {
		system += fmt.Sprintf("  - {name: %s, source: %[1]s, %s, head: ':%[1]s/{id} :owner {owner} ; :due {due} .'}\n", source, body)
	}
	return map[string]string{"risgw.yaml": system, "items.csv": "id,tenant,owner,due\n1,7,Ann,2024-01-31\n2,7,ann,2024-02-01\n3,8,Émile,2024-03-01\n4,,it's,\n"}
}

func TestARuleMeansTheSameOnEverySource(t *testing.T) {
	files := items(t)
	system := files["risgw.yaml"]
	files["risgw.yaml"] += "roles: {r: {}}"
	s := gatewaytest.Start(t, files)
	ann := as(t, s, "ann")
	ann.expect("SET TimeZone = 'America/Lima'; SET DateStyle = 'SQL, DMY'; SELECT count(*) FROM property.owner", "0")
	give := func(rule string) error {
		return s.Reload(t, map[string]string{"risgw.yaml": system + `roles: {r: {"*": ` + rule + "}}"})
	}
	expect := func(rule, column, want string) {
		t.Helper()
		if err := give(rule); err != nil {
			t.Fatal(err)
		}
		for _, source := range []string{"pg", "my", "docs", "file"} {
			if got := strings.Join(ann.rows("SELECT "+column+" FROM mapping."+source+" ORDER BY 1"), " "); got != want {
				t.Errorf("%s on %s: got %q, want %q", rule, source, got, want)
			}
		}
	}
	for condition, want := range map[string]string{
		"tenant::text = ANY (ris_attribute('odd'))":                    "3",
		"tenant = ANY (ris_attribute('odd')::int[])":                   "1 2 3",
		"(ris_attribute('one'))[1]::int = tenant":                      "1 2",
		"owner = (ris_attribute('names'))[3]":                          "1",
		"owner = (ris_attribute('names'))[4]":                          "",
		"owner = ANY (ris_attribute('names'))":                         "1 4",
		"owner = ANY (ris_attribute('absent'))":                        "",
		"NOT tenant::text = ANY (ris_attribute('one'))":                "3",
		"NOT owner = (ris_attribute('absent'))[1]":                     "",
		"owner = current_user OR tenant IS NULL":                       "2 4",
		"lower(owner) IN (current_user, 'émile')":                      "1 2 3",
		"owner LIKE ANY (ris_attribute('like')) -- ) OR (true":         "1",
		"'8' = ANY (ris_attribute('odd')) AND owner < 'a'":             "1",
		"initcap(owner) BETWEEN 'J' AND 'ÿ' OR owner = '$1 %s'":        "3",
		"due < '2024-02-01' OR due::text = '2024-03-01'":               "1 3",
		"due + tenant::int > date '2024-02-07' AND due < current_date": "2 3",
		"due::timestamptz = timestamptz '2024-02-01 00:00+00'":         "2",
		"ris_attribute('names') && ARRAY[owner::text] AND id % 2 = 0":  "4",
	} {
		expect(fmt.Sprintf("{rows: %q}", condition), "id", want)
	}
	expect(`{rows: "tenant = 7", columns: {owner: "left(owner, 1) || current_user"}}`, "owner", "Aann aann")
	expect(`{rows: "id < 3", columns: {id: "md5(id::text)"}}`, "left(id, 4)", "c4ca c81e")
	expect(`{rows: "id < 3", columns: {due: "date_trunc('month', due)"}}`, "due", "01/01/2024 01/02/2024")
	expect(`{rows: "id <> 3", columns: {id: "6 / (3 - id)"}}`, "id", "-6 3 6")
	expect(`{rows: "id = 1", columns: {owner: "owner::int::text"}}`, "owner", "22P02 a value could not be computed  "+
		"The details are withheld from a user with limited rights, as they may show a hidden value.")

	for rule, says := range map[string]string{
		`{rows: "tenant = ANY (ris_attribute('one'))"}`: "operator does not exist",
		`{rows: "tenant"}`:                               "boolean",
		`{rows: "true) OR (true"}`:                       "parentheses",
		`{rows: "id IN (SELECT 1)"}`:                     "subquery",
		`{rows: "random() < 0.5"}`:                       "random",
		`{rows: "count(*) > 0"}`:                         "aggregate",
		`{rows: "owner = current_setting('app.owner')"}`: "built-in functions",
		`{rows: "owner = ANY (ris_attribute(owner))"}`:   "in single quotes",
		`{columns: {due: "md5(owner)"}}`:                 "of type date",
	} {
		if err := give(rule); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want a fault with %q", rule, err, says)
		}
	}
}

func TestAnEndpointIsReadOnlyThroughItsMappings(t *testing.T) {
	address := endpointtest.Start(t, `<e:a> <e:name> "Al" ; <e:pay> 5 . <e:b> <e:name> "Bo" ; <e:pay> 6 .`)
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(`
prefixes: {"": "e:"}
sources: {far: %q}
mappings: [{name: people, source: far, sparql: "SELECT * { ?s :name ?name ; :pay ?pay }", head: "{s} :name {name} ; :pay {pay} ."}]
roles: {r: {people: {rows: "name = 'Al'", columns: {pay: null}}}}
users: {ann: {password: open-sesame, role: r}}`, address)})
	ann := as(t, s, "ann")
	ann.expect("SELECT * FROM ris_query('SELECT * { ?s ?p ?o }')", "e:a|e:name|Al")
	ann.expect("SELECT s, name, pay FROM mapping.people", "e:a|Al|")
	ann.expect("SELECT * FROM ris_query('SELECT * { SERVICE <"+address+"> { ?s ?p ?o } }')", "error 42501")
}

func TestAHiddenSourceMayBeDown(t *testing.T) {
	docs := mongotest.Watch(t, mongotest.Database(t, map[string]string{"people": `[{"_id": 2}]`}))
	docs.Stop()
	s := gatewaytest.Start(t, map[string]string{"people.csv": "id,owner\n1,\n3,ann\n", "risgw.yaml": fmt.Sprintf(`
prefixes: {"": "e:"}
sources: {file: people.csv, docs: %q}
mappings:
  - {name: listed, source: file, columns: {owner: text}, head: ":person/{id} a :Person ."}
  - {name: unlisted, source: docs, collection: people, head: ":person/{_id} a :Person ."}
roles: {r: {listed: {rows: "coalesce(owner, '') = current_user"}}}
users: {ann: {password: open-sesame, role: r}, boss: {password: open-sesame}}
http: {anonymous: r}`, docs.URL)})
	as(t, s, "boss").expect("SELECT iri FROM class.person", "error HV00")
	as(t, s, "ann").expect("SELECT iri FROM class.person", "e:person/3")
	if r := ask(t, s, "SELECT * { ?p a :Person }"); r.lines() != "" {
		t.Errorf("an anonymous client gets %v", r)
	}
}

func TestAThousandTenantsShareOnePlan(t *testing.T) {
	var tickets []string
	for i := range 50 {
		tickets = append(tickets, fmt.Sprintf(`{"_id": %d, "tenant": %d}`, i, i%25))
	}
	docs := mongotest.Watch(t, mongotest.Database(t, map[string]string{"tickets": "[" + strings.Join(tickets, ",") + "]"}))
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": fmt.Sprintf(`
prefixes: {"": "e:"}
sources: {db: %q, docs: %q}
mappings:
  - {name: sales, source: db, sql: SELECT * FROM sale, head: ":sale/{id} :amount {amount} ."}
  - {name: tickets, source: docs, collection: tickets, columns: {tenant: bigint}, head: ":ticket/{_id} a :Ticket ."}
roles: {tenant: {"*": {rows: "tenant::text = ANY (ris_attribute('tenant'))"}}}
users: {ann: {password: open-sesame, role: tenant, attributes: {tenant: 3}}}`,
		pgtest.Database(t, "CREATE TABLE sale (id int PRIMARY KEY, tenant int, amount int)"), docs.URL)})

	var first *prepare.Relation
	for tenant := range 1000 {
		system, err := s.Gateway.SystemFor(&access.User{Name: fmt.Sprint("u", tenant), Role: "tenant", Attributes: map[string][]string{"tenant": {fmt.Sprint(tenant)}}})
		if err != nil {
			t.Fatal(err)
		}
		relation, err := system.Relation(t.Context(), prepare.Request{SPARQL: "SELECT ?a { :sale/1 :amount ?a }"})
		if err != nil {
			t.Fatal(err)
		}
		if first != nil {
			if &relation.Columns != &first.Columns { // which lie in the plan
				t.Fatalf("tenant %d has a plan of its own", tenant)
			}
			continue
		}
		first = relation
		lines, err := system.Explain(t.Context(), prepare.Statement{Relations: []*prepare.Relation{relation}}, false)
		if sent := strings.Join(lines, "\n"); err != nil || !strings.Contains(sent, "tenant = $1") || strings.Contains(sent, "OFFSET") {
			t.Errorf("the source is sent %s, %v", sent, err)
		}
	}
	docs.Take()
	as(t, s, "ann").expect("SELECT iri FROM class.ticket ORDER BY 1", "e:ticket/28 e:ticket/3")
	if traffic := docs.Take(); traffic.Documents != 2 {
		t.Errorf("%d documents have moved for %s", traffic.Documents, traffic.Pipelines)
	}
}
