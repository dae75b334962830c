package mysql

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/model/schema"
	pgquote "github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// The instants lie around changes of the clocks in New York, São Paulo and on Lord Howe Island.
var sampleRows = `(1, 7, 12.50, 2.5, 'tea', '2024-03-10 06:59:59.999', '2024-02-29 23:59:59.5'),
	(2, -7, -0.05, -3.5, 'Tea', '2024-03-10 07:00:00', '0001-01-01 00:00:00'),
	(3, 0, 2.50, 0, 'tea ', '2024-11-03 05:30:00', '1969-12-31 23:59:59.25'),
	(4, 4000000000, 99999.99, 1e20, 'é😀_%', '2024-11-03 06:30:00', '2021-01-03 12:00:00'),
	(5, NULL, NULL, NULL, NULL, NULL, NULL), (6, 7, 12.50, -0.25, '', '1970-01-02 03:04:05', '9999-12-31 23:59:59'),
	(7, 3, 1.00, 0.1, 'KELVIN!', '2018-11-04 03:30:00', '0050-08-15 00:00:00'), (8, 3, 1.00, 0.1, 'İ', '2024-04-06 15:10:00', '2024-12-30 00:00:00'),
	(9, 1, 1.00, 1, '` + strings.Repeat("x", 1500) + `a', NULL, NULL), (10, 1, 1.00, 1, '` + strings.Repeat("x", 1500) + `b', NULL, NULL)`

// A twin is one table in both MariaDB and PostgreSQL.
type twin struct {
	db       *DB
	scan     *plan.Scan
	postgres string
}

func newTwin(t *testing.T) twin {
	db, _, bodies := open(t, `SET time_zone = '+00:00';
		CREATE TABLE t (id INT PRIMARY KEY, n BIGINT, price DECIMAL(9,2), x DOUBLE, word TEXT, at TIMESTAMP(3) NULL, clock DATETIME(6));
		INSERT INTO t VALUES `+sampleRows, "SELECT * FROM t")
	table := bodies[0].Tables[0]
	table.SQL = "t"
	return twin{db, plan.NewScan(table), pgtest.Database(t, `SET TimeZone = UTC;
		CREATE TABLE t (id bigint, n bigint, price numeric(9,2), x float8, word text, at timestamptz, clock timestamp); INSERT INTO t VALUES `+sampleRows)}
}

// expectSame has both servers compute n, and compares the rows as PostgreSQL prints them.
func (w twin) expectSame(t *testing.T, n plan.Node) {
	t.Helper()
	cols := plan.Outputs(n)
	whole := &plan.Query{Branch: plan.Branch{Input: n, Exprs: plan.ColExprs(cols)}, Names: slices.Repeat([]string{"c"}, len(cols))}
	remote, ok := w.db.Accept(source.Offer{Node: n, Columns: cols})
	if !ok {
		t.Errorf("declined:\n%s", whole.Tree())
		return
	}
	rows, _ := remote.Open(t.Context(), nil)
	defer rows.Close()
	var got []string
	for _, row := range source.ReadAll(rows) {
		values := make([]string, len(row))
		for i, value := range row {
			if values[i] = "NULL"; value != nil {
				values[i] = pgquote.Literal(*value)
			}
			values[i] += "::" + cols[i].T.String()
		}
		got = append(got, "SELECT "+strings.Join(values, ", "))
	}
	if rows.Err() != nil {
		t.Errorf("%v\n%s", rows.Err(), remote.Explain(nil))
		return
	}
	const printed = "SELECT array_agg(r::text ORDER BY r::text) FROM (%s) r"
	both := pgtest.Exec(t, w.postgres, fmt.Sprintf("SELECT (%s), (%s)",
		fmt.Sprintf(printed, strings.Join(got, " UNION ALL ")), fmt.Sprintf(printed, whole.SQL(plan.Dialect{Unicode: `"default"`}))))[0]
	if both[0] != both[1] {
		t.Errorf("%s\n got %.900s\nwant %.900s", whole.Tree(), both[0], both[1])
	}
}

func number(t schema.Type, text string) plan.Expr { return plan.Const{T: t, Value: text} }

func as(e plan.Expr, t schema.Type) plan.Expr {
	cast, _ := plan.TryCast(e, t)
	return cast
}

func (w twin) expressions() []plan.Expr {
	n, price, x, word, at, clock := w.scan.Cols[1], w.scan.Cols[2], w.scan.Cols[3], w.scan.Cols[4], w.scan.Cols[5], w.scan.Cols[6]
	text, two, hour := plan.Text, number(schema.Int, "2"), number(schema.Numeric, "3600")
	lower := func(e plan.Expr) plan.Expr { return plan.Lower.Of(plan.Unicode(e)) }
	all := []plan.Expr{
		n, price, x, word, at, clock, plan.Divide.Of(n, two), plan.Modulo.Of(n, two), plan.Negate.Of(n), plan.Abs.Of(price),
		plan.Add.Of(plan.Multiply.Of(price, number(schema.Numeric, "1.50")), as(n, schema.Numeric)), plan.Modulo.Of(price, number(schema.Numeric, "0.3")),
		plan.Multiply.Of(as(n, schema.Numeric), as(n, schema.Numeric)), plan.Divide.Of(x, number(schema.Float, "3")), plan.Round.Of(price, number(schema.Int, "3")),
		plan.Round.Of(price), plan.Floor.Of(price), plan.Ceil.Of(price), plan.Trunc.Of(price), plan.Floor.Of(x),
		as(price, schema.Float), as(price, schema.Int), as(n, schema.Text), as(clock, schema.Date), as(as(clock, schema.Date), schema.Timestamp),
		as(plan.Less(n, price), schema.Int), plan.When(plan.Less(x, number(schema.Float, "1")), price), plan.Coalesce(word, text("none")),
		plan.Length.Of(word), plan.StartsWith.Of(word, text("te")), plan.EndsWith.Of(word, text("a")), plan.Contains.Of(word, text("")), plan.Concat(word, text("'")),
		plan.Less(word, text("tea")), plan.In(word, text("tea"), text("é")), plan.Like.Of(word, text(`__\_\%`)), plan.Like.Of(word, text("%!")),
		plan.Like.Of(lower(word), lower(text("Kel%"))), plan.Like.Of(lower(word), text("i")),
		plan.Extract.Of(text("epoch"), clock), plan.UTC.Of(at), plan.WholeField.Of(text("year"), clock),
		plan.Multiply.Of(plan.Floor.Of(plan.Divide.Of(plan.Extract.Of(text("epoch"), at), hour)), hour),
	}
	for name := range fieldFormats {
		all = append(all, plan.Extract.Of(text(name), clock))
	}
	for _, unit := range []string{"second", "minute", "hour", "day", "week", "month", "quarter", "year"} {
		all = append(all, plan.DateTrunc.Of(text(unit), clock))
		for _, zone := range []string{"UTC", "America/New_York", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata"} {
			all = append(all, plan.DateTrunc.Of(text(unit), at, text(zone)))
		}
	}
	return append(all, plan.Local.Of(at, text("America/New_York")), plan.Instant.Of(plan.UTC.Of(at), text("America/New_York")))
}

func TestEachExpressionGivesPostgreSQLsValue(t *testing.T) {
	w := newTwin(t)
	for _, e := range w.expressions() {
		w.expectSame(t, &plan.Group{Input: w.scan, Keys: []plan.Def{plan.Define("e", e)}, Aggregates: []plan.Def{plan.Define("n", plan.CountRows.Of())}})
	}
}

func TestTotalsAndTheirOrder(t *testing.T) {
	w := newTwin(t)
	n, price, word, at := w.scan.Cols[1], w.scan.Cols[2], w.scan.Cols[4], w.scan.Cols[5]
	g := &plan.Group{Input: plan.Filter(w.scan, plan.Not(plan.Equal(word, plan.Text("Tea")))), Keys: []plan.Def{plan.Define("n", n)}}
	for _, e := range []plan.Expr{plan.Sum.Of(price), plan.Sum.Of(n), plan.Count.Of(at), plan.CountDistinct.Of(price), plan.Min.Of(word), plan.Max.Of(at)} {
		g.Aggregates = append(g.Aggregates, plan.Define("total", e))
	}
	w.expectSame(t, g)
	w.expectSame(t, &plan.Slice{Input: g, Order: []plan.Order{{Expr: g.Aggregates[5].Col, Descending: true, NullIsGreatest: true}}, Limit: 2})
	w.expectSame(t, plan.Filter(g, plan.Less(number(schema.Int, "1"), g.Aggregates[2].Col)))
}

func TestWhatTheServerWouldComputeDifferentlyIsDeclined(t *testing.T) {
	w := newTwin(t)
	n, price, x, word := w.scan.Cols[1], w.scan.Cols[2], w.scan.Cols[3], w.scan.Cols[4]
	for _, e := range []plan.Expr{
		plan.Divide.Of(price, price), plan.Divide.Of(n, n), plan.Ceil.Of(x), plan.Upper.Of(plan.Unicode(word)), plan.Coalesce(price, number(schema.Numeric, "0")),
		plan.Add.Of(x, number(schema.Float, "NaN")), plan.Multiply.Of(price, number(schema.Numeric, "0."+strings.Repeat("1", 30))),
		plan.SQL(schema.Text, "md5($1)", word),
	} {
		if _, ok := w.db.Accept(source.Offer{Node: &plan.Group{Input: w.scan, Keys: []plan.Def{plan.Define("e", e)}}}); ok {
			t.Errorf("%s was accepted", plan.Describe(e))
		}
	}
	if _, ok := w.db.Accept(source.Offer{Node: &plan.Slice{Input: w.scan, Order: []plan.Order{{Expr: word}}, Limit: 1}}); ok {
		t.Error("the server sorts a TEXT by its start only, and yet was asked to")
	}
}

func TestTotalsWarnOfValuesThatDoNotFit(t *testing.T) {
	db, _, bodies := open(t, `SET sql_mode = 'ALLOW_INVALID_DATES'; CREATE TABLE t (zero DATE, odd DATE, s TEXT);
		INSERT INTO t VALUES ('0000-00-00', '2024-02-30', 'a\0b'), ('2024-01-01', '2024-00-01', 'a'), (NULL, '2024-02-29', NULL)`, "SELECT * FROM t")
	scan := plan.NewScan(bodies[0].Tables[0])
	g := &plan.Group{Input: scan}
	for _, col := range scan.Cols {
		g.Aggregates = append(g.Aggregates, plan.Define("n", plan.Count.Of(col)))
	}
	remote, _ := db.Accept(source.Offer{Node: g, Columns: plan.Outputs(g)})
	rows, _ := remote.Open(t.Context(), nil)
	defer rows.Close()
	got := source.ReadAll(rows)
	if len(got) != 1 || *got[0][0]+*got[0][1]+*got[0][2] != "111" {
		t.Fatalf("got %v, %v", got, rows.Err())
	}
	if warnings := fmt.Sprint(rows.Warnings()); len(rows.Warnings()) != 2 || strings.Contains(warnings, "zero") {
		t.Errorf("want warnings for odd and s, got %s", warnings)
	}
}

func TestAFloatKeepsItsDigits(t *testing.T) {
	db, _, bodies := open(t, "CREATE TABLE t (v FLOAT); INSERT INTO t VALUES (1234567), (1.1), (3.1415927)", "SELECT v FROM t")
	sourcetest.Expect(t, db, all(bodies[0]), "1.1", "1.234567e+06", "3.1415927")
}

func TestAResultThatTheServerCutsIsAnError(t *testing.T) {
	db, _, bodies := open(t, numbers,
		"WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r WHERE i < 5000) SELECT i FROM r",
		"SELECT LENGTH(GROUP_CONCAT(REPEAT('x', 10000))) AS n FROM numbers", "SELECT LENGTH(GROUP_CONCAT(REPEAT('x', 999))) AS n FROM numbers")
	for _, body := range bodies[:2] {
		rows, _ := db.Scan(t.Context(), all(body))
		if got := source.ReadAll(rows); rows.Err() == nil {
			t.Errorf("got %d rows and no error", len(got))
		}
		rows.Close()
	}
	sourcetest.Expect(t, db, all(bodies[2]), "1999999")
}

func TestKeysGiveWayToTheServersPacket(t *testing.T) {
	db, url, bodies := open(t, numbers, "SELECT seq, seq AS again FROM numbers")
	if want := mysqltest.Exec(t, url, "SELECT @@max_allowed_packet")[0][0]; fmt.Sprint(db.longestPacket.Load()) != want {
		t.Errorf("the packet is taken to be %d, not %s", db.longestPacket.Load(), want)
	}
	db.longestPacket.Store(4 << 10)
	var many []string
	for i := range 2000 {
		many = append(many, fmt.Sprint(2*i))
	}
	scan := all(bodies[0], where(0, source.In, many...), where(1, source.In, "3", "4"))
	if text := db.Explain(scan); len(text) > 4<<10 || !strings.Contains(text, "IN (3, 4)") {
		t.Errorf("want only the short list, got %.300s", text)
	}
	sourcetest.Expect(t, db, scan, "4|4")
}
