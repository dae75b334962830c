package rolestest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/gateway/audit"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

// logged returns each line as "user statement parameters mappings rows sqlstate".
func logged(t *testing.T, path string) (lines []string) {
	t.Helper()
	text, _ := os.ReadFile(path)
	for written := range strings.Lines(string(text)) {
		var line audit.Line
		if err := json.Unmarshal([]byte(written), &line); err != nil || line.Time.IsZero() || !strings.HasPrefix(line.Client, "127.0.0.1") {
			t.Fatalf("%s: %v", written, err)
		}
		parameters, _ := json.Marshal(line.Parameters)
		user := strings.Trim(line.Login+">"+line.User, ">")
		lines = append(lines, fmt.Sprintf("%s %s %s %v %d %s", user, line.Statement, parameters, line.Mappings, line.Rows, line.SQLState))
	}
	return lines
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func TestEveryStatementHasALine(t *testing.T) {
	s := startShop(t, shopUsers+"audit: audit.jsonl")
	path := filepath.Join(s.Dir, "audit.jsonl")
	boss, pool := as(t, s.Server, "boss"), as(t, s.Server, "pool")
	boss.rows(amounts)
	boss.rows("SELECT 1; SELECT 1/0; SELECT 3")
	boss.rows("TABLE class.large; CREATE TEMP TABLE mine AS TABLE property.note; COPY class.large TO STDOUT")
	boss.rows("SELECT version() FROM mapping.orders")
	boss.rows("ALTER ROLE nobody PASSWORD 'it''s hush'")
	boss.rows("SELEC")
	pool.rows("SET ROLE bob; SELECT count(*) FROM ris_query('SELECT * { ?s ?p ?o }')")
	as(t, s.Server, "kiosk").rows("TABLE class.large")
	driver, err := pgx.Connect(t.Context(), s.URL+"&user=ann&password="+password)
	if err != nil {
		t.Fatal(err)
	}
	defer driver.Close(t.Context())
	const prepared = "SELECT iri FROM class.order WHERE amount = ANY ($1) AND amount < $2 AND iri <> $3 OR $4::date > now()"
	if _, err := driver.Exec(t.Context(), prepared, []int64{10, 20}, 99, "postgres://me:hush@db", nil); err != nil {
		t.Fatal(err)
	}
	for i, request := range [][2]string{{"ann", amountsSPARQL}, {"kiosk", amountsSPARQL}, {"ann", "DROP ALL"}} {
		ask(t, s.Server, request[1], "user", request[0])
		eventually(t, "the line of a request", func() bool { return len(logged(t, path)) >= 14+i })
	}
	want := []string{
		"boss " + amounts + " null [orders] 3 00000",
		"boss SELECT 1 null [] 1 00000",
		"boss SELECT 1/0 null [] 0 22012",
		"boss TABLE class.large null [large orders] 2 00000",
		"boss CREATE TEMP TABLE mine AS TABLE property.note null [notes] 0 00000",
		"boss COPY class.large TO STDOUT null [large orders] 2 00000",
		"boss SELECT version() FROM mapping.orders null [orders] 3 00000",
		"boss ALTER ROLE nobody PASSWORD '[redacted]' null [] 0 42704",
		"boss SELEC null [] 0 42601",
		"pool>bob SET ROLE bob null [] 0 00000",
		"pool>bob SELECT count(*) FROM ris_query('SELECT * { ?s ?p ?o }') null [large orders] 1 00000",
		"kiosk TABLE class.large null [] 0 42501",
		"ann " + prepared + ` ["{10,20}","99","postgres://me:[redacted]@db",null] [orders] 1 00000`,
		"ann " + amountsSPARQL + " null [orders] 1 00000",
		"kiosk " + amountsSPARQL + " null [] 0 42501",
		"ann DROP ALL null [] 0 25006",
	}
	if got := logged(t, path); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestTheLogIsReopenedAndNeverSkipped(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("this test needs /dev/full")
	}
	hangups := make(chan os.Signal)
	s := gatewaytest.StartWith(t, map[string]string{"risgw.yaml": "audit: audit.jsonl"}, func(opts *server.Options) { opts.Reload = hangups })
	path, c := filepath.Join(s.Dir, "audit.jsonl"), as(t, s, "ann")
	// The configuration is faulty from here on, and the log is rotated all the same.
	rotate := func(replace func() error) {
		t.Helper()
		if err := replace(); err != nil {
			t.Fatal(err)
		}
		hangups <- syscall.SIGHUP
		hangups <- syscall.SIGHUP // which is taken once the first has been dealt with
	}
	c.expect("SELECT 1", "1")
	if err := s.Reload(t, map[string]string{"risgw.yaml": "faulty"}); err == nil {
		t.Fatal("the configuration is not faulty")
	}
	rotate(func() error { return os.Rename(path, path+".1") })
	c.expect("SELECT 2", "2")
	if before, after := logged(t, path+".1"), logged(t, path); len(before) != 1 || len(after) != 1 {
		t.Errorf("got %q and %q", before, after)
	}

	if err := os.Symlink("/dev/full", path+".full"); err != nil {
		t.Fatal(err)
	}
	rotate(func() error { return os.Rename(path+".full", path) })
	c.expect("CREATE TEMP TABLE made ()", "error 58030")
	if err := c.ExecParams(t.Context(), "SELECT 3", nil, nil, nil, nil).Read().Err; !strings.HasPrefix(told(err), "58030") {
		t.Errorf("got %v", err)
	}
	if r := ask(t, s, "ASK {}"); r.status != http.StatusServiceUnavailable {
		t.Errorf("got %v", r)
	}
	rotate(func() error { return os.Remove(path) })
	c.expect("TABLE made", "error 42P01")
	want := []string{"ann CREATE TEMP TABLE made () null [] 0 58030", "ann SELECT 3 null [] 0 58030", "ris ASK {} null [] 0 58030", "ann TABLE made null [] 0 42P01"}
	if got := logged(t, path); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
