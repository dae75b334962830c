package server

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

func TestWatcher(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	load := func() (*config.Config, error) { return config.Load(filepath.Join(dir, "risgw.yaml")) }
	var w watcher
	// notices looks as the server does, and expects one reload that succeeds or fails.
	notices := func(what string, loads bool) {
		t.Helper()
		if first := w.changed(load); !first && !w.changed(load) {
			t.Fatalf("%s goes unnoticed", what)
		}
		if _, err := w.load(load); (err == nil) != loads {
			t.Fatalf("%s: %v", what, err)
		}
		if w.changed(load) {
			t.Fatalf("%s is noticed twice", what)
		}
	}

	write("risgw.yaml", "ontology: [a.ttl]")
	write("a.ttl", "")
	if _, err := w.load(load); err != nil || w.changed(load) {
		t.Fatal("nothing has changed yet", err)
	}
	write("a.ttl", "# half")
	if w.changed(load) {
		t.Error("a file is read while it may still be being written")
	}
	write("a.ttl", "# half and half")
	notices("an edit", true)

	write("new", "# half and HALF")
	if err := os.Rename(filepath.Join(dir, "new"), filepath.Join(dir, "a.ttl")); err != nil {
		t.Fatal(err)
	}
	notices("a replaced file", true)

	write("risgw.yaml", "ontology: [a.ttl, b.ttl]")
	notices("the name of a missing file", false)
	write("b.ttl", "not Turtle")
	notices("a faulty file that no load has listed", false)
	write("b.ttl", "")
	notices("its repair", true)

	if err := os.Remove(filepath.Join(dir, "b.ttl")); err != nil {
		t.Fatal(err)
	}
	notices("a removal", false)
}
