package acceptance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func staff(t *testing.T) system {
	return system{
		sources: map[string]string{"hr": pgtest.Database(t, `
			CREATE TABLE team (id int PRIMARY KEY, title text NOT NULL);
			CREATE TABLE person (id int PRIMARY KEY, name text, born date, team int REFERENCES team, boss boolean);
			CREATE TABLE contact (person int, phone text, badge int);
			INSERT INTO team VALUES (1, 'Red'), (2, 'Blue');
			INSERT INTO person VALUES (1, 'Ada', '1990-01-02', 1, true), (2, 'Bo', NULL, 1, false), (3, NULL, NULL, NULL, false);
			INSERT INTO contact VALUES (1, '555', 20), (1, '556', 10), (1, '556', 10), (4, '557', NULL)`)},
		ontology: `
			:Person rdfs:label "Personne"@fr, "Person"@en ; rdfs:comment "It's anyone on the staff" .
			:TeamLead rdfs:subClassOf :Person . :Robot a owl:Class .
			:memberOf rdfs:domain :Person ; rdfs:range :Team ; rdfs:label "member of" .
			:phone rdfs:domain :Person ; rdfs:subPropertyOf :reachedAt .
			:badge a owl:FunctionalProperty ; rdfs:domain :Person .`,
		config: `
mappings:
  - {name: teams, source: hr, sql: TABLE team, head: ":team/{id} a :Team ; :title {title} ."}
  - {name: people, source: hr, sql: TABLE person, head: ":person/{id} a :Person ; :fullName {name} ; :born {born} ; :memberOf :team/{team} ."}
  - {name: leads, source: hr, sql: SELECT id FROM person WHERE boss, head: ":person/{id} a :TeamLead ; :leads [ a :Team ] ."}
  - {name: contacts, source: hr, sql: TABLE contact, head: ":person/{person} :phone {phone} ; :badge {badge} ."}
views:
  sizes: SELECT ?team (COUNT(*) AS ?size) { [] :memberOf ?team } GROUP BY ?team`,
	}
}

func columnsOf(table string) string {
	return "SELECT attname, format_type(atttypid, NULL) FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped AND attrelid = '" + table + "'::regclass ORDER BY attnum"
}

func TestVirtualTables(t *testing.T) {
	t.Parallel()
	c := serve(t, staff(t))
	t.Run("every name has a table", func(t *testing.T) {
		c.expect(t, "SELECT schemaname, string_agg(tablename, ',' ORDER BY tablename) FROM pg_tables WHERE schemaname IN ('class', 'property', 'mapping', 'public') GROUP BY 1",
			"class person,robot,team,team_lead", "property badge,born,full_name,leads,member_of,phone,reached_at,title", "mapping contacts,leads,people,teams", "public sizes")
	})
	t.Run("a class has its single-valued properties", func(t *testing.T) {
		c.expectInOrder(t, columnsOf("class.person"), "iri text", "badge bigint", "born date", "full_name text", "leads text", "member_of text")
		c.expectInOrder(t, columnsOf("class.team"), "iri text", "title text")
	})
	t.Run("an instance comes once, though the data break an axiom", func(t *testing.T) {
		c.expect(t, "TABLE person", ":person/1 10 1990-01-02 Ada - :team/1", ":person/2 - - Bo - :team/1", ":person/3 - - - - -", ":person/4 - - - - -")
		c.expect(t, "SELECT count(*) FROM person", "4")
		c.expect(t, "SELECT iri FROM person WHERE badge = 20")
		c.expect(t, "SELECT iri, full_name FROM team_lead", ":person/1 Ada")
		c.expect(t, "TABLE team", ":team/1 Red", ":team/2 Blue")
		c.expect(t, "TABLE robot")
	})
	t.Run("a property has each pair once, and no invented node", func(t *testing.T) {
		c.expect(t, "TABLE reached_at", ":person/1 555", ":person/1 556", ":person/4 557")
		c.expect(t, "TABLE property.leads")
		c.expect(t, "SELECT title, count(p.iri) FROM team t LEFT JOIN person p ON p.member_of = t.iri GROUP BY 1", "Red 2", "Blue 0")
	})
	t.Run("mappings and views", func(t *testing.T) {
		c.expectInOrder(t, columnsOf("mapping.people"), "id bigint", "name text", "born date", "team bigint")
		c.expect(t, "TABLE mapping.leads", "1")
		c.expect(t, "TABLE sizes", ":team/1 2")
	})
	t.Run("keys", func(t *testing.T) {
		keys := func(table string) string {
			return "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = '" + table + "'::regclass"
		}
		c.expect(t, keys("class.person"), "PRIMARY KEY (iri)", "FOREIGN KEY (member_of) REFERENCES team(iri)")
		c.expect(t, keys("property.member_of"), "PRIMARY KEY (subject, object)", "FOREIGN KEY (subject) REFERENCES person(iri)", "FOREIGN KEY (object) REFERENCES team(iri)")
	})
	t.Run("comments", func(t *testing.T) {
		c.expect(t, "SELECT obj_description('class.person'::regclass)", "Person: It's anyone on the staff")
		c.expect(t, "SELECT col_description('class.person'::regclass, 6), obj_description('property.member_of'::regclass)", "member of member of")
	})
	t.Run("what is loaded", func(t *testing.T) {
		c.expect(t, "SELECT name FROM ris.sources", "hr")
		c.expect(t, "SELECT source, inferred FROM ris.mappings WHERE name = 'leads'", "hr :person/{id} a :Person .")
		c.expect(t, "SELECT namespace FROM ris.prefixes WHERE prefix = ''", ":")
		c.expect(t, "SELECT schema_name, table_name FROM ris.tables WHERE iri LIKE '%TeamLead'", "class team_lead")
		c.expect(t, "SELECT count(*) FROM ris.activity WHERE query LIKE '%this very one%'", "1")
	})
	t.Run("writes are refused", func(t *testing.T) {
		for _, sql := range []string{"DELETE FROM person", "INSERT INTO phone VALUES ('a', 'b')", query("INSERT DATA { :a :b :c }")} {
			if fault := c.fault(t, sql); fault.Code != "25006" {
				t.Errorf("%s: %v", sql, fault)
			}
		}
	})
}

func TestClashingAndLongNames(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("Größe", 12)
	classes := []string{":WorkItem", ":work_item", ":workItem", "<urn:other:WorkItem>", "<http://elsewhere.example/WorkItem>", ":" + long + "A", ":" + long + "B", ":HTTPServer", ":Select", "<urn:x:%2B>"}
	properties := []string{":iri", ":xmin", ":hasPart", ":has_part", ":" + long + "a", ":" + long + "b"}
	describe := func() system {
		s := system{config: "\nprefixes: {'': '" + namespace + "', other: 'urn:other:'}"}
		for _, class := range classes {
			s.facts += fmt.Sprintf("[] a %s .\n", class)
		}
		for _, property := range properties {
			s.ontology += property + " a owl:FunctionalProperty ; rdfs:domain :Select .\n"
			s.facts += fmt.Sprintf(":it %s %q .\n", property, property)
		}
		return s
	}
	c := serve(t, describe())
	const listing = "SELECT table_name, iri FROM ris.tables WHERE schema_name = 'class'"
	tables, columns := c.rows(t, listing), c.rows(t, columnsOf(`class."select"`))
	for _, want := range []string{"work_item :WorkItem", "other_work_item urn:other:WorkItem", "http_server :HTTPServer"} {
		if !slices.Contains(tables, want) {
			t.Errorf("%q is not among %q", want, tables)
		}
	}
	c.expect(t, "SELECT count(DISTINCT tablename) FROM pg_tables JOIN ris.tables ON table_name = tablename::text WHERE schemaname = 'class' AND schema_name = 'class'", fmt.Sprint(len(classes)))
	for _, table := range tables {
		c.expect(t, fmt.Sprintf(`SELECT count(*) FROM class."%s" WHERE iri LIKE '\_:%%'`, strings.Fields(table)[0]), "1")
	}
	row := c.rows(t, `SELECT * FROM class."select" WHERE iri = '`+namespace+"it'")
	same(t, "the columns of one instance", sorted(strings.Fields(strings.Join(row, " "))), sorted(append(slices.Clone(properties), ":it")))

	slices.Reverse(classes)
	slices.Reverse(properties)
	c.reload(t, describe().files())
	c.expect(t, listing, tables...)
	c.expectInOrder(t, columnsOf(`class."select"`), columns...)
}
