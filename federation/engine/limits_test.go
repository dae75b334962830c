package engine_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/test/testenv"
)

func TestAProcessOfThePrivateEngineIsBounded(t *testing.T) {
	e, err := engine.Start(t.Context(), engine.Options{TempFileBytes: 1 << 20, ProcessBytes: 256 << 20})
	if err != nil {
		testenv.Missing(t, "this test needs PostgreSQL: %v", err)
	}
	defer e.Close()
	conn, err := e.Connect(t.Context(), "ann", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	refusals := map[string]string{
		"SET work_mem = '64kB'; SELECT count(*) FROM generate_series(1, 500000)": "temp_file_limit",
		"SET temp_file_limit = -1": "permission denied",
	}
	if runtime.GOOS == "linux" {
		refusals["SELECT length(repeat('x', 500000000))"] = "out of memory"
	}
	for script, want := range refusals {
		if err := conn.Exec(t.Context(), script).Close(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
}
