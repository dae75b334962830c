package engine

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/embedded/pgserver"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func start(t testing.TB, url string) *Engine {
	t.Helper()
	e, err := Start(t.Context(), Options{URL: url})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	return e
}

var shared = sync.OnceValues(func() (*Engine, error) { return Start(context.Background(), Options{}) })

func onBothKinds(t *testing.T, test func(*testing.T, *Engine)) {
	t.Run("private", func(t *testing.T) {
		e, err := shared()
		if err != nil {
			t.Fatal(err)
		}
		test(t, e)
	})
	t.Run("url", func(t *testing.T) { test(t, start(t, pgtest.Database(t, ""))) })
}

func connect(t *testing.T, e *Engine, user string) *pgconn.PgConn {
	t.Helper()
	conn, err := e.Connect(t.Context(), user, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

func value(t *testing.T, conn *pgconn.PgConn, sql string) string {
	t.Helper()
	results, err := conn.Exec(t.Context(), sql).ReadAll()
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	if len(results) == 0 || len(results[len(results)-1].Rows) == 0 {
		return ""
	}
	return string(results[len(results)-1].Rows[0][0])
}

func expect(t *testing.T, conn *pgconn.PgConn, sql, want string) {
	t.Helper()
	if got := value(t, conn, sql); got != want {
		t.Errorf("%s\n got %q\nwant %q", sql, got, want)
	}
}

func refused(t *testing.T, conn *pgconn.PgConn, sql, want string) {
	t.Helper()
	if err := exec(t.Context(), conn, sql); !hasCode(err, want) {
		t.Errorf("%s: got %v, want SQLSTATE %s", sql, err, want)
	}
}

func code(err error) string {
	if err == nil {
		return ""
	}
	return sqlerr.From(err).Code
}

func TestAPrivateEngineLooksLikeTheDatabaseRis(t *testing.T) {
	e, err := shared()
	if err != nil {
		t.Fatal(err)
	}
	for _, user := range []string{"ann", "postgres", "risgw", `O'Neil "x"; é`} {
		expect(t, connect(t, e, user), "SELECT current_user || '@' || current_database()", user+"@ris")
	}
}

func TestStartupParameters(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		expect(t, connect(t, e, "ann"), "SHOW search_path", "public, class, property, mapping")
		conn, err := e.Connect(t.Context(), "ann", map[string]string{
			"options": "-c search_path=class", "extra_float_digits": "3", "database": "other", "user": ownerRole, "replication": "true",
		})
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		value(t, conn, "DISCARD ALL")
		expect(t, conn, "SELECT concat(current_setting('search_path'), current_setting('extra_float_digits'), current_setting('is_superuser'))", "class3off")

		_, err = e.Connect(t.Context(), "ann", map[string]string{"TimeZone": "Nowhere"})
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != sqlerr.InvalidParameterValue {
			t.Errorf("got %v", err)
		}
	})
}

func TestEveryUserGetsAnUnprivilegedRoleOfTheirOwn(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		long, seen := strings.Repeat("x", longestName), map[string]bool{}
		for _, user := range []string{"postgres", ownerRole, stagingRole, "pg_monitor", "public", "none", "", "\xff", long, long + "a", long + "b"} {
			conn := connect(t, e, user)
			expect(t, conn, "SELECT rolsuper OR rolcreaterole OR rolbypassrls FROM pg_roles WHERE rolname = current_user", "f")
			role := value(t, conn, "SELECT current_user")
			if seen[role] || role == stagingRole {
				t.Errorf("%q shares the role %s", user, role)
			}
			seen[role] = true
		}
	})
}

func TestClientsCannotAffectEachOther(t *testing.T) {
	onBothKinds(t, func(t *testing.T, e *Engine) {
		publish(t, e, sample())
		ann, bob := connect(t, e, "ann"), connect(t, e, "bob")
		value(t, bob, "CREATE TEMP TABLE mine AS SELECT 1")
		bobs, pid := value(t, bob, "SELECT pg_my_temp_schema()::regnamespace"), strconv.Itoa(int(bob.PID()))
		for _, sql := range []string{
			"CREATE TABLE public.t ()", "CREATE TABLE class.t ()", "CREATE SCHEMA s", "DROP TABLE person",
			"TRUNCATE knows", "COMMENT ON TABLE person IS 'x'", "SELECT 1; LOCK person",
			"SELECT lo_create(0)", "SELECT pg_advisory_lock(1)", "SELECT pg_notify('a', 'b')", "SELECT pg_read_file('PG_VERSION')",
			"SET ROLE " + e.owner.User, "SET ROLE " + e.roles.name("bob"), "TABLE " + bobs + ".mine", "SELECT pg_cancel_backend(" + pid + ")",
			"SELECT ris.pg_cancel_backend(" + pid + ")",
		} {
			refused(t, ann, sql, sqlerr.InsufficientPrivilege)
		}
		expect(t, connect(t, e, "bob"), "SELECT ris.pg_cancel_backend("+pid+")", "t")
		// The policy raises while a write is planned, before the missing privilege is noticed.
		refused(t, ann, "INSERT INTO company VALUES ('x')", sqlerr.FeatureNotSupported)
		expect(t, ann, "SELECT has_table_privilege('company', 'INSERT, UPDATE, DELETE')", "f")
		expect(t, ann, "SELECT query FROM pg_stat_activity WHERE pid = "+pid, "<insufficient privilege>")

		value(t, ann, "ALTER ROLE CURRENT_USER SET search_path = ris")
		value(t, ann, "ALTER ROLE CURRENT_USER IN DATABASE "+e.owner.Database+" SET search_path = mapping")
		expect(t, connect(t, e, "ann"), "SHOW search_path", "public, class, property, mapping")
	})
}

func TestConcurrentFirstConnections(t *testing.T) {
	e := start(t, pgtest.Database(t, ""))
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if conn, err := e.Connect(t.Context(), "new", nil); err != nil {
				t.Error(err)
			} else {
				_ = conn.Close(t.Context())
			}
		})
	}
	group.Wait()
}

func TestADeadEngineIsRestartedOnNextUse(t *testing.T) {
	e := start(t, "")
	publish(t, e, sample())
	data := pgtest.Exec(t, e.private.server.URL(ownerRole, database), "SHOW data_directory")[0][0]
	stop := func(signal syscall.Signal) {
		text, _ := os.ReadFile(filepath.Join(data, "postmaster.pid"))
		pid, err := strconv.Atoi(strings.Fields(string(text))[0])
		if err != nil || syscall.Kill(pid, signal) != nil {
			t.Fatal("cannot stop the engine")
		}
		for e.private.server.Running() {
			time.Sleep(time.Millisecond)
		}
	}

	stop(syscall.SIGKILL)
	expect(t, connect(t, e, "ann"), listTables, allOfThem)

	// The crash of one backend makes PostgreSQL end the others and recover.
	bystander := connect(t, e, "bob")
	if err := syscall.Kill(int(connect(t, e, "ann").PID()), syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	for exec(t.Context(), bystander, "SELECT") == nil {
		time.Sleep(time.Millisecond)
	}
	expect(t, connect(t, e, "ann"), listTables, allOfThem)

	stop(syscall.SIGQUIT)
	if err := os.Remove(filepath.Join(data, "global", "pg_control")); err != nil {
		t.Fatal(err)
	}
	rows, err := e.DB().Query(t.Context(), postgres.Query{SQL: "SELECT count(*) FROM pg_policy"})
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	if !rows.Next() || string(rows.Values()[0]) != "4" {
		t.Errorf("after losing its files the engine has %q tables", rows.Values())
	}
}

func TestAnUnfitDatabaseIsRefusedAndLeftAlone(t *testing.T) {
	plain := pgtest.Database(t, "DROP ROLE IF EXISTS plain; CREATE ROLE plain LOGIN")
	for cause, url := range map[string]string{
		"holds public.salaries": pgtest.Database(t, "CREATE TABLE salaries ()"),
		"sorts by code point":   pgtest.DatabaseWith(t, "TEMPLATE template0 LC_CTYPE 'C'", ""),
		"needs CREATEROLE":      strings.Replace(plain, "postgres@", "plain@", 1),
	} {
		if _, err := Start(t.Context(), Options{URL: url}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
		if rows := pgtest.Exec(t, url, "SELECT FROM pg_namespace WHERE nspname = 'ris'"); len(rows) != 0 {
			t.Errorf("%s: the database was changed", cause)
		}
	}
}

// The server asks for passwords, has few locks, and gives the gateway no superuser.
func TestAnEngineOnAManagedServer(t *testing.T) {
	server, err := pgserver.Start(t.Context(), pgserver.Options{Settings: []string{"max_connections=30", "max_locks_per_transaction=64"}})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	admin := server.URL("postgres", "postgres")
	pgtest.Exec(t, admin, "CREATE ROLE gateway LOGIN CREATEROLE PASSWORD 'hunter2'")
	pgtest.Exec(t, admin, "CREATE DATABASE engine OWNER gateway")
	pgtest.Exec(t, server.URL("postgres", "engine"), "ALTER SCHEMA public OWNER TO gateway")
	if err := os.WriteFile(pgtest.Exec(t, admin, "SHOW hba_file")[0][0], []byte("local all all scram-sha-256\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	pgtest.Exec(t, admin, "SELECT pg_reload_conf()")
	url := server.URL("gateway", "engine") + "&password=hunter2"

	e := start(t, url)
	publish(t, e, sample())
	identity := value(t, connect(t, e, "ann"), "SELECT 'person'::regclass::oid")
	e.Close()

	e = start(t, url)
	publish(t, e, append(sample(), many(2400, 10)...))
	conn := connect(t, e, "ann")
	expect(t, conn, "SELECT 'person'::regclass::oid", identity)
	expect(t, conn, "SELECT count(*) FROM pg_policy", "2404")
	refused(t, conn, "TABLE person", "0A000")

	if _, err := Start(t.Context(), Options{URL: url + "wrong"}); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("a wrong password gave %v", err)
	}
}
