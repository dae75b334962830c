package demo

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/front/workbench"
)

func TestEditsStayInsideTheDemo(t *testing.T) {
	e := newEditor(t.TempDir())
	e.serve(func(context.Context) error { return errors.New("the edit was loaded") })
	for _, c := range []struct{ name, text, want string }{
		{"risgw.yaml", "sources: {}", "no file"},
		{"../ontology.ttl", "", "no file"},
		{mappingsFile, "\n- {file: other.yaml}", `mappings.yaml:2: the demo's mappings cannot have the key "file"`},
		{mappingsFile, `[{"\u0066ile": "other.yaml"}]`, `the key "file"`},
		{mappingsFile, "- {name: &key file}\n- {*key : other.yaml}", `the key "file"`},
		{mappingsFile, "- {<<: {file: other.yaml}}", `the key "file"`},
		{mappingsFile, "- a\n- b: c: d", "mappings.yaml:2: "},
	} {
		if err := e.save(t.Context(), []workbench.File{{Name: c.name, Text: c.text}}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q: got %v, want %s", c.name, c.text, err, c.want)
		}
	}
}

func TestFailedEditIsUndone(t *testing.T) {
	e := newEditor(t.TempDir())
	fault := errors.New("a fault")
	e.serve(func(context.Context) error { return fault })
	if err := e.save(t.Context(), []workbench.File{{Name: mappingsFile, Text: "[]"}}); !errors.Is(err, fault) {
		t.Fatalf("got %v", err)
	}
	stored, _ := os.ReadFile(filepath.Join(e.folder, mappingsFile))
	if want := original(mappingsFile); string(stored) != want || e.list()[0].Text != want {
		t.Errorf("the file holds %q", stored)
	}
}
