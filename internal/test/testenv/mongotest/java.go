package mongotest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
)

// JavaDatabase returns the URL of an empty database on mongo-java-server, which shares no code with the
// embedded store and holds the values that it cannot. The test is skipped unless the libraries are installed.
func JavaDatabase(t testing.TB) string {
	t.Helper()
	cache, _ := os.UserCacheDir()
	libraries := filepath.Join(cache, "risgw", "mongo-java-server")
	if _, err := os.Stat(libraries); err != nil {
		t.Skip("mongo-java-server is not installed; docs/contributing.md has the command")
	}
	program := testenv.Root(t, "internal", "test", "testenv", "mongotest", "java", "Server.java")
	server := exec.CommandContext(t.Context(), "java", "-XX:TieredStopAtLevel=1", "-cp", filepath.Join(libraries, "*"), program) //nolint:gosec // Both paths are the tests' own.
	var complaints bytes.Buffer
	server.Stderr = &complaints
	// The server ends with its input, so it cannot outlive a test that is killed.
	if _, err := server.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	output, err := server.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	var port int
	if _, err := fmt.Fscanln(output, &port); err != nil {
		_ = server.Process.Kill()
		_ = server.Wait()
		t.Fatalf("mongo-java-server did not start: %v\n%s", err, &complaints)
	}
	t.Cleanup(func() { _ = server.Wait() })
	return fmt.Sprintf("mongodb://127.0.0.1:%d/test", port)
}
