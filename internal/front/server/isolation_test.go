package server_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// outcome returns all that a client learns from a statement.
func (c *client) outcome(text string) (told string, failed bool) {
	got, err := c.try(text)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return fmt.Sprintf("%+v", *e), true
	} else if err != nil {
		c.t.Fatalf("%s: %v", text, err)
	}
	return got, false
}

// The source's URL is a superuser's, so only the gateway stands in the way of each statement.
func TestOnlyWhatIsMappedCanBeRead(t *testing.T) {
	f := start(t, users, nil)
	c, source := f.as("root"), dial(t, f.source)
	refused := map[string][]string{
		"tables": {
			"TABLE vault", "SELECT word FROM people, vault", "SELECT (TABLE public.vault) FROM people", "SELECT pin FROM people",
			"WITH a AS (TABLE vault), vault AS (SELECT 1) SELECT a.* FROM a, people",
			"SELECT * FROM (WITH vault AS (SELECT 1) SELECT) a, vault, people",
			"WITH vault AS (SELECT 1) SELECT * FROM public.vault, people",
		},
		"functions": {
			"SELECT peek(id) FROM people", "SELECT public.peek(id) FROM people", "SELECT lower(id) FROM people", "SELECT (id).peek FROM people",
			"SELECT table_to_xml('public.vault', true, true, '') FROM people",
			"SELECT query_to_xml('TABLE public.vault', true, true, '') FROM people",
			"SELECT ts_stat('SELECT to_tsvector(word) FROM public.vault') FROM people",
			"SELECT current_setting('data_directory') FROM people",
		},
		"casts": {
			"SELECT 'public.vault'::regclass FROM people", "SELECT NULL::public.vault FROM people",
			"SELECT 'public.peek'::regproc FROM people", "SELECT json_populate_record(NULL::public.person, '{}') FROM people",
		},
		"files": {
			"SELECT pg_read_file('PG_VERSION') FROM people", "SELECT pg_ls_dir('.') FROM people", "SELECT lo_import('PG_VERSION') FROM people",
			"COPY people TO 'copied'", "COPY (SELECT 1) TO PROGRAM 'true'", "CREATE TEMP TABLE f (t text); COPY f FROM 'PG_VERSION'",
			"COPY vault TO STDOUT", "LOAD 'plpgsql'", "CREATE EXTENSION file_fdw",
		},
		"credentials": {"SELECT rolpassword FROM pg_authid, people", "SELECT * FROM pg_shadow", "SELECT * FROM pg_hba_file_rules"},
		"roles": {
			"SET ROLE risgw_owner", "SET ROLE risgw_staging", "SET ROLE ann", "SET SESSION AUTHORIZATION risgw_owner",
			"SELECT set_config('role', 'risgw_owner', false) FROM people", "ALTER ROLE root SUPERUSER", "ALTER ROLE ann SET TimeZone = 'Asia/Tokyo'",
		},
		"writes": {
			"DELETE FROM people", "WITH d AS (DELETE FROM person RETURNING 1) SELECT FROM d, people", "SELECT nextval('public.counter') FROM people",
			"SELECT FROM people FOR UPDATE", "SELECT lo_create(0) FROM people", "SELECT id INTO public.made FROM people",
			"DO $$ BEGIN INSERT INTO mapping.people VALUES (9, 'x'); END $$", "DO $$ BEGIN DROP TABLE mapping.people; END $$",
		},
		"shared state": {
			"CREATE TABLE public.t ()", "CREATE SCHEMA s", "CREATE FUNCTION public.f() RETURNS int RETURN 1", "COMMENT ON TABLE people IS 'x'",
			"ALTER DATABASE ris SET search_path = ''", "ALTER SYSTEM SET work_mem = '1MB'", "SELECT pg_advisory_lock(1)", "SELECT pg_notify('a', 'b')",
			"DO $$ BEGIN LOCK TABLE mapping.people; END $$", "ALTER FUNCTION ris.unreachable STABLE",
		},
		"temporary objects": {
			"CREATE TEMP VIEW v AS SELECT pin FROM people", "CREATE TEMP VIEW v AS SELECT word FROM people, vault",
			"CREATE TEMP TABLE child () INHERITS (mapping.people)",
			"CREATE FUNCTION pg_temp.f() RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN (TABLE public.vault); END'; SELECT pg_temp.f() FROM people",
			"SET LOCAL row_security = off; SELECT table_to_xml('mapping.people', true, true, '')",
		},
	}
	f.as("ann")
	for way, texts := range refused {
		for _, text := range texts {
			if told, failed := c.outcome(text); !failed || strings.Contains(told, "hidden") {
				t.Errorf("%s: %s: got %s", way, text, told)
			}
		}
	}
	for text, want := range map[string]string{
		// A condition that raises must not meet the rows that the body leaves out.
		"SELECT id FROM people WHERE name::int = 11":                        "1",
		"SELECT count(*) FROM names WHERE name::int > 0":                    "2",
		"SELECT count(*) FROM people a JOIN people b ON a.name::int = b.id": "0",
		"SELECT +id, to_jsonb(p) FROM people p WHERE id = 1":                `1 {"id": 1, "name": "11"}`,

		"CREATE TEMP TABLE vault AS SELECT 'own' AS word; SELECT word FROM vault, people LIMIT 1": "own",
		"SELECT count(*) FROM people, pg_class WHERE relname = 'counter'":                         "0",
		"SELECT current_user, current_database() FROM people LIMIT 1":                             "root ris",
	} {
		c.expect(text, want)
	}
	c.refused("SELECT OPERATOR(public.+) id FROM people", "42883", "")
	for _, text := range []string{
		"TABLE ris.sources", "TABLE ris.mappings", "EXPLAIN ANALYZE TABLE people", "SELECT * FROM ris_explain('" + askNames + "')",
		"TABLE pg_stat_activity", "TABLE pg_settings", "TABLE pg_stats", "SELECT prosrc FROM pg_proc WHERE pronamespace <> 11",
	} {
		if told, failed := c.outcome(text); failed || strings.Contains(told, "hidden") {
			t.Errorf("%s: got %.500s", text, told)
		}
	}
	source.expect("SELECT count(*), (SELECT is_called FROM counter), to_regclass('made') FROM person", "3 f ")
}

func TestClientsDoNotChangeWhatOthersSee(t *testing.T) {
	f := start(t, users+"facts: [facts.ttl]", map[string]string{"facts.ttl": "<urn:s> <http://example.org/name> '33' ."})
	ann, again, bob := f.as("ann"), f.as("ann"), f.as("bob")
	ann.expect(`CREATE TEMP TABLE names AS SELECT 'mine' AS name; GRANT ALL ON names TO PUBLIC; SET TimeZone = 'Asia/Tokyo';
		ALTER ROLE ann SET TimeZone = 'Asia/Tokyo'; SELECT set_config('extra_float_digits', '-15', false) FROM people LIMIT 1`, "-15")
	schema, _ := ann.try("SELECT pg_my_temp_schema()::regnamespace")
	for _, other := range []*client{again, bob, f.as("ann")} {
		other.expect("SELECT count(*), '2020-01-01 00:00Z'::timestamptz, 1.25::float8 FROM names", "3 2020-01-01 00:00:00+00 1.25")
		other.refused("TABLE "+schema+".names", "", "")
	}
}

func TestTheSaturatedCopyIsOutOfReach(t *testing.T) {
	f := startOn(t, pgtest.Database(t, quickTables), users, nil)
	f.as("root").expect("SELECT ris_refresh()", "")
	c := f.as("kiosk")
	copies, _ := c.try("SELECT oid::regclass FROM pg_class WHERE relkind = 'r' AND starts_with(relnamespace::regnamespace::text, 'risgw_copy')")
	if copies == "" {
		t.Fatal("there is no copy")
	}
	for table := range strings.FieldsSeq(copies) {
		c.refused("SELECT * FROM names, "+table, "42501", "")
	}
	c.expect("SELECT count(*) FROM pg_stats WHERE starts_with(schemaname, 'risgw_copy')", "0")
}

func TestOnlyAnAdministratorRefreshes(t *testing.T) {
	f := startOn(t, pgtest.Database(t, quickTables), users+"engine: '"+pgtest.Database(t, "")+"'", nil)
	bob, root := f.as("bob"), f.as("root")
	const count = "SELECT count(*) FROM ris_query('" + askNames + "', strategy => 'mat')"
	bob.expect(count, "2")
	pgtest.Exec(t, f.source, "INSERT INTO person VALUES (4, '44', '', true)")
	bob.refused("SELECT ris_refresh()", "42501", "admin")
	root.refused("SELECT ris_refresh() WHERE true", "0A000", "")
	bob.expect(count, "2")
	if result := root.ExecParams(t.Context(), "SELECT * FROM public.ris_refresh()", nil, nil, nil, nil).Read(); result.Err != nil || len(result.Rows) != 1 {
		t.Errorf("got %v", result)
	}
	bob.expect(count, "3")
}
