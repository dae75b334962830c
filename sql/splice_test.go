package sql

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// storedRelations stands in for the virtual relations, so that PostgreSQL can run a statement as it is written.
const storedRelations = `
CREATE SCHEMA class; CREATE SCHEMA mapping;
CREATE TABLE class.a (k bigint, n bigint, s text);
CREATE TABLE class.b (LIKE class.a); CREATE TABLE mapping.a (LIKE class.a);
INSERT INTO class.a VALUES (1, 1, 'x'), (1, 2, 'y'), (2, 1, 'x'), (2, 2, NULL), (3, NULL, 'z'), (NULL, 3, 'x'), (1, 1, 'x');
INSERT INTO class.b VALUES (2, 1, 'y'), (1, 1, 'x'), (1, 3, NULL), (4, 2, 'x'), (NULL, NULL, 'w'), (2, 2, 'z');
INSERT INTO mapping.a VALUES (1, 9, 'm');
CREATE FUNCTION ris_query(text) RETURNS TABLE (k bigint, n bigint, s text) LANGUAGE sql AS 'TABLE class.b';
ANALYZE`

func connect(t *testing.T) *pgconn.PgConn {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), pgtest.Database(t, storedRelations))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(t.Context()) })
	return conn
}

// outcome returns the names and types of a statement's columns, then its rows in sorted order.
func outcome(t *testing.T, conn *pgconn.PgConn, setup, text string) []string {
	t.Helper()
	if err := conn.Exec(t.Context(), "RESET ALL; "+setup).Close(); err != nil {
		t.Fatal(err)
	}
	reader := conn.ExecParams(t.Context(), text, nil, nil, nil, nil)
	lines := []string{""}
	for _, field := range reader.FieldDescriptions() {
		lines[0] += fmt.Sprintf("%s:%d ", field.Name, field.DataTypeOID)
	}
	for reader.NextRow() {
		lines = append(lines, fmt.Sprintf("%q", reader.Values()))
	}
	if _, err := reader.Close(); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	slices.Sort(lines[1:])
	return lines
}

// reduced returns each relation with everything left out that the analysis allows.
func reduced(q *Query) []string {
	a := analyze(q)
	stored := func(i int) string {
		return cmp.Or(q.Relations[i].Schema, "class") + "." + cmp.Or(q.Relations[i].Table, "b")
	}
	var relations []string
	for i, need := range a.Needs {
		var columns []string
		for c, column := range testColumns {
			if slices.Contains(need.Columns, c) {
				columns = append(columns, column.Name)
			} else {
				columns = append(columns, fmt.Sprintf("NULL::%s AS %s", column.Type, column.Name))
			}
		}
		sql := "SELECT " + strings.Join(columns, ", ") + " FROM " + stored(i) + " WHERE true"
		for _, f := range need.Filters(Params{}) {
			var tests []string
			for _, v := range f.Values {
				tests = append(tests, fmt.Sprint(testColumns[f.Column].Name, f.Op, quote.Literal(v.Text)))
			}
			if f.Op == source.NotNull {
				tests = []string{testColumns[f.Column].Name + " IS NOT NULL"}
			}
			sql += " AND (" + strings.Join(tests, " OR ") + ")"
		}
		partner := func(own, other ColumnRef) {
			if own.Relation == i {
				sql += fmt.Sprintf(" AND %s IN (SELECT %s FROM %s)", testColumns[own.Column].Name, testColumns[other.Column].Name, stored(other.Relation))
			}
		}
		for _, j := range a.Joins {
			if partner(j.Right, j.Left); !j.Outer {
				partner(j.Left, j.Right)
			}
		}
		if rows, ok := need.Limit(Params{}); ok {
			sql += fmt.Sprintf(" LIMIT %d", rows)
		}
		relations = append(relations, "("+sql+")")
	}
	return relations
}

func expectSameOutcome(t *testing.T, conn *pgconn.PgConn, text string) {
	t.Helper()
	q := resolve(t, text)
	spliced := q.Splice(reduced(q)).Text
	want := outcome(t, conn, "SET search_path = public, class, mapping", text)
	got := outcome(t, conn, "SET search_path = pg_catalog; SET standard_conforming_strings = off", spliced)
	if !slices.Equal(got, want) {
		t.Errorf("%s\nbecame %s\n got %v\nwant %v", text, spliced, got, want)
	}
}

var splicings = []string{
	"TABLE a", "TABLE ONLY class.a ORDER BY 1", "(TABLE a *) UNION TABLE b", `SELECT"a".k FROM"a"WHERE true`,
	"SELECT k FROM class . /* here */ a -- there", `SELECT k FROM U&"\0061"`, `SELECT k FROM U&"!0061" UESCAPE '!' t`,
	"SELECT class.a.*, a.k FROM a", "SELECT class.a.k, mapping.a.n FROM class.a, mapping.a",
	`SELECT 'a\', N'b\', E'c\\', $$d\$$ FROM a`, "SELECT k FROM a WHERE k NOT /* c */ IN (1)",
	"SELECT ris_query.k FROM ris_query('q')", "SELECT x FROM ris_query('q')t(x)", "SELECT * FROM a, LATERAL ris_query('q') t",
	"SELECT * FROM ris_query('q') WITH ORDINALITY", "SELECT * FROM ROWS FROM (public.ris_query('q')) WITH ORDINALITY t(w, x, y, z) WHERE w = 1",
	"SELECT j.k FROM (a JOIN b USING (k)) j", "SELECT u.k FROM a JOIN b USING (k) AS u WHERE u.k = 1",
	"SELECT (SELECT max(n) FROM b WHERE k = t.k) FROM (SELECT k FROM a) t", "SELECT k AS n FROM a ORDER BY n LIMIT 1",
	"SELECT count(*) FROM (SELECT k, n FROM a GROUP BY 1, 2) t", "SELECT (SELECT s FROM (SELECT 1) x) FROM a",
}

func TestSplicedStatementsGiveTheSameRows(t *testing.T) {
	conn := connect(t)
	for _, text := range slices.Concat(splicings, shippableStatements[1:]) {
		expectSameOutcome(t, conn, text)
	}
	for _, c := range liftings {
		expectSameOutcome(t, conn, c[0])
	}
}

func TestAColumnListRenamesAndCasts(t *testing.T) {
	conn := connect(t)
	want := outcome(t, conn, "", `SELECT k::text AS "X", n::numeric(5, 1) AS y, s AS z FROM class.b WHERE k = 1`)
	for _, text := range []string{
		`SELECT t.* FROM ris_query($1) AS t("X" text, y numeric(5, 1), z text) WHERE "X" = '1'`,
		`SELECT * FROM ris_query($1) AS ("X" text, y numeric(5, 1), z text) WHERE "X" = '1'`,
		`SELECT t.* FROM ROWS FROM (ris_query($1) AS ("X" text, y numeric(5, 1), z text)) t WHERE "X" = '1'`,
	} {
		q := resolve(t, text)
		if got := outcome(t, conn, "", q.Splice(reduced(q)).Text); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

// generator writes random statements whose columns are k, n and s, and whose rows do not depend on a plan.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) column(tables ...string) string { return g.pick(tables...) + "." + g.pick("k", "n") }

func (g generator) condition(depth int, tables ...string) string {
	switch g.IntN(8) {
	case 0:
		return g.condition(depth, tables...) + g.pick(" AND ", " AND ", " OR ") + g.condition(depth, tables...)
	case 1:
		return g.column(tables...) + " = " + g.column(tables...)
	case 2:
		return g.pick(tables...) + g.pick(".s = 'x'", ".s IS NULL", ".s IS NOT NULL")
	case 3:
		if depth > 0 {
			inner := fmt.Sprint("e", depth)
			return fmt.Sprintf("%s EXISTS (SELECT FROM %s %s WHERE %s)", g.pick("", "NOT"), g.item(depth-1), inner, g.condition(depth-1, append(tables, inner)...))
		}
	}
	return g.column(tables...) + g.pick(" = 1", " = 2", " > 1", " IN (1, 3)", " <= 2")
}

func (g generator) item(depth int) string {
	if depth == 0 || g.IntN(3) == 0 {
		return g.pick("a", "b")
	}
	return "(" + g.selection(depth-1) + ")"
}

func (g generator) selection(depth int) string {
	from, tables := g.item(depth)+" x", []string{"x"}
	for _, name := range []string{"y", "z"}[:g.IntN(5)/2] {
		join := g.pick(" JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN ")
		from += fmt.Sprintf("%s%s %s ON %s = %s", join, g.item(depth), name, g.column(tables...), g.column(name))
		if tables = append(tables, name); g.IntN(2) == 0 {
			from += " AND (" + g.condition(0, tables...) + ")"
		}
	}
	if g.IntN(2) == 0 {
		from += " WHERE " + g.condition(depth, tables...)
	}
	k, n, s := g.column(tables...), g.column(tables...), g.pick(tables...)+".s"
	plain := fmt.Sprintf("%s AS k, %s AS n, %s AS s FROM %s", k, n, s, from)
	switch g.IntN(12) {
	case 0:
		return fmt.Sprintf("SELECT %s AS k, count(*) AS n, max(%s) AS s FROM %s GROUP BY %s", k, s, from, g.pick("1", "ROLLUP ("+k+")"))
	case 1:
		return fmt.Sprintf("SELECT %s AS k, count(*) OVER (PARTITION BY %s) AS n, %s AS s FROM %s", k, n, s, from)
	case 2:
		return "SELECT DISTINCT " + plain
	case 3:
		return "SELECT " + g.pick("", "DISTINCT ON (1) ") + plain + " ORDER BY 1, n, 3" + g.pick("", " LIMIT 3", " OFFSET 2", " LIMIT 0")
	case 4:
		return "SELECT " + plain + g.pick(" UNION ", " UNION ALL ", " EXCEPT ", " INTERSECT ") + "TABLE b"
	case 5:
		return "WITH a AS (SELECT " + plain + ") SELECT * FROM (" + g.selection(0) + ") w"
	}
	return "SELECT " + plain
}

func TestLiftingNeverChangesRandomStatements(t *testing.T) {
	conn, g := connect(t), generator{rand.New(rand.NewPCG(1, 2))}
	for range 1000 {
		expectSameOutcome(t, conn, fmt.Sprintf("SELECT %s FROM (%s) t WHERE %s", g.pick("*", "k", "count(*)"), g.selection(g.IntN(2)), g.condition(0, "t")))
	}
}
