package acceptance

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// comparesIRIs matches an IRI that is built in a condition, or is left to the statement around its relation.
var comparesIRIs = regexp.MustCompile(`(= |WHERE |AND |ON )\(*'http|COLLATE "C" AS (iri|subject|made_by)`)

const outerTables = `
CREATE TABLE maker (id int PRIMARY KEY, name varchar(20) NOT NULL);
CREATE TABLE item (id int PRIMARY KEY, maker int REFERENCES maker, name text, weight int);
CREATE TABLE note (item text, body text);
INSERT INTO maker VALUES (1, 'Ash'), (2, 'Birch'), (3, 'Cedar');
INSERT INTO item VALUES (1, 1, 'awl', 5), (2, 1, 'bolt', NULL), (3, 2, 'cog', 2), (4, NULL, 'Ash', 1);
INSERT INTO note VALUES ('1', 'sharp'), ('01', 'of no item'), ('3', 'worn'), ('3', 'oiled'), (NULL, 'lost')`

const outerMappings = `
mappings:
  - {name: makers, source: shop, sql: "SELECT id, name FROM maker", head: ":maker/{id} a :Maker ; :label {name} ."}
  - {name: items, source: shop, sql: "SELECT * FROM item", head: ":item/{id} a :Item ; :label {name} ; :madeBy :maker/{maker} ; :weight {weight} ."}
  - {name: notes, source: notes, sql: "SELECT * FROM note", head: ":item/{item} :note {body} ."}`

// Each statement runs over the virtual tables, and over temporary copies of them, which PostgreSQL reads by itself.
func TestJoinsInSQLGiveTheRowsThatCopiesGive(t *testing.T) {
	t.Parallel()
	shop := pgtest.Database(t, outerTables)
	for name, notes := range map[string]string{"one source": shop, "two sources": pgtest.Database(t, outerTables)} {
		t.Run(name, func(t *testing.T) {
			mappings := outerMappings
			if notes == shop {
				mappings = strings.ReplaceAll(mappings, "source: notes", "source: shop")
			}
			c := serve(t, system{sources: map[string]string{"shop": shop, "notes": notes}, config: mappings})
			var names []string
			for _, table := range []string{"class.item", "class.maker", "property.label", "property.note", "mapping.items"} {
				copied := "copy_" + strings.ReplaceAll(table, ".", "_")
				c.rows(t, "CREATE TEMP TABLE "+copied+" AS TABLE "+table)
				names = append(names, table, copied)
			}
			for sql, onKeys := range map[string]bool{
				"SELECT i.label, m.label FROM class.item i JOIN class.maker m ON m.iri = i.made_by":                                                            true,
				"SELECT * FROM class.item i LEFT JOIN class.maker m ON m.iri = i.made_by":                                                                      true,
				"SELECT m.*, i.iri FROM class.item i FULL JOIN class.maker m ON i.made_by = m.iri":                                                             true,
				"SELECT * FROM class.item i RIGHT JOIN class.maker m ON i.made_by = m.iri AND i.weight > 2":                                                    true,
				"SELECT * FROM class.item i, property.label l WHERE l.subject = i.made_by":                                                                     true,
				"SELECT * FROM property.label l LEFT JOIN class.maker m ON l.subject = m.iri":                                                                  true,
				"SELECT * FROM class.item i JOIN property.note n ON n.subject = i.iri":                                                                         true,
				"SELECT * FROM property.note n LEFT JOIN class.item i ON n.subject = i.iri WHERE n.object <> 'worn'":                                           true,
				"SELECT * FROM class.item i JOIN property.note n ON n.subject = i.iri WHERE i.label = 'cog'":                                                   true,
				"SELECT a.iri, b.iri FROM class.item a JOIN class.item b ON a.made_by = b.made_by":                                                             true,
				"SELECT i.iri, m.iri FROM class.item i JOIN class.maker m ON i.label = m.label":                                                                true,
				"SELECT * FROM mapping.items a JOIN mapping.items b ON a.id = b.maker":                                                                         true,
				"SELECT count(*) FROM (SELECT * FROM class.item i JOIN property.note n ON n.subject = i.iri) s":                                                true,
				"SELECT to_json(m) FROM class.item i JOIN class.maker m ON m.iri = i.made_by":                                                                  false,
				"SELECT j.* FROM (class.item i JOIN property.note n ON n.subject = i.iri) j":                                                                   false,
				"SELECT * FROM class.item i (a, b, c) JOIN class.maker m ON m.iri = c":                                                                         true,
				"SELECT * FROM class.item i JOIN class.maker m ON m.iri = i.iri":                                                                               false,
				"SELECT * FROM property.label l JOIN property.note n USING (subject)":                                                                          true,
				"SELECT subject, a.object FROM property.label a RIGHT JOIN property.note USING (subject) JOIN property.label USING (subject) ORDER BY subject": true,
				"SELECT subject FROM property.label l JOIN property.note n USING (subject) WHERE subject <> l.object":                                          true,
				"SELECT * FROM property.label l FULL JOIN property.note n USING (subject)":                                                                     false,
				"SELECT (SELECT count(*) FROM class.item l WHERE iri = subject) FROM property.label l JOIN property.note n USING (subject)":                    true,
				"SELECT (SELECT subject FROM (SELECT 1) l) FROM property.label l JOIN property.note n USING (subject)":                                         false,
				"SELECT * FROM property.label NATURAL JOIN property.note":                                                                                      false,
				"SELECT * FROM class.maker m WHERE NOT EXISTS (SELECT FROM class.item i WHERE i.made_by = m.iri)":                                              true,
				"SELECT * FROM (SELECT * FROM class.item ORDER BY iri LIMIT 2) i JOIN property.note n ON n.subject = i.iri":                                    false,
				"SELECT * FROM class.item i JOIN class.maker m ON m.iri = i.made_by, generate_series(1, 2) g WHERE g = 1 OR i.weight = 5":                      false,
			} {
				c.expect(t, sql, c.rows(t, strings.NewReplacer(names...).Replace(sql))...)
				plan := strings.Join(c.rows(t, "EXPLAIN "+sql), "\n")
				if onKeys && !strings.Contains(plan, "risgw key") && comparesIRIs.MatchString(plan) {
					t.Errorf("%s\nshould compare keys\n%s", sql, plan)
				}
			}
			// One name too many must not fall on a key.
			const overnamed = "SELECT e FROM class.item i (a, b, c, d, e) JOIN class.maker m ON m.iri = c"
			if fault := c.fault(t, overnamed); fault.Code != "42P10" {
				t.Errorf("%s: %v", overnamed, fault)
			}
		})
	}
}

func TestOnlyConditionsThatCannotRaiseMeetASourcesRows(t *testing.T) {
	t.Parallel()
	shop := pgtest.Database(t, outerTables)
	hiding := strings.NewReplacer("FROM maker", "FROM maker WHERE id > 0", "FROM item", "FROM item WHERE id > 0").Replace(outerMappings)
	c := serve(t, system{sources: map[string]string{"shop": shop, "notes": shop}, config: hiding})
	for sql, fenced := range map[string]bool{
		"SELECT made_by, sum(weight * 2) FROM class.item WHERE label LIKE 'a%' OR weight BETWEEN 1 AND 1 + 1 GROUP BY 1 HAVING count(*) > 0":            false,
		"SELECT label::int FROM class.item WHERE weight IN (7, 8) AND made_by IS NOT NULL":                                                              false,
		"SELECT * FROM class.maker m WHERE iri IN (SELECT made_by FROM class.item) AND NOT EXISTS (SELECT 1 FROM class.item i WHERE i.label = m.label)": false,
		"SELECT (SELECT max(weight / 2) FROM class.item i WHERE i.made_by = m.iri) FROM class.maker m":                                                  false,
		"SELECT * FROM class.maker m WHERE EXISTS (SELECT FROM class.item i WHERE i.weight = m.label::int)":                                             true,
		"SELECT * FROM class.maker m WHERE EXISTS (SELECT FROM class.item i LIMIT m.label::int)":                                                        true,
		"SELECT * FROM class.maker m WHERE EXISTS (SELECT FROM (SELECT m.label::int OFFSET 0) s)":                                                       true,
		"SELECT * FROM class.maker m WHERE label::int IN (SELECT weight FROM class.item)":                                                               true,
		"SELECT lower(label), count(DISTINCT made_by) AS n FROM class.item GROUP BY 1 ORDER BY n, sum(weight) / 2":                                      false,
		"SELECT * FROM (SELECT label, count(*) FROM class.item GROUP BY 1) s UNION SELECT 'a', 1 ORDER BY 2":                                            false,
		"SELECT (SELECT 1 FROM class.item GROUP BY label HAVING max(weight) > 1) FROM class.maker":                                                      false,
		"SELECT * FROM ris_query('SELECT ?a ?b { ?a :weight ?b }') AS t(a text, b bigint) WHERE b <> 1":                                                 false,
		"SELECT label FROM class.item ORDER BY label::int":                                                                                              true,
		"SELECT label::int AS n FROM class.item ORDER BY n":                                                                                             true,
		"SELECT * FROM (SELECT label::int AS n FROM class.item) s ORDER BY n":                                                                           true,
		"SELECT DISTINCT ON (label::int) label FROM class.item":                                                                                         true,
		"SELECT count(DISTINCT label::int) FROM class.item":                                                                                             true,
		"SELECT array_agg(label ORDER BY label::int) FROM class.item":                                                                                   true,
		"SELECT rank() OVER w FROM class.item WINDOW w AS (PARTITION BY label::int)":                                                                    true,
		"SELECT 1 FROM class.item ORDER BY CASE WHEN false THEN count(*) OVER () ELSE label::int END":                                                   true,
		"SELECT 1 UNION SELECT label::int FROM class.item":                                                                                              true,
		"SELECT 1 UNION ALL SELECT label::int FROM class.item ORDER BY 1":                                                                               true,
		"SELECT 1 FROM class.item GROUP BY date_trunc(label, timestamp '2024-01-01')":                                                                   true,
		"SELECT * FROM class.item WHERE label::int = 1":                                                                                                 true,
		"SELECT * FROM class.item WHERE 'a' LIKE label":                                                                                                 true,
		"SELECT * FROM class.item WHERE label::boolean":                                                                                                 true,
		"SELECT * FROM (SELECT label::int AS n FROM class.item) s WHERE n = 1":                                                                          true,
		"SELECT * FROM (SELECT label::int AS n FROM class.item) s JOIN (SELECT 1 AS n) t USING (n)":                                                     true,
		"SELECT label FROM class.item GROUP BY 1 HAVING label::int = 1":                                                                                 true,
		"SELECT * FROM class.maker LEFT JOIN (SELECT label::int FROM class.item) s ON true":                                                             true,
		"SELECT * FROM class.item, generate_series(1, label::int)":                                                                                      true,
		"SELECT * FROM class.maker WHERE 1 IN (SELECT label::int FROM class.item)":                                                                      true,
	} {
		if plan := strings.Join(c.rows(t, "EXPLAIN "+sql), "\n"); strings.Contains(plan, "OFFSET 0") != fenced {
			t.Errorf("%s\nshould be fenced: %t\n%s", sql, fenced, plan)
		}
	}
}

// PostgreSQL allows 1,664 columns, which is fewer than these templates.
func TestAPropertyOfVeryManyTemplates(t *testing.T) {
	t.Parallel()
	const templates = 1700
	config := "mappings:\n"
	for i := range templates {
		config += fmt.Sprintf("  - {name: m%d, source: shop, sql: SELECT * FROM maker, head: ':kind%[1]d/{id} :label {name} .'}\n", i)
	}
	c := serve(t, system{sources: map[string]string{"shop": pgtest.Database(t, outerTables)}, config: config})
	c.expect(t, query("SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s :label [] }"), fmt.Sprint(3*templates))
	c.expect(t, "SELECT object FROM property.label WHERE subject = '"+namespace+"kind7/2'", "Birch")
}

func TestTextKeysNarrowAFetchOfIntegers(t *testing.T) {
	t.Parallel()
	notes := pgtest.Database(t, outerTables+"; INSERT INTO note SELECT 'x', 'y' FROM generate_series(1, 100); ANALYZE")
	c := serve(t, system{sources: map[string]string{"shop": pgtest.Database(t, outerTables+"; ANALYZE"), "notes": notes}, config: outerMappings})
	sql := query("SELECT ?label ?note { ?item :label ?label ; :note ?note }")
	c.expect(t, sql, "awl sharp", "cog worn", "cog oiled")
	// The notes name the items 1, 01, 3 and x.
	if plan := strings.Join(c.rows(t, "EXPLAIN ANALYZE "+sql), "\n"); !strings.Contains(plan, "Fetch from source shop by 2 keys") {
		t.Error(plan)
	}
}

func TestALimitReachesEachSource(t *testing.T) {
	t.Parallel()
	many := outerTables + "; INSERT INTO item SELECT i, 1, 'nail', i FROM generate_series(10, 500) i; ANALYZE"
	c := serve(t, system{sources: map[string]string{"a": pgtest.Database(t, many), "b": pgtest.Database(t, many)}, config: `
mappings:
  - {name: a, source: a, sql: TABLE item, head: ":a/{id} :label {name} ; :weight {weight} ."}
  - {name: b, source: b, sql: TABLE item, head: ":b/{id} :label {name} ; :weight {weight} ."}
  - {name: c, source: b, sql: TABLE item, head: ":a/{id} :alias {name} ."}
  - {name: d, source: a, sql: TABLE item, head: ":a/{id} a :A . :b/{id} :alias {name} ."}
  - {name: e, source: b, sql: TABLE item, head: ":b/{id} a :B ."}`})
	for _, class := range []string{":A", ":B"} {
		sql := query("SELECT ?s ?alias { ?s a " + class + " OPTIONAL { ?s :alias ?alias } } LIMIT 5")
		if rows := c.rows(t, sql); len(rows) != 5 || strings.Contains(strings.Join(rows, "\n"), " -") {
			t.Errorf("got %q; want five rows, each with an alias", rows)
		}
		for _, line := range c.rows(t, "EXPLAIN ANALYZE "+sql) {
			if strings.Contains(line, "Fetch from") && !strings.HasSuffix(line, "rows=5)") {
				t.Errorf("%s\n%s", sql, line)
			}
		}
	}
	sql := query("SELECT * { ?s :label ?o } LIMIT 7 OFFSET 2")
	if rows := c.rows(t, sql); len(slices.Compact(sorted(rows))) != 7 {
		t.Errorf("got %q; want seven triples", rows)
	}
	plan := c.rows(t, "EXPLAIN ANALYZE "+sql)
	fetches := slices.DeleteFunc(slices.Clone(plan), func(line string) bool { return !strings.Contains(line, "Fetch from") })
	if len(fetches) == 0 || slices.ContainsFunc(fetches, func(line string) bool { return !strings.HasSuffix(line, "rows=9)") }) {
		t.Error(strings.Join(plan, "\n"))
	}
	for sparql, fires := range map[string]bool{"SELECT * { ?s :label ?o } LIMIT 7": true, "SELECT * { ?s :label ?o } ORDER BY ?o LIMIT 7": false} {
		if rules := strings.Join(c.stages(t, sparql)["optimisation"], ""); strings.Contains(rules, "pushLimit") != fires {
			t.Errorf("%s: %s", sparql, rules)
		}
	}
}

func TestAColumnIsConvertedToADatatypeThatItCouldNeverBeWrittenAs(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE t (id int PRIMARY KEY, score real, n float8, day date, at timestamptz);
			INSERT INTO t VALUES (1, 1.1, 3, '1990-01-02', '2024-01-01 23:00-05')`)},
		config: `mappings: [{name: t, source: db, sql: TABLE t,
  head: ":t{id} :score {score}^^xsd:decimal ; :n {n}^^xsd:integer ; :day {day}^^xsd:dateTime ; :at {at}^^xsd:date ."}]`,
	})
	c.expect(t, terms("SELECT ?score ?n ?day ?at { [] :score ?score ; :n ?n ; :day ?day ; :at ?at FILTER (?score > 1 && ?n = 3 && YEAR(?day) = 1990) }"),
		`"1.1"^^xsd:decimal "3"^^xsd:integer "1990-01-02T00:00:00"^^xsd:dateTime "2024-01-02"^^xsd:date`)
}
