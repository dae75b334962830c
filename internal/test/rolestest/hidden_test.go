package rolestest

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the property test")
	seeds     = flag.Uint64("seeds", 1, "how many seeds the property test tries")
)

const firm = `
prefixes: {"": "e:", obda: "https://w3id.org/obda/vocabulary#"}
sources: {db: %q, docs: %q, visits: visits.csv}
ontology: ontology.ttl
facts: facts.ttl
mappings:
  - name: staff
    source: db
    sql: SELECT * FROM staff
    head: ":staff/{id} a :Employee ; :name {name} ; :salary {salary} ; :email {email} ; :born {born} ; :boss :staff/{boss} ; :badge [ :serial {id} ] ."
  - {name: codes, source: db, sql: "SELECT id, tenant, code::int AS number FROM staff", head: ":staff/{id} :number {number} ."}
  - {name: sales, source: db, sql: "SELECT * FROM sale", head: ":sale/{id} :seller :staff/{seller} ; :amount {amount} ; :memo {memo} ."}
  - {name: bonuses, source: db, sql: "SELECT id, salary FROM staff WHERE salary > 0", head: ":staff/{id} a :Rewarded ; :bonus {salary} ."}
  - {name: aliases, source: db, sql: "SELECT * FROM alias", head: ":staff/{id} obda:isCanonicalIRIOf :login/{login} ."}
  - name: tickets
    source: docs
    collection: tickets
    columns: {tenant: bigint, hours: bigint, pin: bigint}
    head: ":ticket/{_id} :owner :login/{login} ; :hours {hours} ; :pin {pin} ."
  - {name: visits, source: visits, columns: {staff: bigint, tenant: bigint, km: bigint}, head: ":staff/{staff} a :Traveller ; :km {km} ."}
  - {name: totals, sql: "SELECT seller, sum(amount) AS total FROM mapping.sales GROUP BY 1", head: ":staff/{seller} :total {total} .", refresh: 1h}
  - {name: desks, source: db, sql: "SELECT id, tenant, name, salary FROM staff", head: ":desk/{id} :label {name} ; :cost {salary} .", refresh: 1h}
views:
  teams: SELECT ?boss (COUNT(*) AS ?n) { [] :boss ?boss } GROUP BY ?boss
  revenue: {sql: "SELECT seller, sum(amount) AS amount, max(memo) AS memo FROM class.sale GROUP BY 1", refresh: 1h}
  mileage: {sql: "SELECT iri, email, (SELECT sum(object) FROM property.km WHERE subject = iri) AS km FROM class.employee"}
  stars: {sparql: "SELECT ?x { ?x a :Rewarded }", refresh: 1h}
users:
  boss: {password: open-sesame, admin: true}
  ann: {password: open-sesame, role: tenant, attributes: {tenant: 1}}
roles:
  tenant:
    "*": {rows: "tenant::text = ANY (ris_attribute('tenant'))"}
    staff:
      rows: tenant = (ris_attribute('tenant'))[1]::int
      columns: {salary: null, email: "split_part(email, '@', 2)", born: "date_trunc('year', born)"}
    sales: {rows: "tenant = 1 AND amount %% 7 <> 0 AND current_user <> 'nobody'"}
    tickets: {rows: "tenant = ANY (ris_attribute('tenant')::bigint[])", columns: {pin: "0"}}
    desks: {rows: tenant = 1, columns: {salary: null}}
    bonuses: none
    totals: all
`

const firmOntology = `@prefix : <e:> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
:Employee rdfs:subClassOf :Person . :Traveller rdfs:subClassOf :Person . :Rewarded rdfs:subClassOf :Person .
:boss rdfs:range :Manager . :seller rdfs:domain :Sale ; rdfs:range :Seller . :owner rdfs:range :Person .
:Manager rdfs:subClassOf [ owl:onProperty :heads ; owl:someValuesFrom :Team ] .`

// A world is the content of all sources.
type world struct {
	staff, sales, aliases, tickets, visits []string
	facts                                  string
}

// newWorld takes what ann sees from one seed, and all else from another. With hidden nil, it is only what she sees.
func newWorld(shown, hidden *rand.Rand) world {
	const own = 6 // the staff of her tenant
	var w world
	secret := func(masked, format string, most int) string {
		if hidden == nil {
			return masked
		}
		return fmt.Sprintf(format, 1+hidden.IntN(most))
	}
	for id := 1; id <= own; id++ {
		born := fmt.Sprint(1970+shown.IntN(3), secret("-01-01 00:00Z", "-12-%d 23:30Z", 31))
		email := secret("", "hush%d@", 99) + fmt.Sprintf("d%d.org", shown.IntN(3))
		w.staff = append(w.staff, fmt.Sprintf("(%d, 1, '%d', %s, '%s', '%s', %d, '%d')", id, shown.IntN(50), secret("NULL", "%d", 9000), email, born, 1+shown.IntN(own), shown.IntN(9)))
		w.sales = append(w.sales, fmt.Sprintf("(%d, 1, %d, %d, '%d')", id, 1+shown.IntN(own), 1+shown.IntN(6), shown.IntN(9)))
		w.tickets = append(w.tickets, fmt.Sprintf(`{"_id": %d, "tenant": 1, "login": "l%d", "hours": %d, "pin": %s}`, id, shown.IntN(4), shown.IntN(9), secret("0", `"hush%d"`, 9)))
		w.visits = append(w.visits, fmt.Sprintf("%d,1,%d", 1+shown.IntN(2*own), shown.IntN(99)))
	}
	w.aliases = []string{"('l0', 1, 1)", "('l1', 2, 1)"}
	if hidden == nil {
		return w
	}
	// Hidden rows point at shown ones, and hold values that make casts, divisions and conversions fail.
	for id, last := own+1, own+2+hidden.IntN(40); id <= last; id++ {
		w.staff = append(w.staff, fmt.Sprintf("(%d, 2, 'hush%d', 0, 'hush', 'infinity', %d, 'hush')", id, hidden.IntN(9), 1+hidden.IntN(own)))
		w.sales = append(w.sales, fmt.Sprintf("(%d, %d, %d, %d, 'hush')", id, 1+hidden.IntN(2), 1+hidden.IntN(id), 7*hidden.IntN(3)))
		w.tickets = append(w.tickets, fmt.Sprintf(`{"_id": %d, "tenant": 2, "login": "l%d", "hours": "hush%d"}`, id, hidden.IntN(4), id))
		w.visits = append(w.visits, fmt.Sprintf("%d,2,hush%d", 1+hidden.IntN(own), id))
	}
	w.aliases = append(w.aliases, fmt.Sprintf("('l%d', %d, 2)", 2+hidden.IntN(2), 1+hidden.IntN(own)))
	w.facts = fmt.Sprintf(`<e:staff/%d> a <e:Traveller> ; <e:km> %d .`, 1+hidden.IntN(own), hidden.IntN(99))
	return w
}

func (w world) serve(t *testing.T) *gatewaytest.Server {
	t.Helper()
	db := pgtest.Database(t, `
		CREATE TABLE staff (id int PRIMARY KEY, tenant int, name text NOT NULL, salary int, email text, born timestamptz, boss int REFERENCES staff, code text);
		CREATE TABLE sale (id int PRIMARY KEY, tenant int, seller int NOT NULL REFERENCES staff, amount int, memo text);
		CREATE TABLE alias (login text PRIMARY KEY, id int, tenant int);
		INSERT INTO staff VALUES `+strings.Join(w.staff, ", ")+`;
		INSERT INTO sale VALUES `+strings.Join(w.sales, ", ")+`;
		INSERT INTO alias VALUES `+strings.Join(w.aliases, ", ")+`; ANALYZE`)
	docs := mongotest.Database(t, map[string]string{"tickets": "[" + strings.Join(w.tickets, ",") + "]"})
	return gatewaytest.Start(t, map[string]string{
		"risgw.yaml": fmt.Sprintf(firm, db, docs), "ontology.ttl": firmOntology, "facts.ttl": w.facts,
		"visits.csv": "staff,tenant,km\n" + strings.Join(w.visits, "\n") + "\n",
	})
}

// answered are statements whose answer must be what anyone gets from only the rows and values that ann sees.
var answered = []string{
	"TABLE class.employee", "TABLE class.person", "TABLE class.manager", "TABLE class.seller", "TABLE class.rewarded", "TABLE class.sale",
	"TABLE mapping.staff", "TABLE mapping.tickets", "TABLE mapping.totals", "TABLE property.owner", "TABLE property.km", "TABLE teams",
	"TABLE revenue", "TABLE mileage", "TABLE stars", "TABLE mapping.desks", "SELECT count(*) FROM property.label WHERE object::int > 5",
	"CREATE TEMP VIEW mine AS SELECT iri, salary, email FROM class.employee; TABLE mine",
	"SELECT count(*), max(salary), min(email) FROM class.employee",
	"SELECT iri FROM class.employee WHERE salary > 0 OR email LIKE 'hush%'",
	"SELECT iri FROM class.employee WHERE name::int > 10",
	"SELECT subject FROM property.number WHERE object = 3",
	"SELECT count(*) FROM class.sale WHERE 100 / amount > 20 AND memo::int >= 0",
	"SELECT s.iri, (SELECT sum(1 / amount) FROM class.sale WHERE seller = s.iri AND memo::int < 5) FROM class.seller s",
	"SELECT e.email, sum(h.object) FROM class.employee e JOIN property.owner o ON o.object = e.iri JOIN property.hours h USING (subject) GROUP BY 1",
	"SELECT object FROM property.amount ORDER BY 1 DESC LIMIT 2",
	"SELECT iri FROM class.employee WHERE iri = 'e:staff/7'",
	"SELECT count(pg_typeof(name)) FROM class.employee",
	"SET TimeZone = 'Pacific/Kiritimati'; SET DateStyle = German; SELECT iri, born FROM class.employee",
	"RESET ALL; SELECT property, value, mapping, axioms FROM ris_lineage(':staff/1')",
}

// observed are further statements, whose errors and plans must tell nothing either.
var observed = []string{
	"SELECT email::int FROM class.employee WHERE iri = 'e:staff/1'",
	"EXPLAIN SELECT * FROM class.employee", "EXPLAIN ANALYZE SELECT * FROM property.hours WHERE object > 3",
	"EXPLAIN (ANALYZE, TIMING false, SUMMARY false) SELECT pg_typeof(object) FROM property.km",
	"SELECT * FROM ris_explain('ASK { ?s :km 3 }')", "SELECT * FROM ris_query('ASK { ?s :km 3 }', strategy => 'mat')",
	"SELECT ris_refresh()", "TABLE ris.copy", "TABLE ris.copies", "TABLE ris.mappings", "TABLE ris.columns", "SELECT * FROM ris_lineage(':staff/2')",
	"SELECT sum(seq_tup_read) FROM pg_stat_all_tables", "SELECT sum(tup_fetched) FROM pg_stat_database",
	"SELECT relname, n_live_tup FROM pg_stat_user_tables WHERE schemaname = 'class'",
}

// randomQuery joins a few patterns in the ways of SPARQL.
func randomQuery(r *rand.Rand) string {
	patterns := []string{
		"?x a :Person", "?x a :Manager", "?x a :Seller", "?x :heads []", "?x :boss ?y", "?y :boss+ ?x", "?x :salary ?y", "?x :bonus ?y", "?x :email ?y",
		"?x :number ?y", "?y :seller ?x", "?y :owner ?x", "?x :km ?y", "?x :total ?y", "?x :badge/:serial ?y", "?x ^:owner/:pin ?y", "?x a ?y", "?x ?p ?y",
	}
	pick := func() string { return patterns[r.IntN(len(patterns))] }
	where := pick()
	for i := range r.IntN(3) {
		next := strings.NewReplacer("?y", fmt.Sprint("?z", i), "?p", fmt.Sprint("?p", i)).Replace(pick())
		where = fmt.Sprintf([]string{"%s . %s", "%s OPTIONAL { %s }", "%s MINUS { %s }", "%s FILTER NOT EXISTS { %s }", "{ %s } UNION { %s }"}[r.IntN(5)], where, next)
	}
	return fmt.Sprintf([]string{"SELECT * { %s }", "SELECT ?x (COUNT(*) AS ?n) { %s } GROUP BY ?x", "ASK { %s }"}[r.IntN(3)], where)
}

func sorted(lines []string) string { return strings.Join(slices.Sorted(slices.Values(lines)), "\n") }

// An observation is a question, and all that came back.
type observation struct{ question, outcome string }

func answersOf(c *client, queries []string) (all []observation) {
	statements := slices.Clone(answered)
	for i, query := range queries {
		strategy := []string{"rew-c", "rew-ca", "rew"}[i%3]
		statements = append(statements, fmt.Sprintf("SELECT * FROM ris_query(%s, strategy => '%s')", quote.Literal(query), strategy))
	}
	for _, statement := range statements {
		all = append(all, observation{statement, sorted(c.rows(statement))})
	}
	return all
}

// times also matches the random mark by which the workbench notices a reload.
var times = regexp.MustCompile(`"(milliseconds|version)":[^,}]*`)

// observe returns what ann learns beside her answers.
func observe(t *testing.T, s *gatewaytest.Server, c *client, queries []string) (all []observation) {
	t.Helper()
	for _, statement := range observed {
		all = append(all, observation{statement, sorted(c.rows(statement))})
	}
	all = append(all, observation{"notices", sorted(c.notices)})
	add := func(question string, r reply) {
		body := sorted(strings.Split(times.ReplaceAllString(r.body, ""), "\n"))
		all = append(all, observation{question, fmt.Sprint(r.status, r.header.Values("Risgw-Notice"), body)})
	}
	post := func(path string, body map[string]any) {
		text, _ := json.Marshal(body)
		add(path+" "+string(text), send(t, http.MethodPost, s.HTTP+path, string(text),
			"user", "ann", "Content-Type", "application/json", "Accept", "application/json, text/event-stream"))
	}
	tool := func(name string, arguments map[string]any) {
		post("/mcp", map[string]any{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": map[string]any{"name": name, "arguments": arguments}})
	}
	for _, query := range queries {
		add(query, ask(t, s, query, "user", "ann"))
	}
	for _, query := range []string{"SELECT (SUM(?h) AS ?n) { [] :hours ?h }", "SELECT * { :staff/1 :bonus ?b ; :km ?k }", "SELECT ?k { [] :km ?k } ORDER BY ?k"} {
		for _, route := range []string{"run", "check", "steps", "plan", "why"} {
			post("/api/"+route, map[string]any{"language": "sparql", "text": query})
		}
		tool("query", map[string]any{"sparql": query})
		tool("explain", map[string]any{"sparql": query})
	}
	tool("search", map[string]any{})
	tool("describe", map[string]any{"name": "class.rewarded"})
	for _, path := range []string{"/api/catalog", "/api/mappings", "/api/status"} {
		add(path, send(t, http.MethodGet, s.HTTP+path, "", "user", "ann"))
	}
	if metrics := send(t, http.MethodGet, s.HTTP+"/metrics", "", "user", "ann").body; strings.Contains(metrics, "_rows") {
		t.Errorf("the metrics tell of a source:\n%s", metrics)
	}
	return all
}

func compare(t *testing.T, what string, got, want []observation) {
	t.Helper()
	for i, o := range got {
		if o != want[i] || strings.Contains(o.outcome, "hush") || strings.Contains(o.outcome, "XX000") {
			t.Errorf("%s: %s\n%.1500s\nagainst\n%.1500s", what, o.question, o.outcome, want[i].outcome)
		}
	}
}

// Two worlds that differ only in what a user may not see look the same to that user,
// and give the answers that an administrator gets from a world that has nothing else.
func TestHiddenDataChangesNothing(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := func(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, stream)) }
			queries, r := make([]string, 24), random(0)
			for i := range queries {
				queries[i] = randomQuery(r)
			}
			want := answersOf(as(t, newWorld(random(1), nil).serve(t), "boss"), queries)
			var seen [2][]observation
			for i := range seen {
				s := newWorld(random(1), random(uint64(2+i))).serve(t)
				// Whatever the administrator has been shown is in the caches by now.
				as(t, s, "boss").rows("TABLE class.person; TABLE teams; TABLE mapping.totals; TABLE mapping.tickets; TABLE revenue; TABLE stars")
				ann := as(t, s, "ann")
				compare(t, "an answer is wrong", answersOf(ann, queries), want)
				seen[i] = observe(t, s, ann, queries[:8])
			}
			compare(t, "the worlds differ", seen[0], seen[1])
			if *verbose {
				for _, o := range slices.Concat(want, seen[0]) {
					t.Logf("%s\n%.300s", o.question, o.outcome)
				}
			}
		})
	}
}

var verbose = flag.Bool("show", false, "print what the property test observes")
