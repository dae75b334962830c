package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// programVariable makes the test binary act as the program, for tests that send it signals.
const programVariable = "RISGW_TEST_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(programVariable) != "" {
		main()
	}
	os.Exit(m.Run())
}

func TestExitStatus(t *testing.T) {
	faulty := filepath.Join(t.TempDir(), "risgw.yaml")
	if err := os.WriteFile(faulty, []byte("\nsorces: {}"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args           []string
		status         int
		stdout, stderr string
	}{
		{nil, 0, "serve", ""},
		{[]string{"version"}, 0, "risgw version ", ""},
		{[]string{"completion", "bash"}, 0, "__start_risgw", ""},
		{[]string{"serve", "--log-format", "xml"}, 2, "", "one of text, json"},
		{[]string{"serv"}, 2, "", "Did you mean"},
		{[]string{"serve", "--port", "1"}, 2, "", "risgw serve --help"},
		{[]string{"serve", "--listen", "127.0.0.1:0", "--http", "", "--config", faulty}, 1, "", "risgw.yaml:2: "},
	} {
		var stdout, stderr strings.Builder
		status := run(t.Context(), c.args, nil, &stdout, &stderr)
		if status != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%q: status %d, output %q, errors %q", c.args, status, stdout.String(), stderr.String())
		}
	}
}

// served is a process that runs serve.
type served struct {
	*exec.Cmd
	log          *bufio.Scanner
	dir          string
	sqlURL, root string
}

func startServing(t *testing.T, flags ...string) *served {
	t.Helper()
	pgtest.Database(t, "") // skips where there is no PostgreSQL
	s := &served{dir: t.TempDir()}
	s.write(t, "risgw.yaml", "facts: [facts.ttl]")
	s.write(t, "facts.ttl", `<urn:s> <urn:p> "first" .`)
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	s.Cmd = exec.CommandContext(t.Context(), program, append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, flags...)...)
	s.Dir, s.Env = s.dir, append(os.Environ(), programVariable+"=1")
	stderr, _ := s.StderrPipe()
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Wait() })
	s.log = bufio.NewScanner(stderr)
	ready := s.awaitLog(t, `msg=ready sql=(\S+) http=(\S+)`)
	s.sqlURL, s.root = ready[1], ready[2]
	return s
}

func (s *served) write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func (s *served) signal(t *testing.T, signal os.Signal) {
	t.Helper()
	if err := s.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
}

func (s *served) awaitLog(t *testing.T, pattern string) []string {
	t.Helper()
	for s.log.Scan() {
		t.Log(s.log.Text())
		if match := regexp.MustCompile(pattern).FindStringSubmatch(s.log.Text()); match != nil {
			return match
		}
	}
	t.Fatalf("the log ends without %s", pattern)
	return nil
}

func (s *served) expectFact(t *testing.T, want string) {
	t.Helper()
	if got := fmt.Sprint(pgtest.Exec(t, s.sqlURL, "SELECT * FROM ris_query('SELECT ?o { ?s <urn:p> ?o }')")); got != "[["+want+"]]" {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestServeObeysSignals(t *testing.T) {
	s := startServing(t, "--drain", "100ms")
	s.expectFact(t, "first")

	s.write(t, "facts.ttl", "not Turtle")
	s.signal(t, syscall.SIGHUP)
	s.awaitLog(t, `not reloaded.*facts\.ttl:1`)
	s.expectFact(t, "first")

	s.write(t, "facts.ttl", `<urn:s> <urn:p> "second" .`)
	s.signal(t, syscall.SIGHUP)
	s.awaitLog(t, "msg=reloaded")
	s.expectFact(t, "second")
	response, err := http.Get(s.root + "/sparql?query=SELECT*%7B%3Fs%3Curn:p%3E%3Fo%7D")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), "second") {
		t.Errorf("HTTP answers %s", body)
	}

	// A client in the middle of a statement holds the server up only for the time to drain.
	busy, err := pgconn.Connect(t.Context(), s.sqlURL)
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close(t.Context())
	sleeping := busy.Exec(t.Context(), "SELECT pg_sleep(3600)")
	s.signal(t, syscall.SIGTERM)
	if err := s.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
	if sleeping.Close() == nil {
		t.Error("the client is not told")
	}
}

func TestServeWatchesFiles(t *testing.T) {
	s := startServing(t, "--watch")
	s.write(t, "facts.ttl", `<urn:s> <urn:p> "second" .`)
	s.awaitLog(t, "msg=reloaded")
	s.expectFact(t, "second")
}

func TestServeDrainsOnSIGTERM(t *testing.T) {
	s := startServing(t, "--drain", "1h")
	connect := func() *pgconn.PgConn {
		conn, err := pgconn.Connect(t.Context(), s.sqlURL)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close(t.Context()) })
		return conn
	}
	idle, busy := connect(), connect()
	if err := busy.Exec(t.Context(), "BEGIN").Close(); err != nil {
		t.Fatal(err)
	}
	s.signal(t, syscall.SIGTERM)
	if err := idle.WaitForNotification(t.Context()); !strings.Contains(fmt.Sprint(err), "57P01") {
		t.Errorf("the idle client got %v", err)
	}
	if _, err := pgconn.Connect(t.Context(), s.sqlURL); err == nil {
		t.Error("a new client is let in")
	}
	results, err := busy.Exec(t.Context(), "SELECT * FROM ris_query('SELECT ?o { ?s <urn:p> ?o }'); COMMIT").ReadAll()
	if err != nil || string(results[0].Rows[0][0]) != "first" {
		t.Errorf("the open transaction got %v", err)
	}
	if err := s.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
}

func TestPasswdMakesAVerifierThatLetsIn(t *testing.T) {
	var line, stderr strings.Builder
	if status := run(t.Context(), []string{"passwd", "ann"}, strings.NewReader("s3 cret\r\nrest"), &line, &stderr); status != 0 {
		t.Fatal(stderr.String())
	}
	s := gatewaytest.Start(t, map[string]string{"risgw.yaml": "users:\n" + line.String()})
	if got := fmt.Sprint(pgtest.Exec(t, s.URL+"&user=ann&password=s3%20cret", "SELECT current_user")); got != "[[ann]]" {
		t.Errorf("got %s", got)
	}
	if status := run(t.Context(), []string{"passwd"}, strings.NewReader("\n"), &line, &stderr); status != 1 {
		t.Errorf("an empty password gives status %d", status)
	}
}
