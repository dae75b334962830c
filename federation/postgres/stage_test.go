package postgres_test

import (
	"testing"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestStagedRows(t *testing.T) {
	url := pgtest.Database(t, "")
	source := openSource(t, url)
	engine, err := postgres.OpenEngine(url, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	staging := func(from, sql string, columns ...schema.Type) postgres.Query {
		rows, err := source.Query(t.Context(), plain(from))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(rows.Close)
		return postgres.Query{SQL: sql, Staged: []postgres.Staged{{Name: "s", Columns: columns, Rows: rows}}}
	}

	t.Run("text stays as it is", func(t *testing.T) {
		const texts = `SELECT unnest(ARRAY['', NULL, '\N', '\.', E'a\tb\r\n\\', 'é'])`
		expectLines(t, engine, staging(texts, "SELECT * FROM pg_temp.s", schema.Text), "", "NULL", `\N`, `\.`, "a\tb\r\n\\", "é")
	})
	t.Run("many buffers", func(t *testing.T) {
		expectLines(t, engine, staging("SELECT generate_series(1, 100000)", "SELECT sum(c0) FROM pg_temp.s", schema.Int), "5000050000")
	})
	t.Run("no columns", func(t *testing.T) {
		expectLines(t, engine, staging("SELECT FROM generate_series(1, 3)", "SELECT count(*) FROM pg_temp.s"), "3")
	})
	t.Run("a client's date order does not change them", func(t *testing.T) {
		q := staging("SELECT date '2020-02-01'", "SELECT * FROM pg_temp.s", schema.Date)
		q.Settings = map[string]string{"DateStyle": "SQL, DMY"}
		expectLines(t, engine, q, "01/02/2020")
		expectLines(t, engine, plain("SELECT date '2020-02-01'"), "2020-02-01")
	})
	for name, c := range map[string]struct {
		db              *postgres.DB
		from, sql, code string
	}{
		"a source that fails midway": {engine, "SELECT 1 / (50000 - n) FROM generate_series(1, 50000) n", "SELECT 1", "22012"},
		"a value of another type":    {engine, "SELECT 'x'", "SELECT 1", "22P02"},
		"a write":                    {engine, "SELECT 1", "SELECT 1 INTO public.t", sqlerr.ReadOnlySQLTransaction},
		"staging on a source":        {source, "SELECT 1", "SELECT 1", sqlerr.InternalError},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := drain(t.Context(), c.db, staging(c.from, c.sql, schema.Int))
			expectCode(t, err, c.code)
		})
	}
	expectLines(t, engine, plain("SELECT count(*) FROM pg_class WHERE relpersistence = 't'"), "0")
}
