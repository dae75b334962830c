package bootstrap_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/command/check"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

type served struct {
	*bootstrap.Project
	*gatewaytest.Server
}

func serve(t *testing.T, opts bootstrap.Options) served {
	t.Helper()
	opts.Base = "e:"
	project, err := bootstrap.Run(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(project.Notes)
		}
	})
	return served{project, gatewaytest.Start(t, project.Files)}
}

func flat(rows [][]string) string {
	var lines []string
	for _, row := range rows {
		lines = append(lines, strings.Join(row, " "))
	}
	slices.Sort(lines)
	return strings.Join(lines, "; ")
}

// answers compares the sorted rows of SPARQL queries, and of SQL ones, which are in lower case.
func (s served) answers(t *testing.T, wanted map[string]string) {
	t.Helper()
	for query, want := range wanted {
		sql := query
		if !strings.HasPrefix(query, "select") {
			sql = "SELECT * FROM ris_query(" + quote.Literal(query) + ")"
		}
		if got := flat(pgtest.Exec(t, s.URL, sql)); got != want {
			t.Errorf("%s\n got %s\nwant %s", query, got, want)
		}
	}
}

// passesCheck allows warnings about the data only.
func (s served) passesCheck(t *testing.T) {
	t.Helper()
	report, err := check.Run(t.Context(), filepath.Join(s.Dir, "risgw.yaml"), check.Options{Data: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, finding := range report.Findings {
		if !finding.IsWarning || !strings.Contains(finding.Cause, "rows") {
			t.Error(finding)
		}
	}
}

func (s served) notes(t *testing.T, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(strings.Join(s.Notes, "\n"), want) {
			t.Errorf("no note says %q", want)
		}
	}
}

func TestPatterns(t *testing.T) {
	s := serve(t, bootstrap.Options{Cluster: 3, Sources: []string{"db=" + pgtest.Database(t, `
		CREATE TABLE place (lat int, lon int, city text, street text, PRIMARY KEY (lat, lon), UNIQUE (city, street));
		CREATE TABLE people (ssn int PRIMARY KEY, name text, tier text, boss_id int REFERENCES people,
			city text, street text, FOREIGN KEY (city, street) REFERENCES place (city, street));
		CREATE TABLE teachers (id int PRIMARY KEY REFERENCES people, name text);
		CREATE TABLE students (sid text PRIMARY KEY, ssn int NOT NULL UNIQUE REFERENCES people);
		CREATE TABLE courses (id int PRIMARY KEY, head_id int NOT NULL UNIQUE REFERENCES teachers);
		CREATE TABLE teacher_course (course int REFERENCES courses, teacher int REFERENCES teachers, PRIMARY KEY (course, teacher));
		CREATE TABLE attends (sid text REFERENCES students, course int REFERENCES courses, PRIMARY KEY (sid, course));
		CREATE TABLE exams (sid text REFERENCES students, course int REFERENCES courses, grade int, PRIMARY KEY (sid, course));
		COMMENT ON COLUMN exams.grade IS E'Out of "10"\nat most';
		INSERT INTO place VALUES (5, 6, 'Oslo', 'Main');
		INSERT INTO people VALUES (1, 'Ada', 'gold', NULL, 'Oslo', 'Main'), (2, 'Bo', 'it''s', 1, 'Oslo', NULL), (3, 'Cy', 'gold', 1, NULL, NULL), (4, 'Di', 'gold', 1, NULL, NULL);
		INSERT INTO teachers VALUES (1, 'Prof. A'); INSERT INTO students VALUES ('s/2', 2); INSERT INTO courses VALUES (7, 1);
		INSERT INTO teacher_course VALUES (7, 1); INSERT INTO attends VALUES ('s/2', 7); INSERT INTO exams VALUES ('s/2', 7, 9)`)}})
	s.answers(t, map[string]string{
		"SELECT ?n { ?p a :Person ; :name ?n ; :boss [ :name 'Ada' ] }":           "Bo; Cy; Di",
		"SELECT * { ?p :place ?l }":                                               "e:person/1 e:place/5/6",
		"SELECT * { ?t a :Teacher ; :name ?n ; :teacherName ?m ; :hasCourse ?c }": "e:person/1 Ada Prof. A e:course/7",
		"SELECT * { ?s a :Student ; :sid ?i ; :attends ?c }":                      "e:person/2 s/2 e:course/7",
		"SELECT * { ?e a :Exam ; :student ?s ; :course ?c ; :grade ?g }":          "e:exam/s%2F2/7 e:person/2 e:course/7 9",
		"SELECT ?c { ?c rdfs:subClassOf :Person }":                                "e:GoldPerson; e:ItSPerson; e:Student; e:Teacher",
		"SELECT ?c { :grade rdfs:comment ?c }":                                    `Out of "10" at most`,
		"select name from class.it_s_person":                                      "Bo",
		"select head from class.course":                                           "e:person/1",
	})
	s.passesCheck(t)
}

func TestAwkwardSchemas(t *testing.T) {
	s := serve(t, bootstrap.Options{Sources: []string{"db=" + pgtest.Database(t, `
		CREATE SCHEMA "Old Stuff";
		CREATE TYPE mood AS ENUM ('fine'); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
		CREATE TABLE "order" ("select" positive PRIMARY KEY, "a""b}{" text, "A b" int, a_b int, "
#x: y" mood, tags int[], doc json, spot point, span interval, "null" bool, "123" real);
		CREATE TABLE "Old Stuff"."order" (id numeric PRIMARY KEY, next int REFERENCES "Old Stuff"."order");
		CREATE TABLE log (what text, order_ref int);
		CREATE TABLE part (id int PRIMARY KEY) PARTITION BY RANGE (id);
		CREATE TABLE part_1 PARTITION OF part FOR VALUES FROM (0) TO (9);
		CREATE TABLE city (id int PRIMARY KEY); CREATE TABLE capital (PRIMARY KEY (id)) INHERITS (city);
		CREATE TABLE hen (id int PRIMARY KEY); CREATE TABLE egg (id int PRIMARY KEY REFERENCES hen);
		ALTER TABLE hen ADD FOREIGN KEY (id) REFERENCES egg DEFERRABLE;
		CREATE TABLE empty ();
		CREATE VIEW recent AS SELECT what, 1 AS part_id FROM log;
		INSERT INTO "order" VALUES (1, 'q', 2, 3, 'fine', '{1,2}', '{"a": 1}', '(1,2)', '1 day', true, 1.1);
		INSERT INTO "Old Stuff"."order" VALUES (1.0, 1);
		INSERT INTO log VALUES ('same', 1), ('same', 1), (NULL, 5);
		ALTER TABLE log ADD FOREIGN KEY (order_ref) REFERENCES "order" NOT VALID;
		INSERT INTO part VALUES (1); INSERT INTO city VALUES (1); INSERT INTO capital VALUES (1)`)}})
	s.answers(t, map[string]string{
		"SELECT ?v { [] a :Order ; ?p ?v FILTER isLiteral(?v) }":           `(1,2); 1; 1; 1 day; 1.1E0; 2; 2; 3; fine; q; true; {"a": 1}`,
		"SELECT (COUNT(*) AS ?n) { ?o a :OldStuffOrder ; :next ?o }":       "1",
		"SELECT (COUNT(*) AS ?n) { [] a :Log }":                            "3",
		"SELECT ?w ?o { [] a :Log ; :what ?w ; :orderRef ?o }":             "same e:order/1; same e:order/1",
		"SELECT ?w ?p { ?r a :Recent ; :part ?p OPTIONAL { ?r :what ?w }}": " e:part/1; same e:part/1; same e:part/1",
		"SELECT * { ?c a :City }":                                          "e:capital/1; e:city/1",
		"select count(*) from class.part":                                  "1",
	})
	s.passesCheck(t)
}

func TestOnlyWhatTheUserMayRead(t *testing.T) {
	url := pgtest.Database(t, `CREATE ROLE bootstrap_reader LOGIN;
		CREATE TABLE secret (id int PRIMARY KEY); CREATE TABLE staff (id int PRIMARY KEY, name text, pay int, secret int REFERENCES secret);
		INSERT INTO staff VALUES (1, 'Ada', 9); GRANT SELECT (name, secret) ON staff TO bootstrap_reader`)
	s := serve(t, bootstrap.Options{Sources: []string{"db=" + url + "&user=bootstrap_reader"}})
	s.answers(t, map[string]string{"SELECT ?p ?v { [] a :Staff ; ?p ?v FILTER isLiteral(?v) }": "e:name Ada", "ASK { :Secret ?p ?o }": "f"})
}

func TestDocuments(t *testing.T) {
	s := serve(t, bootstrap.Options{Sources: []string{"docs=" + mongotest.Database(t, map[string]string{
		"users": `[
			{"_id": {"$oid": "000000000000000000000001"}, "tags": [], "zip": 123, "extra": 1},
			{"_id": {"$oid": "000000000000000000000002"}, "tags": ["a", "b"], "zip": "N1", "extra": {"x": 2}, "born": "1990-02-03",
				"home": {"city": "Oslo", "geo": {"lat": 59.9}}, "friend_user_ids": [{"$oid": "000000000000000000000001"}]},
			{"_id": {"$oid": "000000000000000000000003"}, "tags": "c", "seen": {"$date": "2024-01-02T03:04:05Z"}}]`,
		"orders": `[{"_id": 1, "id": "x", "user": {"$oid": "000000000000000000000002"},
			"lines": [{"qty": 2, "notes": [{"text": "n"}]}, {"qty": 2}, {"qty": 2}]}]`,
		"pairs": `[{"_id": {"a": 1, "b": 2}}]`,
	})}})
	s.answers(t, map[string]string{
		"SELECT ?t { [] :tags ?t }": "a; b; c",
		"SELECT ?z { [] :zip ?z }":  "123; N1",
		"SELECT ?c ?l ?x (YEAR(?b) AS ?y) { [] :homeCity ?c ; :homeGeoLat ?l ; :extraX ?x ; :born ?b }": "Oslo 59.9 2 1990",
		"SELECT ?f { [] a :Order ; :id 'x' ; :user/:friendUser ?f }":                                    "e:user/000000000000000000000001",
		"SELECT (SUM(?q) AS ?n) { [] :lines [ a :OrderLine ; :qty ?q ] }":                               "6",
		"SELECT * { ?l :notes [ :text ?t ] }":                                                           "e:order_line/1/0 n",
		"SELECT ?b { [] a :Pair ; :idB ?b }":                                                            "2",
		"select seen at time zone 'UTC' from class.user where seen is not null":                         "2024-01-02 03:04:05",
	})
	s.notes(t, "zip has mixed types (integer: 1, string: 1)", "tags has mixed types", "extra has mixed types", "orders.user is taken to refer to :User")
	s.passesCheck(t)
}

func TestSampleTakesTheNewestToo(t *testing.T) {
	var documents []string
	for i := range 40 {
		documents = append(documents, fmt.Sprintf(`{"_id": %d}`, i))
	}
	s := serve(t, bootstrap.Options{Sample: 5, Sources: []string{"docs=" + mongotest.Database(t, map[string]string{
		"events": "[" + strings.Join(documents, ",") + `, {"_id": 40, "late": true}]`,
		"alarms": `[{"_id": 1, "event_id": 20.0, "alarm_id": 7}]`,
	})}})
	s.answers(t, map[string]string{"SELECT ?e { ?e :late true }": "e:event/40", "SELECT ?e { [] :event ?e }": "e:event/20"})
}

func TestMySQL(t *testing.T) {
	url := mysqltest.Database(t, `
		CREATE TABLE country (code varchar(2) PRIMARY KEY, name text COMMENT 'In English');
		CREATE TABLE users (id bigint unsigned PRIMARY KEY, `+"`order`"+` enum('new', 'größer'), country_code varchar(2), FOREIGN KEY (country_code) REFERENCES country (code));
		CREATE TABLE follows (a bigint unsigned, b bigint unsigned, PRIMARY KEY (a, b), FOREIGN KEY (a) REFERENCES users (id), FOREIGN KEY (b) REFERENCES users (id));
		CREATE TABLE log (what text, user_id int);
		INSERT INTO country VALUES ('NO', 'Norway');
		INSERT INTO users VALUES (1, 'new', 'no'), (2, 'größer', NULL), (3, 'new', NULL), (4, 'new', NULL);
		INSERT INTO follows VALUES (1, 2); INSERT INTO log VALUES ('same', 1), ('same', 1)`)
	s := serve(t, bootstrap.Options{Cluster: 3, Sources: []string{"db=" + url}})
	s.answers(t, map[string]string{
		"SELECT ?u ?n { ?u :country [ :name ?n ] }":               "e:user/1 Norway",
		"SELECT ?u { [] :follows ?u . ?u a :GrößerUser ; :id 2 }": "e:user/2",
		"SELECT ?w { [] :what ?w ; :user [ :id 1 ] }":             "same; same",
	})
	s.passesCheck(t)
}

func TestChinook(t *testing.T) {
	read := func(name string) string {
		text, err := os.ReadFile(testenv.Shared(t, "suites", "chinook", name))
		if err != nil {
			t.Fatal(err)
		}
		return strings.TrimPrefix(string(text), "\uFEFF")
	}
	_, script, _ := strings.Cut(read("Chinook_PostgreSql.sql"), `\c chinook;`)
	url := pgtest.Database(t, script)
	want := flat(pgtest.Exec(t, url, `SELECT g.name, sum(l.unit_price * l.quantity)::numeric(9, 2)
		FROM invoice_line l JOIN track USING (track_id) JOIN genre g USING (genre_id) GROUP BY 1`))
	wantByCountry := flat(pgtest.Exec(t, url, `SELECT country, sum(unit_price * quantity)::numeric(9, 2)
		FROM invoice_line JOIN invoice USING (invoice_id) JOIN customer USING (customer_id) GROUP BY 1`))
	pgtest.Exec(t, url, "DROP TABLE invoice_line, invoice")
	var data map[string]json.RawMessage
	if err := json.Unmarshal([]byte(read("ChinookData.json")), &data); err != nil || strings.Count(want, ";") < 20 {
		t.Fatal(err, want)
	}
	sales := mongotest.Database(t, map[string]string{"Invoice": string(data["Invoice"]), "InvoiceLine": string(data["InvoiceLine"])})
	s := serve(t, bootstrap.Options{Sources: []string{"catalogue=" + url, "sales=" + sales}})
	revenue := func(path string) string {
		return `select name, revenue::numeric(9, 2) from ris_query('SELECT ?name (SUM(?price * ?n) AS ?revenue) {
			[] a :InvoiceLine ; :unitPrice ?price ; :quantity ?n ; ` + path + ` ?name } GROUP BY ?name')`
	}
	s.answers(t, map[string]string{
		revenue(":track/:genre/:name"):         want,
		revenue(":invoice/:customer/:country"): wantByCountry,
		`select g.name, sum(l.unit_price * l.quantity)::numeric(9, 2)
			from invoice_line l join class.track t on t.iri = l.track join class.genre g on g.iri = t.genre group by 1`: want,
	})
}

func TestManyTables(t *testing.T) {
	const tables, batch = 1500, 250 // a transaction can hold only so many locks
	url := pgtest.Database(t, "CREATE TABLE t0 (id int PRIMARY KEY, name text)")
	for first := 1; first < tables; first += batch {
		var script strings.Builder
		for i := first; i < min(first+batch, tables); i++ {
			fmt.Fprintf(&script, "CREATE TABLE t%d (id int PRIMARY KEY, name varchar(9), size%d int, parent_id int REFERENCES t%d);", i, i%100, i/2)
		}
		pgtest.Exec(t, url, script.String())
	}
	pgtest.Exec(t, url, "INSERT INTO t749 (id, name) VALUES (1, 'up'); INSERT INTO t1499 (id, parent_id) VALUES (2, 1)")
	s := serve(t, bootstrap.Options{Sources: []string{"db=" + url}})
	s.answers(t, map[string]string{
		"SELECT ?x ?n { ?x a :T1499 ; :parent [ :name ?n ] }":       "e:t1499/2 up",
		"select count(*) from pg_tables where schemaname = 'class'": "1500",
	})
}
