package acceptance

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const salesTables = `
CREATE TABLE shop (id int PRIMARY KEY, city text NOT NULL);
CREATE TABLE sale (id int PRIMARY KEY, shop int NOT NULL, kind varchar(9), n int, price numeric(7, 2), x float8, at timestamptz, local timestamp, day date);
INSERT INTO shop SELECT i, 'City ' || i % 3 FROM generate_series(0, 9) i;
INSERT INTO sale SELECT i, i % 10, (ARRAY['tea', 'Tea', 'é', NULL])[1 + i % 4], nullif(i % 7, 6), i % 50 / 4.0, i % 9 / 8.0, t, t AT TIME ZONE 'UTC', (t AT TIME ZONE 'UTC')::date
FROM generate_series(1, 1000) i, LATERAL (SELECT timestamptz '2024-02-20Z' + i * interval '1 hour') s (t);
ANALYZE`

// serveSales keeps the sales in a source that is never sent another's rows.
func serveSales(t *testing.T) *client {
	t.Helper()
	sales := strconv.Quote(pgtest.Database(t, salesTables))
	files := system{config: `
mappings:
  - {name: shops, source: shops, sql: TABLE shop, head: ":shop/{id} a :Shop ; :city {city} ."}
  - name: sales
    source: sales
    sql: TABLE sale
    head: ":sale/{id} a :Sale ; :shop :shop/{shop} ; :kind {kind} ; :n {n} ; :price {price} ; :x {x} ; :at {at} ; :local {local} ; :day {day} ."`, sources: map[string]string{"shops": pgtest.Database(t, salesTables)}}.files()
	files["risgw.yaml"] = strings.Replace(files["risgw.yaml"], "sources: {", "sources: {sales: {url: "+sales+", site: false}, ", 1)
	c := serveFiles(t, files)
	c.rows(t, "CREATE TEMP TABLE copy_sale AS TABLE class.sale; CREATE TEMP TABLE copy_shop AS TABLE class.shop")
	c.rows(t, "ALTER TABLE copy_shop ADD PRIMARY KEY (iri)")
	return c
}

var (
	overCopies   = strings.NewReplacer("class.", "copy_")
	fetchedSales = regexp.MustCompile(`Fetch from source sales.* rows=(\d+)\)`)
)

// movedSales returns how many rows a statement takes from the source of the sales. It reads the shops too, so that it runs elsewhere.
func (c *client) movedSales(t *testing.T, sql string) (rows int, plan string) {
	t.Helper()
	plan = strings.Join(c.rows(t, "EXPLAIN ANALYZE SELECT *, (SELECT stddev(id) FROM mapping.shops) FROM ("+sql+") q"), "\n")
	for _, match := range fetchedSales.FindAllStringSubmatch(plan, -1) {
		n, _ := strconv.Atoi(match[1])
		rows += n
	}
	return rows, plan
}

// expectAsOverCopies compares names, types and rows with those that PostgreSQL gives by itself.
func (c *client) expectAsOverCopies(t *testing.T, sql string) {
	t.Helper()
	want, err := c.run(t, overCopies.Replace(sql))
	if err != nil {
		t.Fatalf("%s\nfailed on the copies: %v", sql, err)
	}
	got, err := c.run(t, sql)
	if err != nil || !slices.Equal(described(got), described(want)) || strings.Contains(sql, "ORDER BY 1") && !slices.Equal(linesOf(got), linesOf(want)) {
		t.Errorf("%s\n got %.30q, %v\nwant %.30q", sql, described(got), err, described(want))
	}
}

// dashboard holds statements as tools write them, with the most rows that each may move.
var dashboard = map[string]int{
	`SELECT floor(extract(epoch FROM at) / 86400) * 86400 AS "time", avg(x) FROM class.sale
		WHERE at BETWEEN '2024-03-09T00:00:00Z' AND '2024-03-11T23:59:59Z' GROUP BY 1 ORDER BY 1`: 3,
	`SELECT DATE_TRUNC('day', at) AS at, kind AS kind, SUM(price) AS "SUM(price)" FROM (SELECT *, md5(kind) FROM class.sale) AS virtual_table
		WHERE at >= TO_TIMESTAMP('2024-03-09 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') AND at < TO_TIMESTAMP('2024-03-12', 'YYYY-MM-DD')
		GROUP BY DATE_TRUNC('day', at), kind ORDER BY "SUM(price)" DESC LIMIT 10000`: 12,
	`SELECT CAST(extract(hour FROM "class"."sale"."at") AS integer) + 1 AS h, COUNT(*) FROM "class"."sale" GROUP BY 1 ORDER BY 1`:                           24,
	`SELECT "_"."kind", count(distinct "_"."shop") FROM (SELECT "kind", "shop" FROM class.sale "$Table" WHERE 1 = 1) "_" GROUP BY "kind" LIMIT 1000001`:     4,
	"WITH q AS (SELECT kind, price * n AS total FROM class.sale) SELECT kind, sum(total) FILTER (WHERE total > 5) FROM q GROUP BY kind HAVING count(*) > 1": 4,
	"SELECT to_char(date_trunc('month', day), 'Mon'), round(100.0 * count(*) / sum(count(*)) OVER (), 1) FROM class.sale GROUP BY date_trunc('month', day)": 3,
	"SELECT sum(n) / sum(length(kind)), sum(length(kind)) / 7, avg(n), max(length(kind)), min(kind), max(iri), bool_or(n > 4) FROM class.sale":              1,
	`SELECT date_trunc('week', at + INTERVAL '1 day') + INTERVAL '-1 day', count(*) FROM class.sale
		WHERE at - interval '1 day 2 hours' > '2024-03-09' GROUP BY 1 ORDER BY 1`: 4,
	"SELECT DISTINCT upper(kind), n % 2 = 0 FROM class.sale":                                                                                 9,
	"SELECT CASE WHEN n <> 0 THEN 10 / n ELSE -1 END AS q, count(*) FROM class.sale GROUP BY q ORDER BY 1":                                   6,
	"SELECT count(*) FROM class.sale WHERE CASE WHEN n <> 0 THEN 10 / n > 3 ELSE false END":                                                  1,
	"SELECT at, iri FROM class.sale ORDER BY 1 DESC LIMIT 3 OFFSET 1":                                                                        4,
	"SELECT iri FROM class.sale WHERE at::date = '2024-03-10'":                                                                               24,
	"SELECT iri FROM class.sale WHERE date_trunc('day', at) = '2024-03-10'":                                                                  24,
	"SELECT iri FROM class.sale WHERE local >= '2024-04-01'::timestamptz - interval '1 day'":                                                 50,
	"SELECT iri FROM class.sale WHERE day > date '2024-04-01' - interval '1' day AND day < now()":                                            24,
	"SELECT iri FROM class.sale WHERE (at AT TIME ZONE 'Asia/Tokyo')::date BETWEEN '2024-03-01' AND '2024-03-01'":                            24,
	"SELECT count(*) FROM class.sale WHERE extract(year FROM at) = 2024 AND date_part('dow', day) IN (0, 6)":                                 1,
	"SELECT md5(iri) FROM class.sale WHERE (kind ILIKE 'T%' OR kind IS NULL) AND n NOT IN (1, 2, 3, 4) AND price < 0.25 AND md5(kind) <> ''": 10,
	"SELECT count(*) FROM class.sale WHERE NOT (shop IN ('#shop/1', '#shop/01', 'x') OR iri = '#sale/2')":                                    1,
	"SELECT count(*) FROM class.sale WHERE n NOT IN (1, NULL) OR nullif(n, 2) IS NOT DISTINCT FROM NULL":                                     1,
	"SELECT city, sum(price), count(*) FROM class.sale s JOIN class.shop p ON p.iri = s.shop GROUP BY 1":                                     10,
	"SELECT p.iri, city, count(s.iri) FROM class.shop p LEFT JOIN class.sale s ON p.iri = s.shop AND price > 12 GROUP BY p.iri":              20,
	"SELECT city FROM class.shop p WHERE EXISTS (SELECT FROM class.sale WHERE shop = p.iri AND n = 1)":                                       10,
	"SELECT iri, (SELECT count(*) FROM class.sale WHERE shop = p.iri AND price > 12) FROM class.shop p":                                      10,
	`SELECT s.iri FROM class.sale s, class.shop p
		WHERE s.shop = p.iri AND city = 'City 1' AND price = 0.25 OR s.shop = p.iri AND city = 'City 2' AND price = 0.5`: 40,
	"SELECT kind, count(*) FROM class.sale GROUP BY 1 UNION ALL SELECT NULL, max(n) FROM class.sale": 5,
}

func TestADashboardMovesItsAnswer(t *testing.T) {
	t.Parallel()
	c := serveSales(t)
	for _, zone := range []string{"UTC", "America/New_York", "<+03>-03"} {
		c.rows(t, "SET TimeZone = '"+zone+"'")
		for sql, most := range dashboard {
			sql = strings.ReplaceAll(strings.ReplaceAll(sql, "#", namespace), `"class"."sale"`, "class.sale")
			c.expectAsOverCopies(t, sql)
			if zone[0] == '<' { // No function takes such a zone.
				continue
			}
			if moved, plan := c.movedSales(t, sql); moved > most || moved == 0 {
				t.Errorf("in %s, %s\nmoved %d rows, want at most %d\n%s", zone, sql, moved, most, plan)
			}
		}
	}
}

func TestAFilterOnAFunctionOfATimeGivesARangeOnIt(t *testing.T) {
	t.Parallel()
	c := serveSales(t)
	c.rows(t, "SET TimeZone = 'America/New_York'")
	for cond, column := range map[string]string{
		"at::date = '2024-03-10'": "at", "date_trunc('week', at) >= '2024-03-11'": "at", "extract(year FROM day) = 2024": "day",
		"extract(epoch FROM at) > 1710000000": "at", "floor(extract(epoch FROM at) / 300) * 300 >= 1710000000": "at",
		"local > now() - interval '90 years'": "local", "date_trunc('month', day) = '2024-03-01'": "day",
	} {
		sql := "SELECT iri FROM class.sale WHERE " + cond
		c.expectAsOverCopies(t, sql)
		if _, plan := c.movedSales(t, sql); !regexp.MustCompile(`\$\d <= t1\."?` + column).MatchString(plan) {
			t.Errorf("%s\n%s", sql, plan)
		}
	}
}

func TestTheSameQuestionInSPARQLAndInSQLMovesTheSameRows(t *testing.T) {
	t.Parallel()
	c := serveSales(t)
	for sparql, sql := range map[string]string{
		"SELECT (COUNT(*) AS ?n) { ?s a :Sale }":                               "SELECT count(*) FROM class.sale",
		"SELECT ?k (COUNT(*) AS ?n) { ?s :kind ?k } GROUP BY ?k":               "SELECT kind, count(*) FROM class.sale WHERE kind IS NOT NULL GROUP BY 1",
		"SELECT ?p (SUM(?n) AS ?t) { ?s :shop ?p ; :n ?n } GROUP BY ?p":        "SELECT shop, sum(n) FROM class.sale GROUP BY shop",
		"SELECT (MIN(?d) AS ?a) (MAX(?d) AS ?b) { ?s :day ?d }":                "SELECT min(day), max(day) FROM class.sale",
		"SELECT (COUNT(DISTINCT ?p) AS ?n) { ?s :shop ?p }":                    "SELECT count(DISTINCT shop) FROM class.sale",
		"SELECT DISTINCT ?p { ?s :shop ?p }":                                   "SELECT DISTINCT shop FROM class.sale",
		"SELECT ?n { <#sale/8> :n ?n }":                                        "SELECT n FROM class.sale WHERE iri = '#sale/8'",
		"SELECT ?s { ?s :n ?n FILTER (?n * 2 > 9 || ?n = 0) }":                 "SELECT iri FROM class.sale WHERE n * 2 > 9 OR n = 0",
		`SELECT ?s { ?s :kind ?k FILTER STRSTARTS(?k, "T") }`:                  "SELECT iri FROM class.sale WHERE kind LIKE 'T%'",
		"SELECT ?s { ?s :at ?t } ORDER BY DESC(?t) LIMIT 3":                    "SELECT iri FROM class.sale ORDER BY at DESC LIMIT 3",
		`SELECT ?s { ?s :shop [ :city "City 1" ] }`:                            "SELECT s.iri FROM class.sale s JOIN class.shop p ON p.iri = shop WHERE city = 'City 1'",
		"SELECT ?c (COUNT(*) AS ?n) { ?s :shop [ :city ?c ] } GROUP BY ?c":     "SELECT city, count(*) FROM class.sale JOIN class.shop p ON p.iri = shop GROUP BY 1",
		"SELECT ?k { ?s :kind ?k ; :n ?n } GROUP BY ?k HAVING (SUM(?n) > 535)": "SELECT kind FROM class.sale WHERE kind IS NOT NULL GROUP BY 1 HAVING sum(n) > 535",
	} {
		sparql, sql = query(strings.ReplaceAll(sparql, "#", namespace)), strings.ReplaceAll(sql, "#", namespace)
		c.expect(t, sql, c.rows(t, sparql)...)
		want, sparqlPlan := c.movedSales(t, sparql)
		if got, plan := c.movedSales(t, sql); got != want || got == 0 || got == 1000 {
			t.Errorf("%s\nmoved %d rows, and the SPARQL %d\n%s\n%s", sql, got, want, plan, sparqlPlan)
		}
	}
}

func TestAPreparedIslandFollowsItsValuesAndTheSession(t *testing.T) {
	t.Parallel()
	c := serveSales(t)
	const text = `(text, timestamp, numeric, int, text[]) AS SELECT at::date, count(*) FROM class.sale
		WHERE ($1 IS NULL OR shop = $1) AND at >= $2 AND n < $3 AND kind <> ALL ($5) GROUP BY 1 ORDER BY 1 LIMIT $4`
	const lookup = "(text, timestamp) AS SELECT at::date FROM class.sale WHERE iri = $1 AND at >= $2"
	c.rows(t, "PREPARE p "+text+"; PREPARE copy_p "+overCopies.Replace(text)+"; PREPARE l "+lookup+"; PREPARE copy_l "+overCopies.Replace(lookup))
	for _, zone := range []string{"UTC", "Asia/Kolkata", "UTC"} {
		c.rows(t, "SET TimeZone = '"+zone+"'")
		for _, call := range []string{
			"p ('#shop/1', '2024-03-30', 5, 9, '{tea}')", "p ('#shop/2', '2024-03-29', 2.5, 2, '{x,é}')", "p (NULL, '2024-03-31 20:00', 5, 9, '{}')",
			"p ('x', '-infinity', 5, 9, '{tea}')", "p ('#shop/1', '-infinity', 'NaN', NULL, '{tea}')", "p ('#shop/1', '2024-03-30', 5, 9, '{tea,NULL}')",
			"l ('#sale/20', '2024-02-20 20:00')", "l ('#sale/21', '2024-02-20 22:00')", "l ('#shop/1', '2024-01-01')", "l (NULL, NULL)", "l ('#sale/20', '2024-01-01')",
		} {
			call = strings.ReplaceAll(call, "#", namespace)
			c.expectInOrder(t, "EXECUTE "+call, c.rows(t, "EXECUTE copy_"+call)...)
		}
	}
}

// The limit on staged bytes leaves room for a few rows only.
func TestAStatementThatIsNotShippableReadsOnlyWhatItNeeds(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, "CREATE TABLE big AS SELECT i id, repeat('x', 1000) note FROM generate_series(1, 2000) i")},
		config:  "limits: {staged_size: 1MB}\nmappings: [{name: big, source: db, sql: TABLE big, head: ':b/{id} :note {note} .'}]",
	})
	c.rows(t, "CREATE TEMP TABLE wanted AS SELECT 5 AS id UNION SELECT 7; CREATE TEMP TABLE nothing (id int); SET app.id = 5")
	for sql, want := range map[string][]string{
		"SELECT id, length(note) FROM wanted JOIN mapping.big USING (id)":                         {"5 1000", "7 1000"},
		"SELECT w.id, length(note) FROM wanted w LEFT JOIN mapping.big b ON b.id = w.id":          {"5 1000", "7 1000"},
		"SELECT id, md5(note) > '' FROM mapping.big WHERE id IN (SELECT id FROM wanted)":          {"5 t", "7 t"},
		"SELECT note FROM nothing n, mapping.big b WHERE n.id = b.id":                             nil,
		"SELECT count(md5(note)) FROM mapping.big WHERE id > current_setting('app.id')::int":      {"1995"},
		"SELECT count(*) FROM mapping.big b LEFT JOIN wanted w USING (id)":                        {"2000"},
		"INSERT INTO nothing SELECT max(length(note)) FROM mapping.big HAVING false RETURNING id": nil,
	} {
		c.expect(t, sql, want...)
	}
}

// The hidden row is the only one for which each of these would raise an error.
func TestALiftedExpressionNeverMeetsAHiddenRow(t *testing.T) {
	t.Parallel()
	tables := `CREATE TABLE item (id int PRIMARY KEY, n int) WITH (parallel_workers = 2);
		CREATE TABLE listed (id int PRIMARY KEY);
		CREATE TABLE other (id int PRIMARY KEY, n int);
		INSERT INTO item VALUES (2, 0), (1, 7); INSERT INTO listed VALUES (1); INSERT INTO other VALUES (1, 7);
		CREATE FUNCTION is_listed(int) RETURNS boolean STABLE COST 10000 LANGUAGE plpgsql AS 'BEGIN RETURN $1 = 1; END';
		CREATE VIEW listed_item AS SELECT * FROM item WHERE is_listed(id)`
	bodies := []string{
		"SELECT * FROM item WHERE is_listed(id)", "SELECT id, n FROM item JOIN listed USING (id)", "TABLE listed_item",
		"SELECT * FROM item WHERE id IN (SELECT id FROM listed)", "SELECT id, n FROM item GROUP BY id HAVING max(id) = 1",
	}
	s := system{sources: map[string]string{"a": pgtest.Database(t, tables), "b": pgtest.Database(t, tables)}, config: "mappings:\n"}
	for _, source := range []string{"a", "b"} {
		s.config += fmt.Sprintf("  - {name: %s, source: %[1]s, sql: TABLE other, head: ':%[1]s/{id} :%[1]s {n} .'}\n", source)
	}
	for i, body := range bodies {
		s.config += fmt.Sprintf("  - {name: m%d, source: a, sql: %q, head: ':m%[1]d/{id} :p%[1]d {n} .'}\n", i, body)
	}
	c := serve(t, s)
	for i := range bodies {
		for _, other := range []string{"mapping.a", "mapping.b"} {
			for _, statement := range []string{
				"SELECT n FROM HIDING WHERE 7 / n = 1", "SELECT 49 / n FROM HIDING GROUP BY 1 ORDER BY 1", "SELECT sum(49 / n) FROM HIDING",
				"SELECT * FROM (SELECT DISTINCT 49 / n AS q FROM HIDING) s WHERE q = 7", "SELECT n FROM HIDING GROUP BY n HAVING 7 / n = 1",
				"SELECT o.n FROM HIDING h JOIN OTHER o ON o.n = 49 / h.n", "SELECT sum(49 / h.n) FROM HIDING h JOIN OTHER o USING (id)",
				"SELECT n FROM OTHER o WHERE EXISTS (SELECT FROM HIDING h WHERE h.id >= o.id AND 7 / h.n = 1)",
				"SELECT n FROM HIDING h WHERE EXISTS (SELECT FROM OTHER o WHERE o.n = 49 / h.n)", "SELECT n FROM OTHER WHERE n IN (SELECT 49 / n FROM HIDING)",
				"SELECT q FROM OTHER LEFT JOIN (SELECT 49 / n AS q FROM HIDING) s ON q = n", "SELECT q FROM (SELECT 49 / n AS q FROM HIDING) s, generate_series(7, 8) g WHERE g = q",
			} {
				c.expect(t, strings.NewReplacer("HIDING", fmt.Sprint("mapping.m", i), "OTHER", other).Replace(statement), "7")
			}
		}
	}
	if plan := strings.Join(c.rows(t, "EXPLAIN SELECT md5(n::text) FROM mapping.a WHERE 7 / n = 1"), "\n"); strings.Contains(plan, "OFFSET 0") {
		t.Errorf("a relation that hides no row is fenced:\n%s", plan)
	}
}

// Without its condition beneath the fence, the subquery would read the whole table for each row around it.
func TestACorrelatedConditionPassesBeneathAFence(t *testing.T) {
	t.Parallel()
	c := serve(t, system{sources: map[string]string{"db": pgtest.Database(t, salesTables)}, config: `
mappings:
  - {name: shops, source: db, sql: TABLE shop, head: ":shop/{id} a :Shop ."}
  - {name: sales, source: db, sql: "SELECT * FROM sale WHERE n > 0", head: ":sale/{id} a :Sale ; :shop :shop/{shop} ; :n {n} ."}`})
	c.rows(t, "CREATE TEMP TABLE copy_sale AS TABLE class.sale; CREATE TEMP TABLE copy_shop AS TABLE class.shop")
	if plan := strings.Join(c.rows(t, "EXPLAIN TABLE class.sale"), "\n"); strings.Count(plan, "public.sale") != 1 {
		t.Errorf("a class's columns should come from one scan of its mapping:\n%s", plan)
	}
	beneath := regexp.MustCompile(`(?s)(t\d\.shop = t\d\.id|"risgw key [\d.]+" = "risgw key [\d.]+").*OFFSET 0`)
	for _, sql := range []string{
		"SELECT iri FROM class.shop p WHERE EXISTS (SELECT FROM class.sale s WHERE s.shop = p.iri AND 10 / n = 2)",
		"SELECT (SELECT count(*) FROM class.sale s WHERE s.shop = p.iri AND 10 / n = 2) FROM class.shop p",
		"SELECT * FROM class.shop p, LATERAL (SELECT s.iri FROM class.sale s WHERE s.shop = p.iri AND sqrt(n) > 2 ORDER BY s.iri LIMIT 1) l",
	} {
		c.expectAsOverCopies(t, sql)
		if plan := strings.Join(c.rows(t, "EXPLAIN "+sql), "\n"); !beneath.MatchString(plan) {
			t.Errorf("%s\n%s", sql, plan)
		}
	}
}
