package sqlite

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/sqlitetest"
	"github.com/risgw/risgw/sparql2sql/plan"
)

var all, where = sourcetest.All, sourcetest.Where

func open(t *testing.T, script string, queries ...string) (*DB, []*schema.Body) {
	t.Helper()
	path := sqlitetest.File(t, script)
	db, err := Open("s", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	var mappings strings.Builder
	for _, query := range queries {
		fmt.Fprintf(&mappings, "- {source: s, sql: %q, head: ':a :b :c .'}\n", query)
	}
	return db, sourcetest.Describe(t, db, path, mappings.String())
}

const loose = `CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, price DECIMAL(9,2), x REAL, word VARCHAR(9) COLLATE NOCASE, ok BOOLEAN, day DATE, at DATETIME);
	INSERT INTO t VALUES (1, 9223372036854775807, 0.1, 1.5, 'tea', TRUE, '2024-02-29', '2024-03-01T01:30:00+02:00'),
		(2, 9223372036854775807, 0.2, 2, 'Tea', 0, '2024-02-29T00:00:00Z', '2024-02-29 23:30:00'),
		(3, 2.5, 'n/a', 'x', 'a' || char(0) || 'b', 2, '2024-02-30', 1700000000), (4, NULL, 3, NULL, 7, NULL, NULL, '2024-03-01')`

func TestLooseValuesConvertOrWarn(t *testing.T) {
	db, bodies := open(t, loose, "SELECT * FROM t")
	first := "1|9223372036854775807|0.1|1.5|tea|t|2024-02-29|2024-02-29 23:30:00.000000+00"
	got := sourcetest.Expect(t, db, all(bodies[0]), first, "2|9223372036854775807|0.2|2|Tea|f|2024-02-29|2024-02-29 23:30:00.000000+00",
		"3|∅|∅|∅|∅|∅|∅|∅", "4|∅|3|∅|7|∅|∅|2024-03-01 00:00:00.000000+00")
	if strings.Count(got.Warnings, "does not fit") != 7 {
		t.Errorf("want a warning for each column but id, got:\n%s", got.Warnings)
	}
	sourcetest.Expect(t, db, all(bodies[0], where(4, source.In, "tea", "'"), where(7, source.Less, "2024-03-01 00:00:00+00"), where(3, source.Greater, "0.1")), first)
}

func TestTotalsAreExactAndIgnoreCollations(t *testing.T) {
	db, bodies := open(t, loose, "SELECT * FROM t")
	scan := plan.NewScan(bodies[0].Tables[0])
	n, price, word, at := scan.Cols[1], scan.Cols[2], scan.Cols[4], scan.Cols[7]
	g := &plan.Group{Input: scan, Keys: []plan.Def{plan.Define("month", plan.DateTrunc.Of(plan.Text("month"), at, plan.Text("UTC")))}}
	for _, e := range []plan.Expr{
		plan.Sum.Of(n), plan.Sum.Of(price), plan.CountDistinct.Of(word), plan.Min.Of(word), plan.Count.Of(plan.When(plan.Like.Of(word, plan.Text("t_%")), plan.True)),
	} {
		g.Aggregates = append(g.Aggregates, plan.Define("total", e))
	}
	remote, ok := db.Accept(source.Offer{Node: g, Columns: plan.Outputs(g)})
	if !ok {
		t.Fatal("the grouping was declined")
	}
	rows, _ := remote.Open(t.Context(), nil)
	defer rows.Close()
	var got []string
	for rows.Next() {
		got = append(got, fmt.Sprintf("%s", rows.Values()))
	}
	slices.Sort(got)
	want := []string{"[   0  0]", "[2024-02-01 00:00:00.000000+00 18446744073709551614 0.3 2 Tea 1]", "[2024-03-01 00:00:00.000000+00  3 1 7 0]"}
	if !slices.Equal(got, want) || len(rows.Warnings()) != 4 {
		t.Errorf("got %q, %v, %v", got, rows.Warnings(), rows.Err())
	}
	// A sum is only a text there.
	if _, ok := db.Accept(source.Offer{Node: &plan.Slice{Input: g, Order: []plan.Order{{Expr: g.Aggregates[1].Col}}, Limit: 1}}); ok {
		t.Error("an order by a decimal was accepted")
	}
}

func TestKeysAndTheTypesOfExpressions(t *testing.T) {
	_, bodies := open(t, loose+"; CREATE TABLE u (code TEXT PRIMARY KEY); CREATE TABLE v (code TEXT NOT NULL PRIMARY KEY)",
		`SELECT "id", word FROM "t"`, "SELECT word, id FROM t WHERE n > 0", "SELECT code FROM u", "SELECT code FROM v",
		"SELECT count(*) AS n, total(x) AS x, max(word) || '' AS w FROM t")
	for i, want := range []string{"[[0]]", "[[1]]", "[]", "[[0]]", "[]"} {
		if got := fmt.Sprint(bodies[i].Tables[0].Keys); got != want {
			t.Errorf("body %d has the keys %s, want %s", i, got, want)
		}
	}
	if c := bodies[4].Tables[0].Columns; c[0].Type != schema.Int || c[1].Type != schema.Numeric || c[2].Type != schema.Text {
		t.Errorf("got %v", c)
	}
}

func TestTheFileIsOnlyReadAndItsFaultsAreNamed(t *testing.T) {
	db, bodies := open(t, loose, "SELECT id FROM t WHERE id = 1")
	if _, err := db.Select(t.Context(), "DELETE FROM t RETURNING id"); !strings.Contains(fmt.Sprint(err), "readonly") {
		t.Errorf("a write gave %v", err)
	}
	if _, faults, err := db.Describe(t.Context(), []*config.Mapping{{SQL: "SELECT nope FROM t"}}); err != nil || !strings.Contains(fmt.Sprint(faults[0]), "nope") {
		t.Errorf("got %v, %v", faults, err)
	}
	for _, step := range []struct {
		change func() error
		want   string
	}{
		{func() error { return os.WriteFile(db.path, []byte(strings.Repeat("id,name\n", 200)), 0o600) }, "not a database"},
		{func() error { return os.Remove(db.path) }, "there is no file my shop #1.sqlite"},
	} {
		if err := step.change(); err != nil {
			t.Fatal(err)
		}
		if _, _, err := db.Describe(t.Context(), nil); !strings.Contains(fmt.Sprint(err), step.want) {
			t.Errorf("got %v, want %q", err, step.want)
		}
	}
	sqlitetest.Exec(t, db.path, "CREATE TABLE t AS SELECT 1 AS id UNION ALL SELECT 1")
	sourcetest.Expect(t, db, all(bodies[0]), "1", "1")
}
