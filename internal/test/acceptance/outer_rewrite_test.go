package acceptance

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// The random statements show that these rewrites keep the rows. Here each is made where it should be, and nowhere else.
func TestAStatementIsLeftLessToDo(t *testing.T) {
	t.Parallel()
	tables := pgtest.Database(t, depotTables)
	c := serve(t, system{
		sources: map[string]string{"depot": tables},
		config:  strings.Replace(depotMappings, "NOTES", "source: depot, sql: TABLE note", 1) + depotViews,
	})
	for _, r := range []struct {
		sign        string
		made, spare []string
	}{
		{"WHERE true", []string{
			"SELECT md5(label) FROM class.item WHERE iri = '#item/1'",
			"SELECT md5(label) FROM (SELECT *, md5(iri) FROM class.item) s WHERE weight % 2 = 1 ORDER BY 1",
		}, []string{
			"SELECT 1 FROM class.item i FULL JOIN class.maker m ON m.iri = i.made_by WHERE m.label = 'Ash'",
			"SELECT md5(label) FROM class.item WHERE at IN ('#shelf/c/1', '#shelf/a%20b/0')",
			"SELECT md5(label) FROM class.item WHERE 10 / weight = 1",
			"SELECT md5(item) FROM public.first WHERE weight = 1",
		}},
		{`GROUP BY "risgw key`, []string{
			"SELECT made_by, stddev(weight) FROM class.item GROUP BY 1 ORDER BY made_by",
			"SELECT s.at, array_agg(label) FROM (SELECT at, label FROM class.item) s GROUP BY s.at",
			"SELECT m.iri, m.label, stddev(weight) FROM class.item i JOIN class.maker m ON m.iri = i.made_by GROUP BY m.iri",
		}, []string{
			"SELECT label, stddev(weight) FROM class.item GROUP BY 1",
			"SELECT length(made_by), stddev(weight) FROM class.item GROUP BY made_by",
			"SELECT made_by, count(*) FROM class.item GROUP BY ROLLUP (made_by)",
		}},
		{"count(DISTINCT t1.maker)", []string{"SELECT count(DISTINCT made_by) FROM class.item"}, nil},
		{`count(DISTINCT "risgw key`, []string{"SELECT count(DISTINCT made_by), stddev(weight) FROM class.item"}, []string{
			"SELECT count(DISTINCT at), stddev(weight) FROM class.item",
		}},
		{"SELECT DISTINCT t1.maker", []string{"SELECT DISTINCT made_by FROM class.item WHERE weight <> 1"}, []string{
			"SELECT DISTINCT made_by, random() > 0.5 FROM class.item",
		}},
		{"SELECT t1.maker, count(*)", []string{
			"SELECT name, count(*), avg(weight) FROM public.rolled GROUP BY name",
			"SELECT md5(made_by), rank() OVER (ORDER BY count(*)) FROM class.item GROUP BY made_by",
		}, []string{"SELECT name, count(*), stddev(weight) FROM public.rolled GROUP BY name"}},
		{"ORDER BY t1.weight DESC LIMIT 5", []string{
			"SELECT md5(iri) FROM class.item WHERE price <> 2 ORDER BY weight DESC LIMIT 3 OFFSET 2",
			"SELECT weight AS w FROM (TABLE class.item) s ORDER BY w DESC LIMIT 5",
		}, []string{
			"SELECT iri FROM class.item WHERE md5(label) <> '' ORDER BY weight DESC LIMIT 5",
			"SELECT iri FROM class.item ORDER BY weight DESC, length(label) LIMIT 5",
			"SELECT iri FROM class.item ORDER BY weight DESC FETCH FIRST 5 ROWS WITH TIES",
		}},
		{`"risgw key 0.2"`, []string{"SELECT 1 FROM property.near n FULL JOIN property.label l ON l.subject = n.object"}, []string{
			"SELECT 1 FROM property.near n FULL JOIN class.maker m ON m.iri = n.object",
		}},
		{"t1.maker IN (", []string{
			"SELECT weight FROM class.item i JOIN class.maker m ON m.iri = i.made_by WHERE m.iri IN ('#maker/1', '#maker/2')",
		}, []string{
			"SELECT weight FROM class.item i LEFT JOIN class.maker m ON m.iri = i.made_by AND m.iri IN ('#maker/1', '#maker/2')",
		}},
		{`IN (SELECT "risgw key`, []string{"SELECT 1 FROM class.maker WHERE iri IN (SELECT made_by FROM class.item WHERE md5(label) > '')"}, []string{
			"SELECT 1 FROM class.maker WHERE iri NOT IN (SELECT made_by FROM class.item)",
			"SELECT iri IN (SELECT made_by FROM class.item) FROM class.maker",
			"SELECT 1 FROM class.maker WHERE iri IN (SELECT made_by FROM class.item ORDER BY 1 LIMIT 1)",
		}},
	} {
		for i, sql := range append(r.made, r.spare...) {
			sql = strings.ReplaceAll(sql, "#", namespace)
			plan := strings.Join(strings.Fields(strings.Join(c.rows(t, "EXPLAIN ANALYZE "+sql), " ")), " ")
			if strings.Contains(plan, r.sign) != (i < len(r.made)) {
				t.Errorf("%s\nshould have %s: %t\n%s", sql, r.sign, i < len(r.made), plan)
			}
		}
	}
}

// The random statements are never spelt in these ways.
func TestRareSpellingsSurviveRewriting(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"depot": pgtest.Database(t, depotTables)},
		config:  strings.Replace(depotMappings, "NOTES", "source: depot, sql: TABLE note", 1),
	})
	const joined = " FROM class.maker m JOIN class.item i ON i.made_by = m.iri WHERE i.iri = '" + namespace + "item/1'"
	for sql, want := range map[string]string{
		"SELECT (m.*)" + joined:                               ":maker/1 Ash",
		"SELECT label FROM (SELECT m.* AS z" + joined + ") s": "Ash",
		"SELECT count(*) FROM (SELECT made_by, 1 distinct FROM class.item) i JOIN class.maker m ON m.iri = made_by": "107",
		"SELECT y FROM class.maker m(x, y) GROUP BY x ORDER BY x LIMIT 1":                                           "Ash",
		"SELECT to_jsonb(m) ->> 'label', count(*)" + joined + " GROUP BY m.iri":                                     "Ash 1",
	} {
		c.expect(t, sql, want)
	}
}

// One prepared statement meets values that a relation can apply exactly, and others.
func TestAPreparedStatementFollowsItsValues(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"depot": pgtest.Database(t, depotTables)},
		config:  strings.Replace(depotMappings, "NOTES", "source: depot, sql: TABLE note", 1) + depotViews,
	})
	c.rows(t, "PREPARE p (numeric, text) AS SELECT count(*) FROM public.rolled WHERE weight < $1 AND maker = $2 GROUP BY name")
	for _, step := range [][2]string{
		{"2, '#maker/1'", "11"}, {"1.5, '#maker/1'", "11"}, {"3, '#maker/2'", "21"}, {"NULL, '#maker/1'", ""}, {"2, '#maker/01'", ""}, {"2, '#maker/1'", "11"},
	} {
		c.expect(t, "EXECUTE p ("+strings.ReplaceAll(step[0], "#", namespace)+")", strings.Fields(step[1])...)
	}
}

func TestASubqueryNarrowsAFetchFromEitherSide(t *testing.T) {
	t.Parallel()
	many := depotTables + "; INSERT INTO note SELECT i, 0 FROM generate_series(10, 5000) i; ANALYZE"
	c := serve(t, system{
		sources: map[string]string{"depot": pgtest.Database(t, depotTables), "notes": pgtest.Database(t, many)},
		config:  strings.Replace(depotMappings, "NOTES", "source: notes, sql: TABLE note", 1),
	})
	for _, sql := range []string{
		"SELECT label FROM class.item WHERE iri IN (SELECT subject FROM property.stars WHERE object = 5)",
		"SELECT label FROM class.item i WHERE EXISTS (SELECT FROM property.stars s WHERE s.subject = i.iri AND object = 5)",
		"SELECT (SELECT label FROM class.item i WHERE s.subject = i.iri) FROM property.stars s WHERE object = 5 AND subject IS NOT NULL",
	} {
		if plan := strings.Join(c.rows(t, "EXPLAIN ANALYZE "+sql), "\n"); !strings.Contains(plan, "Fetch from source depot by 1 keys") {
			t.Errorf("%s\n%s", sql, plan)
		}
	}
}

// The gateway describes SELECT * by itself, and leaves the second statement to the engine.
func TestAWholeRelationIsDescribedAsTheEngineWould(t *testing.T) {
	t.Parallel()
	c := serve(t, system{
		sources: map[string]string{"db": pgtest.Database(t, `CREATE TABLE t (a int, b numeric(5, 2), c real, d bool, e date, f time,
			g timestamp, h timestamptz, i uuid, j bytea, k jsonb, l varchar(3))`)},
		config: `mappings: [{name: t, source: db, sql: TABLE t, head: ":t :p {a}, {b}, {c}, {d}, {e}, {f}, {g}, {h}, {i}, {j}, {k}, {l} ."}]`,
	})
	for _, sql := range []string{"SELECT * FROM mapping.t", query("SELECT ?" + strings.Repeat("x", 70) + " {}"), query("SELECT * {}")} {
		var fields [2][]pgconn.FieldDescription
		for i, text := range []string{sql, sql + " OFFSET 0"} {
			description, err := c.conn.Prepare(t.Context(), "", text, nil)
			if err != nil {
				t.Fatal(err)
			}
			fields[i] = description.Fields
		}
		if !slices.Equal(fields[0], fields[1]) {
			t.Errorf("%s\n got %v\nwant %v", sql, fields[0], fields[1])
		}
	}
}
