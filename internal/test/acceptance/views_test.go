package acceptance

import (
	"context"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

const customerViews = `
views:
  emails: {sparql: "SELECT ?customer ?email { ?customer :email ?email }", comment: Every address}
  revenue:
    sql: |
      SELECT buyer, sum(amount) AS total, count(*)::int AS sales, array_agg(day ORDER BY day) AS days -- by buyer
      FROM sale GROUP BY buyer;
    key: [buyer]
    references: {buyer: class.customer}
    comment: What each has spent
    columns: {total: In euros}
  best: {sql: 'WITH sale AS (SELECT 11 AS least) SELECT c.email, revenue.total FROM public.revenue JOIN customer c ON c.iri = buyer, sale WHERE total > least'}
  large:
    sql: SELECT class.sale.iri, paid::date AS paid, 'a\b' AS text FROM class.sale WHERE amount >= 10
  sizes: {sql: "VALUES ('S', interval '1 day'), ('L', interval '-1 month 2 hours')"}
`

// as returns another connection to the gateway.
func (c *client) as(t *testing.T, user, password string) *client {
	t.Helper()
	config, err := pgconn.ParseConfig(c.URL + "&TimeZone=UTC")
	if err != nil {
		t.Fatal(err)
	}
	other := &client{Server: c.Server}
	config.User, config.Password = user, password
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { other.notices = append(other.notices, n) }
	if other.conn, err = pgconn.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = other.conn.Close(context.Background()) })
	return other
}

func (c *client) expectFault(t *testing.T, sql, code, says string) pgconn.PgError {
	t.Helper()
	fault := c.fault(t, sql)
	if fault.Code != code || !strings.Contains(fault.Message+" "+fault.Hint, says) {
		t.Errorf("%s\ngave %v (%s); want %s and %q", sql, fault, fault.Hint, code, says)
	}
	return *fault
}

func TestViewsInSQL(t *testing.T) {
	t.Parallel()
	s := customers(t, customerViews)
	c := serve(t, s)
	answers := func(t *testing.T, c *client) {
		t.Helper()
		c.expect(t, "TABLE revenue", ":customer/1 12.5 2 {2026-01-05,2026-02-01}", ":customer/3 10 1 {2026-02-02}")
		c.expect(t, "SELECT days[1] + sales FROM revenue WHERE buyer = 'http://example.org/customer/1' AND sales > 1", "2026-01-07")
		c.expect(t, "WITH revenue AS (SELECT 1), customer AS (SELECT 2) SELECT * FROM best", "a@app 12.5")
		c.expect(t, "SELECT public.sizes.column1, date '2026-03-01' + column2 FROM sizes", "S 2026-03-02 00:00:00", "L 2026-02-01 02:00:00")
		c.expect(t, "SET search_path = ''; SET TimeZone = 'Asia/Tokyo'; TABLE public.large", `:sale/10 2026-01-06 a\b`, `:sale/12 - a\b`)
		c.expect(t, "RESET ALL; CREATE TEMP TABLE t AS TABLE revenue; SELECT count(*) FROM t JOIN revenue USING (sales, days)", "2")
	}
	t.Run("answers", func(t *testing.T) { answers(t, c) })
	t.Run("the catalog", func(t *testing.T) {
		c.expectInOrder(t, columnsOf("revenue"), "buyer text", "total numeric", "sales integer", "days date[]")
		c.expect(t, "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'revenue'::regclass", "PRIMARY KEY (buyer)", "FOREIGN KEY (buyer) REFERENCES customer(iri)")
		c.expect(t, "SELECT obj_description('emails'::regclass), col_description('revenue'::regclass, 2)", "Every address In euros")
		c.expect(t, "SELECT mapping FROM ris.columns WHERE table_name = 'revenue'", "sales")
	})
	t.Run("a view is planned with its reader", func(t *testing.T) {
		plan := strings.Join(c.rows(t, "EXPLAIN SELECT total FROM revenue WHERE buyer = 'http://example.org/customer/3'"), "\n")
		if !strings.Contains(plan, "Run on source shop") || strings.Contains(plan, "Fetch") || !strings.Contains(plan, "= $1") {
			t.Error(plan)
		}
		c.expect(t, "BEGIN; DECLARE r CURSOR FOR SELECT sales FROM revenue ORDER BY 1; FETCH 1 FROM r", "1")
		c.expect(t, "COMMIT; PREPARE p AS SELECT total FROM revenue WHERE sales = $1; EXECUTE p(2)", "12.5")
		var copied strings.Builder
		if _, err := c.conn.CopyTo(t.Context(), &copied, "COPY best TO STDOUT"); err != nil || copied.String() != "a@app\t12.5\n" {
			t.Errorf("COPY gave %q, %v", copied.String(), err)
		}
	})
	t.Run("errors point into the client's text", func(t *testing.T) {
		const sql = "SELECT 'é' FROM revenue, best WHERE nothing"
		if fault := c.expectFault(t, sql, "42703", "nothing"); fault.Position != 37 {
			t.Errorf("the position is %d", fault.Position)
		}
		c.expectFault(t, "DELETE FROM revenue", "25006", "read-only")
	})
	t.Run("a user may read a view and nothing beneath it", func(t *testing.T) {
		limited := s
		limited.config += "users: {ann: {password: secret, tables: [public.*]}}"
		c.reload(t, limited.files())
		ann := c.as(t, "ann", "secret")
		answers(t, ann)
		ann.expectFault(t, "TABLE class.sale", "42501", "permission denied")
		ann.expectFault(t, "CREATE TEMP VIEW mine AS TABLE class.sale", "42501", "permission denied")
		ann.expect(t, "SELECT count(*) FROM large WHERE 1 / (right(iri, 2)::int - 11) <> 0", "2")
	})
}

func TestFaultyViews(t *testing.T) {
	t.Parallel()
	s := customers(t, "")
	c := serve(t, s)
	for views, want := range map[string]string{
		"{a: {sql: TABLE b}, b: {sql: TABLE a}}":                            "cycle: a → b → a",
		"{sale: {sql: TABLE sale}}":                                         "write class.sale",
		"{a: {sql: SELECT nothing FROM sale}}":                              `view a: column "nothing" does not exist`,
		"{a: {sql: TABLE sael}}":                                            `relation "sael" does not exist`,
		"{a: {sql: TABLE pg_authid}}":                                       "view a:",
		"{a: {sql: SELECT current_user}}":                                   "cannot use current_user",
		"{a: {sql: 'SELECT iri, iri FROM sale'}}":                           `two columns are called "iri"`,
		"{a: {sql: SELECT 1.5::money}}":                                     "cannot use the type money",
		`{a: {sql: SELECT iri COLLATE "default" FROM sale}}`:                "cannot use the collation default",
		"{a: {sql: DELETE FROM sale}}":                                      "one SELECT",
		"{a: {sql: SELECT $1 FROM sale}}":                                   "without parameters",
		"{a: {sql: SELECT current_date + id FROM mapping.sales}}":           "id::integer",
		"{a: {sql: TABLE sale, key: [irj]}}":                                `Did you mean "iri"?`,
		"{a: {sql: TABLE sale, references: {amount: customer}}}":            "differ in type",
		"{a: {sql: TABLE sale, references: {buyer: property.email}}}":       "no key of one column",
		"{a: {sql: TABLE sale, sparql: 'ASK {}'}}":                          "both",
		"{a: {sql: TABLE sale, refresh: often}}":                            "a time such as",
		"\n  a:\n    sql: |\n      SELECT 1\n      FROM sale WHERE nothing": "risgw.yaml:15: view a",
	} {
		faulty := s
		faulty.config += "views: " + views
		if err := c.Reload(t, faulty.files()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v; want %q", views, err, want)
		}
	}
}

func TestTemporaryViews(t *testing.T) {
	t.Parallel()
	c := serve(t, customers(t, ""))
	c.expect(t, `CREATE TEMP VIEW "Big" (sale, size) AS SELECT iri, amount FROM sale WHERE amount > 5; TABLE "Big"`, ":sale/10 10", ":sale/12 10")
	c.expectInOrder(t, columnsOf(`"Big"`), "sale text", "size numeric")
	if plan := strings.Join(c.rows(t, `EXPLAIN SELECT count(*) FROM pg_temp."Big"`), "\n"); !strings.Contains(plan, "Run on source shop") {
		t.Error(plan)
	}
	c.expect(t, `CREATE TEMP TABLE n AS SELECT 1 AS n; CREATE TEMP VIEW sale AS SELECT count(*) + (TABLE n) AS n FROM "Big"; WITH n AS (SELECT 7) TABLE sale`, "3")
	c.expect(t, `CREATE OR REPLACE TEMP VIEW "Big" (sale, size) AS SELECT iri, amount FROM class.sale; TABLE sale`, "4")
	c.expect(t, `BEGIN; DROP VIEW sale; SELECT count(*) FROM sale`, "3")
	c.expect(t, `ROLLBACK; TABLE sale`, "4")
	c.expectFault(t, `DROP VIEW "Big"`, "2BP01", "depend")
	c.expectFault(t, `ALTER VIEW sale RENAME TO other`, "25006", "read-only")
	c.expectFault(t, `DO $$ BEGIN PERFORM FROM "Big"; END $$`, "0A000", "the view Big cannot be used in this way")
	c.expect(t, `CREATE TEMP VIEW asked AS `+query("ASK { ?s :email 'z@shop' }")+"; TABLE asked", "t")
	c.as(t, "other", "").expectFault(t, `TABLE asked`, "42P01", "asked")
	c.expect(t, "DISCARD TEMP; SELECT count(*) FROM sale", "3")
	c.expectFault(t, "CREATE TEMP VIEW v AS SELECT nothing FROM sale", "42703", "nothing")

	c.expectFault(t, "CREATE VIEW v AS SELECT iri\nFROM sale", "0A000", "views:\n  v:\n    sql: |\n      SELECT iri\n      FROM sale")
	c.expectFault(t, "CREATE MATERIALIZED VIEW v AS TABLE sale", "0A000", "TABLE sale\n    refresh: 1h")
	c.expectFault(t, "CREATE TABLE v AS TABLE sale", "42501", "TABLE sale\n    refresh: 1h")
}

func TestTheHintShowsTheCastToInteger(t *testing.T) {
	t.Parallel()
	c := serve(t, customers(t, ""))
	for expression, cast := range map[string]string{
		"day + s.id":                      "day + s.id::integer",
		"id + day":                        "id::integer + day",
		"make_date(2026, id, customer+1)": "make_date(2026, id::integer, (customer+1)::integer)",
		"make_interval(days => id)":       "make_interval(days => id::integer)",
		"lag(id, id) OVER ()":             "lag(id, id::integer)",
	} {
		c.expectFault(t, "SELECT "+expression+" FROM mapping.sales s", "42883", cast)
	}
	if fault := c.fault(t, "SELECT lower(id) FROM mapping.sales"); strings.Contains(fault.Hint, "integer") {
		t.Error(fault.Hint)
	}
}
