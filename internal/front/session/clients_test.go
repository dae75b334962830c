package session_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const jdbcDriver = "/usr/share/java/postgresql.jar"

// TestClients drives real clients. Each program in testdata/clients checks its own results.
func TestClients(t *testing.T) {
	f := start(t)
	cache, _ := os.UserCacheDir()
	installed := filepath.Join(cache, "risgw", "clients")
	python := filepath.Join(installed, "python", "bin", "python")
	for name, c := range map[string]struct{ needs, command []string }{
		"pgJDBC":        {[]string{"javac", jdbcDriver}, []string{"java", "-cp", jdbcDriver, "Jdbc.java"}},
		"psqlODBC":      {[]string{python, "odbcinst"}, []string{python, "with_odbc.py"}},
		"psycopg":       {[]string{python}, []string{python, "with_psycopg.py"}},
		"SQLAlchemy":    {[]string{python}, []string{python, "with_sqlalchemy.py"}},
		"node-postgres": {[]string{"node", filepath.Join(installed, "node_modules", "pg")}, []string{"node", "with_node.js"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			need(t, c.needs...)
			command := program(t, f, c.command...)
			command.Env = append(command.Env, "NODE_PATH="+filepath.Join(installed, "node_modules"))
			if output, err := command.CombinedOutput(); err != nil || !strings.HasSuffix(string(output), "passed\n") {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
	for name, test := range map[string]func(*testing.T, *fixture){
		"psql": testPsql, "pgx": testPgx, "postgres_fdw": testFDW, "Grafana": testGrafana, "other tools": testToolStatements,
	} {
		t.Run(name, func(t *testing.T) { test(t, f) })
	}
}

// need takes programs, and the absolute paths of files.
func need(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		_, err := exec.LookPath(name)
		if filepath.IsAbs(name) {
			_, err = os.Stat(name)
		}
		if err != nil {
			testenv.Missing(t, "this test needs %s, which .ci/clients installs", name)
		}
	}
}

func address(t *testing.T, f *fixture) (host string, port uint16) {
	config, err := pgconn.ParseConfig(f.URL)
	if err != nil {
		t.Fatal(err)
	}
	return config.Host, config.Port
}

// program returns a command that finds the gateway in libpq's environment variables.
func program(t *testing.T, f *fixture, words ...string) *exec.Cmd {
	host, port := address(t, f)
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir = filepath.Join("testdata", "clients")
	command.Env = append(os.Environ(), "PGHOST="+host, fmt.Sprint("PGPORT=", port), "PGUSER=ann", "PGDATABASE=ris", "LC_ALL=C.UTF-8")
	return command
}

func testPsql(t *testing.T, f *fixture) {
	need(t, "psql")
	for input, wanted := range map[string][]string{
		`\dt`:             {"class|person|table", "mapping|people|table", "public|names|table"},
		`\dt+ class.*`:    {"A human being"},
		`\d class.player`: {"iri|text||not null", "born|date", "PRIMARY KEY", "FOREIGN KEY (team) REFERENCES team(iri)"},
		`\df`:             {"ris_query|SETOF record", "ris_explain"},
		`SELECT * FROM ris_query('SELECT ?n ?b { ?p :name ?n ; :born ?b }') \gdesc`: {"n|text\nb|date"},
		`\copy (SELECT id, name FROM people ORDER BY id) TO STDOUT CSV HEADER`:      {"id,name\n1,Ann\n2,Zoë\n3,Bob\n"},
		"\\set FETCH_COUNT 2\nSELECT name FROM person ORDER BY 1;":                  {"name\nAnn\nBob\nZoë\n(3 rows)"},
	} {
		command := program(t, f, "psql", "--no-psqlrc", "--no-align", "--set=ON_ERROR_STOP=1")
		command.Stdin = strings.NewReader(input + "\n")
		output, err := command.CombinedOutput()
		for _, want := range wanted {
			if err != nil || !strings.Contains(string(output), want) {
				t.Errorf("%s: %v, and %q is wanted in:\n%s", input, err, want, output)
			}
		}
	}
}

func testPgx(t *testing.T, f *fixture) {
	for _, mode := range []string{"cache_statement", "cache_describe", "describe_exec", "exec", "simple_protocol"} {
		conn, err := pgx.Connect(t.Context(), f.URL+"&default_query_exec_mode="+mode)
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		var score float64
		var batch pgx.Batch
		batch.Queue("SELECT array_agg(name ORDER BY name) FROM person WHERE name = ANY ($1)", []string{"Zoë", "Ann"}).
			QueryRow(func(row pgx.Row) error { return row.Scan(&names) })
		batch.Queue("SELECT 1")
		batch.Queue("SELECT score FROM people WHERE id = $1", 1).QueryRow(func(row pgx.Row) error { return row.Scan(&score) })
		err = pgx.BeginFunc(t.Context(), conn, func(tx pgx.Tx) error { return tx.SendBatch(t.Context(), &batch).Close() })
		if got := fmt.Sprint(names, score); err != nil || got != "[Ann Zoë] 1.5" {
			t.Errorf("%s: got %s, %v", mode, got, err)
		}
		conn.Close(t.Context())
	}
}

func testFDW(t *testing.T, f *fixture) {
	c := dial(t, pgtest.Database(t, ""))
	if c.run("SELECT count(*) FROM pg_available_extensions WHERE name = 'postgres_fdw'") != "1" {
		testenv.Missing(t, "this test needs the extension postgres_fdw")
	}
	host, port := address(t, f)
	c.run(fmt.Sprintf(`CREATE EXTENSION postgres_fdw;
		CREATE SERVER ris FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%s', port '%d', dbname 'ris');
		CREATE USER MAPPING FOR CURRENT_USER SERVER ris OPTIONS (user 'ann');
		IMPORT FOREIGN SCHEMA class FROM SERVER ris INTO public;
		IMPORT FOREIGN SCHEMA mapping EXCEPT (slow) FROM SERVER ris INTO public`, host, port))
	for _, estimates := range []string{"ADD use_remote_estimate 'false'", "SET use_remote_estimate 'true'"} {
		c.run("ALTER SERVER ris OPTIONS (" + estimates + ")")
		c.expect("SELECT name, title FROM player p JOIN team t ON t.iri = p.team WHERE born < '1990-01-01'", "Zoë|red")
		c.expect("SELECT n, (SELECT name FROM people WHERE id = n) FROM generate_series(1, 2) n", "1|Ann;2|Zoë")
		c.expect("SELECT count(*) FROM lines WHERE id <= 250 AND random() < 2", "250")
	}
}

// testGrafana sends statements of the shapes that Grafana's PostgreSQL data source does, by the simple protocol.
func testGrafana(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	const onPath = `IN (SELECT trim(s) FROM unnest(string_to_array(current_setting('search_path'), ',')) s)`
	c.expect("-- ping", "")
	c.expect("SELECT current_setting('server_version_num')::int / 100 >= 1400", "t")
	c.expect("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'", "")
	c.expect(`SELECT CASE WHEN quote_ident(table_schema) `+onPath+` THEN '' ELSE quote_ident(table_schema) || '.' END || quote_ident(table_name)
		FROM information_schema.tables WHERE table_name IN ('person', 'sources') ORDER BY 1`, "person;ris.sources")
	c.expect(`SELECT quote_ident(column_name), data_type FROM information_schema.columns
		WHERE table_name = (parse_ident('teams'))[1] AND quote_ident(table_schema) `+onPath+` ORDER BY 1`, "id|bigint;title|text")
	c.expect(`SELECT floor(extract(epoch from seen)/3600)*3600 AS "time", count(*) FROM player
		WHERE seen BETWEEN '2024-01-01T00:00:00Z' AND '2024-01-01T12:15:00.5Z' AND name IN ('Ann','Zoë','Bob') GROUP BY 1 ORDER BY 1`,
		"1704103200|2;1704110400|1")
	c.expect(`SELECT t AS "time", n AS metric FROM ris_query($$ SELECT ?t ?n { ?p :seen ?t ; :name ?n FILTER (?n IN ('Ann','Bob')) } $$)
		WHERE extract(epoch from t) >= 1704110400 AND extract(epoch from t) <= 1704114000`, "2024-01-01 12:15:00+00|Bob")
}

// testToolStatements sends statements of the shapes that tools use which cannot run here.
func testToolStatements(t *testing.T, f *fixture) {
	c := dial(t, f.URL)
	const q = `SELECT * FROM ris_query($$SELECT ?name ?score { ?p :name ?name ; :score ?score }$$)`
	c.expect(`SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL READ UNCOMMITTED; SET SESSION TIMEZONE TO 'UTC';
		SELECT "source"."name" FROM (`+q+`) AS "source" WHERE "source"."score" > 2`, "Zoë") // Metabase
	c.expect(`SELECT has_table_privilege('class.person', 'SELECT')`, "t")
	c.expect(`SELECT name, sum(score) FROM (`+q+`) AS virtual_table WHERE name = 'Ann' GROUP BY name LIMIT 1000`, "Ann|1.5") // Superset
	c.expect(`SELECT COUNT(*) FROM (`+q+"\n) dbvrcnt", "2")                                                                  // DBeaver
	c.expect(`SELECT current_schema()`, "public")
	c.expect(`SELECT 1 FROM (`+q+`) "Custom SQL Query" HAVING (COUNT(1) > 0)`, "1") // Tableau
	c.refused(`SELECT TOP 1 * FROM people`, "42601")
	c.expect(`select "_"."name" from (select * from (`+q+`) "$Table") "_" order by 1 limit 1000001`, "Ann;Zoë") // Power BI
	c.expect(`SELECT column_name FROM information_schema.key_column_usage JOIN information_schema.table_constraints
		USING (constraint_name, table_schema, table_name) WHERE table_schema = 'class' AND table_name = 'team' AND constraint_type = 'PRIMARY KEY'`, "iri")
	c.expect(`WITH derived AS (`+q+`) SELECT max(score) FROM derived`, "20")              // Looker
	c.expect(`SELECT relpages > 0 FROM pg_class WHERE oid = 'class.team'::regclass`, "f") // DuckDB
}
