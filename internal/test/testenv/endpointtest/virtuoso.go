package endpointtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

const virtuosoSettings = `[Database]
DatabaseFile = %[1]s/v.db
ErrorLogFile = %[1]s/v.log
LockFile = %[1]s/v.lck
TransactionFile = %[1]s/v.trx
xa_persistent_file = %[1]s/v.pxa
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = %[1]s/t.db
TransactionFile = %[1]s/t.trx
[Parameters]
ServerPort = 127.0.0.1:%[2]s
DisableUnixSocket = 1
DirsAllowed = %[1]s
NumberOfBuffers = 4000
[HTTPServer]
ServerPort = 127.0.0.1:%[3]s
ServerThreads = 8
[SPARQL]
ResultSetMaxRows = %[4]d
`

// StartVirtuoso is Start for a Virtuoso that cuts each reply at some rows, and holds a Turtle text in the graph <urn:g>.
func StartVirtuoso(t testing.TB, turtle string, mostRows int) string {
	t.Helper()
	httpPort, err := daemon.FreePort()
	if err != nil {
		t.Fatal(err)
	}
	var data string
	s, err := daemon.Start("virtuoso-t", func(folder, port string) []string {
		settings := filepath.Join(folder, "virtuoso.ini")
		data = filepath.Join(folder, "data.ttl")
		for path, text := range map[string]string{data: prefixes + turtle, settings: fmt.Sprintf(virtuosoSettings, folder, port, httpPort, mostRows)} {
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		return []string{"-f", "-c", settings}
	})
	if err != nil {
		testenv.Missing(t, "this test needs Virtuoso: %v", err)
	}
	t.Cleanup(s.Stop)
	// dba is the documented first login of a new database.
	load := exec.CommandContext(t.Context(), "isql-vt", s.Address, "dba", "dba", fmt.Sprintf("exec=DB.DBA.TTLP(file_to_string_output('%s'), '', 'urn:g');", data))
	if said, err := load.CombinedOutput(); err != nil || strings.Contains(string(said), "Error") {
		t.Fatalf("%v: %s", err, said)
	}
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", "127.0.0.1:"+httpPort); err == nil {
			_ = conn.Close()
			break
		}
	}
	return "http://127.0.0.1:" + httpPort + "/sparql"
}
