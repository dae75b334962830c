package acceptance

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// customers has two databases that disagree about some of them.
func customers(t *testing.T, keys string) system {
	return system{
		sources: map[string]string{
			"shop": pgtest.Database(t, `
				CREATE TABLE customer (id int PRIMARY KEY, email text, hash text);
				CREATE TABLE sale (id int PRIMARY KEY, customer int REFERENCES customer, day date, amount numeric, paid timestamptz);
				CREATE TABLE motto (customer int, lang text, words text);
				INSERT INTO customer VALUES (1, 'z@shop', 'secret'), (2, NULL, 'secret'), (3, 'c@shop', 'secret');
				INSERT INTO sale VALUES (10, 1, '2026-01-05', 10, '2026-01-05 23:30Z'), (11, 1, '2026-02-01', 2.5, '2026-02-01 10:00Z'), (12, 3, '2026-02-02', 10, NULL);
				INSERT INTO motto VALUES (1, 'de', 'Los'), (1, 'en-GB', 'Go'), (2, 'de', 'Halt'), (2, 'fr', 'Arrête'), (3, 'fr', 'Oui')`),
			"app": pgtest.Database(t, `
				CREATE TABLE profile (cid int PRIMARY KEY, email text);
				CREATE TABLE tag (cid int, tag text, score int);
				INSERT INTO profile VALUES (1, 'a@app'), (2, 'b@app');
				INSERT INTO tag VALUES (1, 'b', 10), (1, 'B', 9), (1, 'a "x", y', 9), (1, 'b', NULL), (2, 'NULL', NULL)`),
		},
		ontology: `
			:Customer rdfs:subClassOf :Party . :Party rdfs:subClassOf :Agent . :Robot a owl:Class . :unused a owl:ObjectProperty .
			:email a owl:FunctionalProperty ; rdfs:subPropertyOf :contact . :bought owl:inverseOf :buyer . :buyer rdfs:range :Buyer .`,
		facts: `<http://example.org/customer/3> :email "a@facts" .`,
		config: `
mappings:
  - {name: customers, source: shop, sql: TABLE customer, head: ":customer/{id} a :Customer ; :email {email} ."}
  - {name: sales, source: shop, sql: TABLE sale, head: ":sale/{id} a :Sale ; :buyer :customer/{customer} ; :day {day} ; :amount {amount} ; :paid {paid} . :customer/{customer} :paidAt {paid} ."}
  - {name: mottos, source: shop, sql: TABLE motto, head: ":customer/{customer} :motto {words}@{lang} ."}
  - {name: profiles, source: app, sql: TABLE profile, head: ":customer/{cid} :email {email} ."}
  - {name: tags, source: app, sql: TABLE tag, head: ":customer/{cid} :tag {tag} ; :score {score} ."}
` + keys,
	}
}

func TestTheKeyTablesShapesTables(t *testing.T) {
	t.Parallel()
	s := customers(t, "")
	c := serve(t, s)
	const tables = "SELECT string_agg(table_name, ',' ORDER BY table_name) FROM ris.tables WHERE table_name IN ('robot', 'unused', 'agent', 'contact')"
	c.expectInOrder(t, columnsOf("class.customer"), "iri text", "email text")
	c.expect(t, "SELECT email FROM customer", "a@app", "b@app", "a@facts")
	c.expect(t, tables, "agent,contact,robot,unused")
	everything := c.rows(t, terms("SELECT * { ?s ?p ?o }"))

	s.config += "tables: {only_mapped: true, arrays: true, languages: [en, de], prefer: [shop, app]}"
	c.reload(t, s.files())
	c.expect(t, terms("SELECT * { ?s ?p ?o }"), everything...)
	c.expect(t, tables, "agent,contact")
	c.expectInOrder(t, columnsOf("class.customer"),
		"iri text", "bought text[]", "contact text[]", "email text", "motto text", "paid_at timestamp with time zone[]", "score bigint[]", "tag text[]")
	c.expect(t, "SELECT iri, email, motto FROM customer", ":customer/1 z@shop Go", ":customer/2 b@app Halt", ":customer/3 c@shop -")
	c.expect(t, "SELECT iri FROM customer WHERE email = 'a@app'")
	c.expect(t, "SELECT tag, score, bought FROM customer", `{B,"a \"x\", y",b} {9,10} {:sale/10,:sale/11}`, `{"NULL"} {} {}`, "{} {} {:sale/12}")
	c.expect(t, "SELECT iri FROM customer WHERE 'b' = ANY (tag) AND score = '{9,10}'", ":customer/1")
	c.expect(t, "SELECT score, count(*) FROM customer GROUP BY 1", "{9,10} 1", "{} 2")
	c.expect(t, "SELECT count(*) FROM customer a JOIN customer b ON a.score = b.score", "5")
	c.expect(t, "SET DateStyle = SQL; SET TimeZone = 'Asia/Kolkata'; SELECT extract(epoch FROM paid_at[1])::bigint FROM customer WHERE paid_at <> '{}'", "1767655800")
	c.expect(t, "CREATE TEMP TABLE wanted AS SELECT 9 AS n; SELECT tag[1], cardinality(score) FROM customer, wanted WHERE n = ANY (score)", "B 2")
}

func TestADescribedClassKeepsThePlainName(t *testing.T) {
	t.Parallel()
	s := system{
		ontology: `<urn:shop:Person> rdfs:label "Person" ; rdfs:subClassOf <urn:foaf:Person> .`,
		facts:    `:ann a <urn:shop:Person> .`,
		config:   "\nprefixes: {foaf: 'urn:foaf:', shop: 'urn:shop:'}\n",
	}
	c := serve(t, s)
	const names = "SELECT table_name, iri FROM ris.tables"
	c.expect(t, names, "person urn:foaf:Person", "shop_person urn:shop:Person")
	s.config += "tables: {only_mapped: true}"
	c.reload(t, s.files())
	c.expect(t, names, "person urn:shop:Person", "foaf_person urn:foaf:Person")
}

func TestLineage(t *testing.T) {
	t.Parallel()
	s := customers(t, "")
	c := serve(t, s)
	lineage := func(args string) string {
		return `SELECT value, mapping, source, row_key, replace(axioms, E'\n', ', ') FROM ris_lineage(` + args + ")"
	}
	c.expectInOrder(t, lineage("'http://example.org/customer/1', ':email'"), `a@app profiles app {"cid": 1} -`, `z@shop customers shop {"id": 1} -`)
	c.expect(t, lineage("':customer/3', property => '<http://example.org/contact>'"),
		"a@facts facts - - :email rdfs:subPropertyOf :contact", `c@shop customers shop {"id": 3} :email rdfs:subPropertyOf :contact`)
	c.expect(t, lineage("':customer/3', 'a'"),
		`:Customer customers shop {"id": 3} -`, `:Party customers shop {"id": 3} :Customer rdfs:subClassOf :Party`,
		`:Agent customers shop {"id": 3} :Customer rdfs:subClassOf :Party, :Party rdfs:subClassOf :Agent`,
		`:Buyer sales shop {"id": 12} :buyer rdfs:range :Buyer`)
	c.expect(t, lineage("':customer/3', ':bought'"), `:sale/12 sales shop {"id": 12} :bought owl:inverseOf :buyer`)
	c.expect(t, lineage("':customer/2', ':tag'"), `NULL tags app {"cid": 2, "tag": "NULL", "score": null} -`)
	c.expect(t, lineage("':customer/9', ':email'"))
	c.expect(t, lineage("'urn:x:y', ':nothing'"))
	const all = "SELECT DISTINCT property, value FROM ris_lineage(':customer/1')"
	c.expect(t, all+" WHERE property NOT LIKE '%paidAt'", c.rows(t, query("SELECT ?p ?o { <http://example.org/customer/1> ?p ?o FILTER (?p != :paidAt) }"))...)
	c.expect(t, "PREPARE why AS SELECT mapping FROM ris_lineage($1, $2); EXECUTE why(':customer/2', ':email')", "profiles")
	if fault := c.fault(t, lineage("'customer 1', ':email'")); fault.Code != "22023" || !strings.Contains(fault.Message, "subject") {
		t.Error(fault)
	}
	c.expect(t, "SELECT column_name, mapping, source, source_columns, axioms FROM ris.columns WHERE schema_name = 'class' AND table_name = 'party'",
		"iri customers shop id :Customer rdfs:subClassOf :Party", "email customers shop email -", "email profiles app email -", "email facts - - -")

	t.Run("other names of the subject", func(t *testing.T) {
		for _, link := range []struct{ facts, keys string }{
			{":one owl:sameAs <http://example.org/customer/1> .", "same_as: true"},
			{":one <https://w3id.org/obda/vocabulary#isCanonicalIRIOf> <http://example.org/customer/1> .", ""},
		} {
			linked := s
			linked.facts, linked.config = link.facts, s.config+link.keys
			c.reload(t, linked.files())
			for _, name := range []string{":one", ":customer/1"} {
				c.expect(t, "SELECT value, mapping FROM ris_lineage('"+name+"', ':email')", "a@app profiles", "z@shop customers")
			}
		}
	})
}
