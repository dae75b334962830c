package postgres_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestAUserGetsAShareOfThePool(t *testing.T) {
	url := pgtest.Database(t, "")
	db := openSource(t, url)
	db.LimitPool(4, 50*time.Millisecond)
	hold := func(user string) error {
		rows, err := db.Query(budget.WithUser(t.Context(), user), plain("SELECT generate_series(1, 1000000000)"))
		if err == nil {
			t.Cleanup(rows.Close)
		}
		return err
	}
	for _, step := range [][2]string{{"ann"}, {"ann"}, {"ann"}, {"ann", "holds 3 of its 4"}, {"bob"}, {"bob", "all of its 4"}} {
		err := hold(step[0])
		if step[1] == "" && err != nil {
			t.Fatal(err)
		} else if step[1] == "" {
			continue
		}
		if e := expectCode(t, err, sqlerr.FDWUnableToConnect); !strings.Contains(e.Message, step[1]) || !strings.Contains(e.Hint, "source_connections") {
			t.Errorf("got %+v", e)
		}
	}
	awaitBackends(t, url, "true", 4)
}

func TestAConnectionThatHasPlannedMuchIsGivenBack(t *testing.T) {
	t.Parallel()
	url := pgtest.Database(t, "")
	expectLines(t, openSource(t, url), plain("SELECT count(*) FROM ("+strings.Repeat("SELECT 1 AS a_long_name UNION ALL ", 1000)+"SELECT 1) q"), "1001")
	awaitBackends(t, url, "true", 0)
}

func TestAFrozenServerIsToldFromASlowQuery(t *testing.T) {
	t.Parallel()
	server, url := pgtest.Server(t, "")
	db := openSource(t, url)
	db.Hurry(20*time.Millisecond, 3*time.Second)
	backend, err := drain(t.Context(), db, plain("SELECT pg_backend_pid() FROM pg_sleep(0.5)"))
	if err != nil {
		t.Fatal(err)
	}
	pidFile, err := os.ReadFile(filepath.Join(server.Folder(), "data", "postmaster.pid"))
	if err != nil {
		t.Fatal(err)
	}
	signal := func(signal syscall.Signal) {
		for _, text := range []string{strings.Fields(string(pidFile))[0], backend[0]} {
			if pid, err := strconv.Atoi(text); err != nil || syscall.Kill(pid, signal) != nil {
				t.Errorf("cannot signal %q", text)
			}
		}
	}
	signal(syscall.SIGSTOP)
	_, err = drain(t.Context(), db, plain("SELECT 1"))
	signal(syscall.SIGCONT)
	if e := expectCode(t, err, sqlerr.FDWError); !strings.Contains(e.Message, `source "hr": the server did not answer`) {
		t.Errorf("got %v", e)
	}
	expectLines(t, db, plain("SELECT 1"), "1")
}
