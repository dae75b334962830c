package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/risgw/risgw/internal/embedded/pgserver"
)

// The major versions that .ci/sources installs beside the system's own.
const (
	Oldest = 12
	Newest = 18
)

// Version starts a server of one of those versions for one test, runs the script in it, and returns a superuser's URL.
func Version(t testing.TB, major int, script string) string {
	t.Helper()
	programs := fmt.Sprintf("/opt/risgw-test/postgresql-%d/bin", major)
	if _, err := os.Stat(programs); err != nil {
		// Not a failure even in CI: a machine may lack micromamba.
		t.Skipf("this test needs PostgreSQL %d: run .ci/sources with micromamba on the PATH", major)
	}
	_, url := serverWith(t, pgserver.Options{Programs: programs}, script)
	return url
}

// Standby starts a server that has run the script, and a hot standby that streams from it. It returns their URLs.
func Standby(t testing.TB, script string) (primaryURL, standbyURL string) {
	t.Helper()
	settings := []string{"wal_level=replica", "max_wal_senders=2"}
	primary, primaryURL := serverWith(t, pgserver.Options{Settings: settings}, script)
	origin := fmt.Sprintf("primary_conninfo=host='%s' port=5432 user=postgres", primary.Folder())
	standby, standbyURL := serverWith(t, pgserver.Options{Settings: append(settings, origin)}, "")
	primary.Halt()
	standby.Halt()
	const clone = `rm -r "$2" && cp -pR "$1" "$2" && cp -p "$2/PG_VERSION" "$2/standby.signal"`
	output, err := exec.Command("/bin/sh", "-c", clone, "sh", filepath.Join(primary.Folder(), "data"), filepath.Join(standby.Folder(), "data")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for _, server := range []*pgserver.Server{primary, standby} {
		if err := server.Revive(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	return primaryURL, standbyURL
}
