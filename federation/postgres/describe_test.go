package postgres_test

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// describeAll describes bodies that each start on line 10 of their file.
func describeAll(t testing.TB, address string, bodies ...string) ([]*schema.Body, []error) {
	t.Helper()
	mappings := make([]*config.Mapping, len(bodies))
	for i, sql := range bodies {
		mappings[i] = &config.Mapping{Name: "m", Source: "hr", SQL: sql, BodyAt: config.Position{File: "risgw.yaml", Line: 10}}
	}
	db, err := postgres.Open("hr", address)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	described, faults, err := db.Describe(t.Context(), mappings)
	if err != nil {
		t.Fatal(err)
	}
	return described, faults
}

func mustDescribe(t testing.TB, address string, bodies ...string) []*schema.Body {
	t.Helper()
	described, faults := describeAll(t, address, bodies...)
	if err := errors.Join(faults...); err != nil {
		t.Fatal(err)
	}
	return described
}

// firsts returns the bodies of some cases.
func firsts(cases [][2]string) (bodies []string) {
	for _, c := range cases {
		bodies = append(bodies, c[0])
	}
	return bodies
}

func storedColumn(b *schema.Body, r schema.Ref) string {
	return fmt.Sprintf("t%d.%s", r.Table, quote.Ident(b.Column(r).Name))
}

// bodySQL writes a body as a planner would.
func bodySQL(b *schema.Body) string {
	var columns, tables, conditions []string
	for _, c := range b.Columns {
		column := storedColumn(b, c.Ref)
		if read := b.Column(c.Ref).Read; read != "" {
			column = strings.ReplaceAll(read, "$1", column)
		}
		columns = append(columns, column)
	}
	for i, table := range b.Tables {
		tables = append(tables, fmt.Sprintf("%s t%d", table.SQL, i))
	}
	for _, join := range b.Joins {
		conditions = append(conditions, storedColumn(b, join[0])+" = "+storedColumn(b, join[1]))
	}
	for _, equal := range b.Equals {
		conditions = append(conditions, storedColumn(b, equal.Ref)+" = "+quote.Literal(equal.Value))
	}
	for _, snippet := range b.Where {
		text := snippet.Parts[0]
		for i, ref := range snippet.Refs {
			text += storedColumn(b, ref) + snippet.Parts[i+1]
		}
		conditions = append(conditions, text)
	}
	sql := "SELECT " + strings.Join(columns, ", ") + " FROM " + strings.Join(tables, ", ")
	if len(conditions) > 0 {
		sql += " WHERE " + strings.Join(conditions, " AND ")
	}
	return sql
}

func sortedRows(t *testing.T, address, script string) [][]string {
	t.Helper()
	return slices.SortedFunc(slices.Values(pgtest.Exec(t, address, script)), slices.Compare)
}

// constraints lists a table's NOT NULL columns, keys and foreign keys.
func constraints(table *schema.Table) string {
	names := func(of *schema.Table, columns []int) string {
		var list []string
		for _, c := range columns {
			list = append(list, of.Columns[c].Name)
		}
		return "(" + strings.Join(list, ",") + ")"
	}
	var facts []string
	for _, c := range table.Columns {
		if c.NotNull {
			facts = append(facts, c.Name+"!")
		}
	}
	for _, key := range table.Keys {
		facts = append(facts, "key"+names(table, key))
	}
	for _, link := range table.ForeignKeys {
		facts = append(facts, names(table, link.Columns)+"->"+link.Parent.Name+names(link.Parent, link.ParentColumns))
	}
	return strings.Join(facts, " ")
}

func asUser(t *testing.T, address, user string) string {
	t.Helper()
	u, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	u.RawQuery += "&role=" + user
	return u.String()
}

const constrainedTables = `
DO $$ BEGIN CREATE ROLE tenant; EXCEPTION WHEN duplicate_object THEN END $$;
CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE parent (gone int, id int PRIMARY KEY, a int NOT NULL, b int NOT NULL, maybe int UNIQUE, UNIQUE (b, a) INCLUDE (id));
ALTER TABLE parent DROP gone;
CREATE TABLE weak (partial int NOT NULL, deferred int NOT NULL UNIQUE DEFERRABLE, computed int NOT NULL, invalid int NOT NULL);
CREATE UNIQUE INDEX ON weak (partial) WHERE partial > 0;
CREATE UNIQUE INDEX ON weak (computed, (partial + 1));
CREATE UNIQUE INDEX invalid ON weak (invalid);
UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'invalid'::regclass;
CREATE TABLE ancestor (id int PRIMARY KEY, p int REFERENCES parent);
CREATE TABLE heir () INHERITS (ancestor);
CREATE TABLE split (id int PRIMARY KEY, p int REFERENCES parent) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF split FOR VALUES FROM (0) TO (10);
CREATE TABLE high PARTITION OF split FOR VALUES FROM (10) TO (20);
CREATE TABLE secured (id int PRIMARY KEY);
ALTER TABLE secured ENABLE ROW LEVEL SECURITY;
CREATE TABLE word (w text COLLATE loose PRIMARY KEY);
CREATE TABLE unmapped (id int PRIMARY KEY);
CREATE TABLE child (p bigint REFERENCES parent, x int, y int, FOREIGN KEY (x, y) REFERENCES parent (b, a),
	late int REFERENCES parent DEFERRABLE, unchecked int, s int REFERENCES secured, w text COLLATE loose REFERENCES word,
	part int REFERENCES split, u int REFERENCES unmapped);
ALTER TABLE child ADD FOREIGN KEY (unchecked) REFERENCES parent NOT VALID;
CREATE TABLE unenforced (p int REFERENCES parent);
ALTER TABLE unenforced DISABLE TRIGGER ALL;
CREATE VIEW some_parents AS SELECT id, maybe, a + 1 AS next FROM parent WHERE a > 0;
CREATE VIEW nested AS SELECT id AS n, next FROM some_parents;
CREATE VIEW doubled AS SELECT id FROM parent, generate_series(1, 2);
GRANT SELECT ON ALL TABLES IN SCHEMA public TO tenant`

func TestDescribeKeepsOnlyConstraintsThatHold(t *testing.T) {
	cases := [][2]string{
		{"TABLE parent", "id! a! b! key(id) key(a,b)"},
		{"TABLE weak", "partial! deferred! computed! invalid!"},
		{"TABLE ancestor", ""},
		{"TABLE ONLY ancestor", "id! key(id) (p)->parent(id)"},
		{"TABLE split", "id! key(id) (p)->parent(id)"},
		{"TABLE low", "id! key(id) (p)->parent(id)"},
		{"TABLE secured", "id! key(id)"},
		{"TABLE word", "w! key(w)"},
		{"TABLE child", "(p)->parent(id) (part)->split(id) (x,y)->parent(b,a)"},
		{"TABLE unenforced", ""},
		{"TABLE some_parents", "id! key(id)"},
		{"TABLE nested", "n! key(n)"},
		{"TABLE doubled", ""},

		{"SELECT id, a + 1 AS n FROM parent", "id! key(id) (id)->parent(id)"},
		{"SELECT b, a + 1 AS n FROM parent", "b!"},
		{"SELECT b, a + 1 AS n FROM parent WHERE a = 1", "b! key(b)"},
		{"SELECT s.id, -p.a AS n FROM split s JOIN parent p ON p.id = s.p", "id! key(id) (id)->split(id)"},
		{"SELECT s.p, -p.a AS n FROM split s JOIN parent p ON p.id = s.p", "p! (p)->parent(id)"},
		{"SELECT id, generate_series(1, 2) AS n FROM parent", "id! (id)->parent(id)"},
		{"SELECT DISTINCT a FROM parent", "a! key(a)"},
		{"SELECT DISTINCT maybe FROM parent", ""},
		{"SELECT a, count(*) FROM parent GROUP BY 1", "a! key(a)"},
		{"SELECT a, count(*) FROM parent GROUP BY a, b", "a!"},
		{"SELECT id, count(*) FROM parent GROUP BY ROLLUP (id)", ""},
		{"SELECT p.id FROM child c LEFT JOIN parent p ON p.id = c.p", ""},
		{"SELECT id FROM parent UNION ALL SELECT id FROM parent", ""},
	}
	address := asUser(t, pgtest.Database(t, constrainedTables), "tenant")
	for i, body := range mustDescribe(t, address, firsts(cases)...) {
		if got := constraints(body.Tables[0]); got != cases[i][1] {
			t.Errorf("%s\n got %s\nwant %s", cases[i][0], got, cases[i][1])
		}
	}
}

func TestDescribeReadsEveryType(t *testing.T) {
	cases := []struct {
		sqlType, value string
		want           schema.Type
		isCast         bool
	}{
		{"smallint", "1", schema.Int, false}, {"small_id", "2", schema.Int, false}, {"oid", "4000000000", schema.Int, true},
		{"numeric(5,2)", "1.50", schema.Numeric, false}, {"real", "1.1", schema.Float, true}, {"float8", "0.1", schema.Float, false},
		{"varchar(9)", "a", schema.Text, false}, {"char(3)", "a  ", schema.Text, true}, {"name", "n", schema.Text, true},
		{`text COLLATE "C"`, "c", schema.Text, true}, {"text COLLATE loose", "A", schema.Text, true}, {"citext", "A", schema.Text, true},
		{"mood", "ok", schema.Text, true}, {"mood_domain", "ok", schema.Text, true}, {"inet", "10.0.0.1", schema.Text, true},
		{"int[]", "{1,2}", schema.Text, true}, {"interval", "1 day", schema.Text, true}, {"timetz", "01:00:00+02", schema.Text, true},
		{"boolean", "t", schema.Bool, false}, {"date", "2020-01-02", schema.Date, false}, {"time", "01:02:03", schema.Time, false},
		{"timestamp", "2020-01-02 03:04:05", schema.Timestamp, false}, {"bytea", `\x00`, schema.Bytes, false},
		{"json", `{"a": 1}`, schema.JSON, true}, {"jsonb", "[1]", schema.JSON, false},
		{"uuid", "00000000-0000-0000-0000-000000000001", schema.UUID, false},
	}
	var columns, values []string
	for i, c := range cases {
		columns, values = append(columns, fmt.Sprintf("c%d %s", i, c.sqlType)), append(values, quote.Literal(c.value))
	}
	address := pgtest.Database(t, `CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN mood_domain AS mood;
		CREATE DOMAIN id AS int; CREATE DOMAIN small_id AS id;
		CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		CREATE TABLE t (`+strings.Join(columns, ", ")+`); INSERT INTO t VALUES (`+strings.Join(values, ", ")+`), (DEFAULT`+
		strings.Repeat(", DEFAULT", len(cases)-1)+`)`)
	for _, body := range mustDescribe(t, address, "TABLE t", "TABLE t LIMIT 2") {
		rows := sortedRows(t, address, "SET search_path = pg_catalog; "+bodySQL(body))
		for i, c := range cases {
			column := body.Column(body.Columns[i].Ref)
			if column.Type != c.want || (column.Read != "") != c.isCast || rows[0][i] != "" || rows[1][i] != c.value {
				t.Errorf("%s: got %+v with %q and %q", c.sqlType, column, rows[0][i], rows[1][i])
			}
			if column.Type != schema.Text {
				continue
			}
			read := strings.ReplaceAll(cmp.Or(column.Read, "$1"), "$1", column.Name)
			if got := pgtest.Exec(t, address, "SELECT pg_collation_for("+read+") FROM t"); got[0][0] != `"default"` {
				t.Errorf("%s is read under the collation %s", c.sqlType, got[0][0])
			}
		}
	}
}

func TestDescribeSharesTablesAndEstimatesRows(t *testing.T) {
	address := pgtest.Database(t, `CREATE TABLE t AS SELECT n, n % 10 AS k FROM generate_series(1, 1000) n; ANALYZE t`)
	b := mustDescribe(t, address, "SELECT n FROM t", "select K from PUBLIC.t x", "SELECT DISTINCT k FROM t", "SELECT DISTINCT k FROM public.t; -- again")
	if b[0].Tables[0] != b[1].Tables[0] || b[2].Tables[0] != b[3].Tables[0] || b[0].Tables[0] == b[2].Tables[0] {
		t.Error("the same thing is not the same table")
	}
	for i, want := range map[int]float64{0: 1000, 2: 10} {
		if table := b[i].Tables[0]; table.Rows != want || table.Source != "hr" {
			t.Errorf("%s has %v rows in %q, want %v", table.SQL, table.Rows, table.Source, want)
		}
	}
}

func TestDescribeFaults(t *testing.T) {
	cases := [][2]string{
		{"SELECT id\nFROM persn", `risgw.yaml:11: the SQL of the mapping "m": relation "persn" does not exist | Did you mean public.person?`},
		{"-- é\n\nSELECT nme FROM person", `:12: | column "nme" does not exist | person.name`},
		{"SELECT salary FROM person", `There are id, name.`},
		{"SELECT * FROM Orders", `Did you mean public."Orders"?`},
		{"SELECT x.id FROM person", `missing FROM-clause entry | psql`},
		{"SELECT id FROM person\n\nWHERE", `:12: | syntax error`},
		{"SELECT 'open", `unterminated quoted string`},
		{"-- nothing", `it is empty`},
		{"SELECT 1;\nSELECT 2", `:11: | more than one statement`},
		{"DELETE FROM person RETURNING id", `not a SELECT`},
		{"WITH d AS (DELETE FROM person RETURNING id) TABLE d", `writes`},
		{"SELECT id INTO copy FROM person", `writes`},
		{"SELECT id FROM person FOR UPDATE", `locks`},
		{"SELECT id FROM person WHERE id = $1", `parameter`},
		{"SELECT id FROM person WHERE id = 'x'", `invalid input syntax`},
		{"SELECT * FROM secret", `permission denied | Grant`},
		{"SELECT * FROM closed.t", `permission denied | Grant`},
		{"SELECT * FROM careless()", `relation "person" does not exist | ALTER FUNCTION`},
		{"SELECT 1" + strings.Repeat("+1", 30000), `nests or chains`},
	}
	address := asUser(t, pgtest.Database(t, `DO $$ BEGIN CREATE ROLE tenant; EXCEPTION WHEN duplicate_object THEN END $$;
		CREATE TABLE person (id int, name text); CREATE TABLE "Orders" (id int); CREATE TABLE secret (id int);
		CREATE SCHEMA closed; CREATE TABLE closed.t (id int); GRANT SELECT ON person, "Orders" TO tenant;
		CREATE FUNCTION careless() RETURNS SETOF int STABLE LANGUAGE sql AS 'SELECT id FROM person'`), "tenant")
	bodies, faults := describeAll(t, address, append(firsts(cases), "SELECT id FROM person WHERE id = '1'")...)
	for i, c := range cases {
		fault, ok := errors.AsType[*config.Fault](faults[i])
		if !ok || bodies[i] != nil || fault.Hint == "" {
			t.Errorf("%.60s: got %v", c[0], faults[i])
			continue
		}
		for part := range strings.SplitSeq(c[1], " | ") {
			if !strings.Contains(fault.Error(), part) {
				t.Errorf("%.60s: %q lacks %q", c[0], fault, part)
			}
		}
	}
	if last := len(cases); faults[last] != nil || bodies[last] == nil {
		t.Errorf("a sound body among faulty ones: %v", faults[last])
	}
}

const productTable = `CREATE TABLE product (id int PRIMARY KEY, type int, label text)`

func productFamily() []string {
	bodies := make([]string, 3863)
	for i := range bodies {
		bodies[i] = fmt.Sprintf("SELECT id, label FROM product WHERE type = %d AND label = 'it''s %d'", i, i)
	}
	return bodies
}

func TestDescribeAFamily(t *testing.T) {
	bodies := mustDescribe(t, pgtest.Database(t, productTable), productFamily()...)
	for i, b := range bodies {
		if b.Tables[0] != bodies[0].Tables[0] || b.Equals[0].Value != fmt.Sprint(i) || b.Equals[1].Value != fmt.Sprintf("it's %d", i) {
			t.Fatalf("member %d is %s", i, bodySQL(b))
		}
	}
}

func BenchmarkDescribeAFamily(b *testing.B) {
	address, bodies := pgtest.Database(b, productTable), productFamily()
	for b.Loop() {
		mustDescribe(b, address, bodies...)
	}
}
