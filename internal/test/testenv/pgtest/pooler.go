package pgtest

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

const poolerSettings = `[databases]
* = host='%s' port=%d user=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = %d
max_client_conn = 1000
server_login_retry = 0
`

// Pooler starts PgBouncer in transaction mode, with so many sessions, before
// a database that this package made. It returns the URL that leads through it.
func Pooler(t testing.TB, url string, sessions int) string {
	t.Helper()
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		t.Fatal(err)
	}
	pooler, err := daemon.Start("pgbouncer", func(folder, port string) []string {
		file := filepath.Join(folder, "pgbouncer.ini")
		settings := fmt.Sprintf(poolerSettings, config.Host, config.Port, config.User, port, sessions)
		if err := errors.Join(os.Chmod(folder, 0o755), os.WriteFile(file, []byte(settings), 0o644)); err != nil {
			t.Fatal(err)
		}
		if os.Geteuid() != 0 {
			return []string{file}
		}
		return []string{"--user", ownerOf(t, config.Host), file} // It refuses to run as root.
	})
	if errors.Is(err, daemon.ErrNotInstalled) {
		testenv.Missing(t, "%v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pooler.Stop)
	return fmt.Sprintf("postgres://%s@%s/%s?sslmode=disable", config.User, pooler.Address, config.Database)
}

func ownerOf(t testing.TB, path string) string {
	t.Helper()
	info, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	owner, err := user.LookupId(strconv.Itoa(int(info.Sys().(*syscall.Stat_t).Uid)))
	if err != nil {
		t.Fatal(err)
	}
	return owner.Username
}
