package materialize_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestDirectMappingSuite(t *testing.T) {
	scripts, err := filepath.Glob(filepath.Join(testenv.Shared(t, "suites", "direct-mapping"), "*", "create.sql"))
	if err != nil || len(scripts) < 25 {
		t.Fatalf("the suite has only %d cases: %v", len(scripts), err)
	}
	for _, path := range scripts {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			script, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			// PostgreSQL spells binary strings in its own way.
			script = regexp.MustCompile(`VARBINARY\(\d+\)`).ReplaceAll(script, []byte("bytea"))
			script = regexp.MustCompile(`\bX'([0-9A-F]+)'`).ReplaceAll(script, []byte(`'\x$1'`))
			project, err := bootstrap.Run(t.Context(), bootstrap.Options{
				Sources: []string{"db=" + pgtest.Database(t, string(script))}, Direct: true, Base: "http://example.com/base/",
			})
			if err != nil {
				t.Fatal(err)
			}
			got, err := dataset(t.Context(), load(t, project.Files))
			want := read(t, filepath.Join(filepath.Dir(path), "directGraph.ttl"))
			if filepath.Base(filepath.Dir(path)) == "D026" && len(want) == 0 && err == nil {
				// The suite's file is empty, though the four rows give 10 values and 4 classes.
				if len(got) != 14 {
					t.Errorf("got\n%s", canonical(got))
				}
			} else if err != nil || canonical(got) != canonical(want) {
				t.Errorf("got %v\n%s\nwant\n%s", err, canonical(got), canonical(want))
			}
		})
	}
}

func load(t *testing.T, files map[string]string) *config.Config {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cfg, err := config.Load(filepath.Join(dir, "risgw.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}
