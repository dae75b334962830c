package pgserver

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/test/testenv"
)

// parentVariable turns the test binary into a process that starts a server, prints its folder and waits.
const parentVariable = "RISGW_TEST_PARENT"

func TestMain(m *testing.M) {
	if os.Getenv(parentVariable) == "" {
		os.Exit(m.Run())
	}
	s, err := Start(context.Background(), Options{})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(s.folder.path)
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func needPostgreSQL(t *testing.T) {
	t.Helper()
	if _, err := findOrFetch(t.Context(), nil); err != nil {
		testenv.Missing(t, "this test needs PostgreSQL: %v", err)
	}
}

func postmaster(t *testing.T, folder string) int {
	t.Helper()
	text, _ := os.ReadFile(filepath.Join(folder, "data", "postmaster.pid"))
	first, _, _ := strings.Cut(string(text), "\n")
	pid, err := strconv.Atoi(first)
	if err != nil {
		t.Fatal(err)
	}
	return pid
}

// ended is also true of a process that nobody has waited for, as happens in containers.
func ended(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) != nil || strings.Contains(string(stat), ") Z ")
}

func absent(path string) bool {
	_, err := os.Stat(path)
	return os.IsNotExist(err)
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happens that %s", what)
		}
	}
}

func ask(t *testing.T, s *Server, sql string) (answer string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.URL("postgres", "postgres"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	if err := conn.QueryRow(t.Context(), sql).Scan(&answer); err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestAServerIsPrivateRevivesAndLeavesNothing(t *testing.T) {
	needPostgreSQL(t)
	s, err := Start(t.Context(), Options{Settings: []string{"max_connections=33"}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	const facts = `SELECT concat_ws('|', current_setting('listen_addresses'), current_setting('max_connections'), upper('é'), 'B' < 'a')`
	if got := ask(t, s, facts); got != "|33|É|t" {
		t.Errorf("got %s", got)
	}
	if info, err := os.Stat(s.folder.path); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the folder is open to others: %v, %v", info, err)
	}

	if err := syscall.Kill(postmaster(t, s.folder.path), syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the server is seen to be dead", func() bool { return !s.Running() })
	if err := s.Revive(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := ask(t, s, facts); got != "|33|É|t" {
		t.Errorf("after Revive, got %s", got)
	}

	pid := postmaster(t, s.folder.path)
	s.Close()
	if !ended(pid) || !absent(s.folder.path) || s.Revive(t.Context()) == nil {
		t.Error("the server outlives Close")
	}
}

func TestAServerEndsWhenItsParentIsKilled(t *testing.T) {
	needPostgreSQL(t)
	parent := exec.CommandContext(t.Context(), os.Args[0])
	parent.Env, parent.Stderr = append(os.Environ(), parentVariable+"=1"), os.Stderr
	stdin, _ := parent.StdinPipe()
	defer stdin.Close()
	stdout, _ := parent.StdoutPipe()
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	folder := strings.TrimSpace(line)
	pid := postmaster(t, folder)
	if err := parent.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = parent.Wait()
	eventually(t, "the server ends and its folder goes", func() bool { return ended(pid) && absent(folder) })
}

func TestAFailedStartSaysWhy(t *testing.T) {
	needPostgreSQL(t)
	if _, err := Start(t.Context(), Options{Settings: []string{"no_such_setting=1"}}); !strings.Contains(fmt.Sprint(err), "no_such_setting") {
		t.Errorf("got %v", err)
	}
	t.Setenv(binariesVariable, t.TempDir())
	if _, err := Start(t.Context(), Options{}); !strings.Contains(fmt.Sprint(err), binariesVariable) {
		t.Errorf("got %v", err)
	}
}

func TestFindPrefersThePathAndThenTheNewest(t *testing.T) {
	root := t.TempDir()
	for _, version := range []string{"13", "14", "16"} {
		if err := os.Mkdir(filepath.Join(root, version), 0o755); err != nil {
			t.Fatal(err)
		}
		for _, program := range []string{"initdb", "postgres"} {
			script := "#!/bin/sh\necho 'postgres (PostgreSQL) " + version + ".1'\n"
			if err := os.WriteFile(filepath.Join(root, version, program), []byte(script), 0o755); err != nil {
				t.Fatal(err)
			}
		}
	}
	for onPath, want := range map[string]int{"14": 14, "13": 16, "none": 16} {
		if found, _ := find([]string{filepath.Join(root, onPath)}, []string{root + "/*"}); found.major != want {
			t.Errorf("with %s on the path, got %d, want %d", onPath, found.major, want)
		}
	}
}

func TestAFailedFetchSaysWhatToInstall(t *testing.T) {
	mirror := httptest.NewServer(http.NotFoundHandler())
	defer mirror.Close()
	t.Setenv(mirrorVariable, mirror.URL)
	var progress strings.Builder
	cache := t.TempDir()
	_, err := fetch(t.Context(), cache, &progress)
	if !strings.Contains(fmt.Sprint(err), "apt-get install postgresql") || !strings.Contains(progress.String(), "Fetching") {
		t.Errorf("got %v after %q", err, progress.String())
	}
	if left, _ := os.ReadDir(cache); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}
