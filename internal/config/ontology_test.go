package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// loadFolder loads risgw.yaml from a folder whose own name looks like a pattern.
func loadFolder(t *testing.T, files map[string]string) (*Config, error) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "project [2]")
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "risgw.yaml"))
}

func ontologyFiles(c *Config) (names []string) {
	for _, document := range c.Ontology {
		names = append(names, filepath.Base(document.File))
	}
	return names
}

func TestImportsFollowTheCatalog(t *testing.T) {
	c, err := loadFolder(t, map[string]string{
		"risgw.yaml": "ontology: o/main.ofn",
		"o/main.ofn": "Ontology(<http://e/main> Import(<http://e/a#>) Import(<http://e/remote>)\nImport(<http://e/gone>))",
		"o/catalog-v001.xml": `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><group xml:base="">
			<uri name="http://e/a" uri="imports/first%20one.ofn"/><uri name="http://e/remote" uri="http://mirror.invalid/r.owl"/>
			<uri name="http://e/gone" uri="gone.owl"/><rewriteURI uriStartString="http://e/all/" rewritePrefix="../more/"/></group></catalog>`,
		"o/imports/first one.ofn": "Ontology(<http://e/a> Import(<http://e/main>) Import(<http://e/all/b.ofn>))",
		"more/b.ofn":              "Ontology(Import(<c.ofn>))",
		"more/c.ofn":              "Ontology()",
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := ontologyFiles(c); !slices.Equal(got, []string{"main.ofn", "first one.ofn", "b.ofn", "c.ofn"}) {
		t.Errorf("read %q", got)
	}
	if len(c.Warnings) != 2 || !strings.Contains(c.Warnings[0].Cause, "<http://e/remote> is not among") || !strings.Contains(c.Warnings[1].Cause, "gone.owl") {
		t.Errorf("warned of %v", c.Warnings)
	}
}

func TestFoldersAndPatterns(t *testing.T) {
	obda := func(id string) string {
		return "[MappingDeclaration] @collection [[\nmappingId " + id + "\ntarget <a:{x}> a <a:C> .\nsource SELECT 1 AS x\n]]"
	}
	c, err := loadFolder(t, map[string]string{
		"risgw.yaml": `{sources: {db: "postgres://localhost/db"}, ontology: [o, "o/*.ttl"], mappings: [{file: "m/*.obda", source: db}, {file: lists}]}`,
		"o/b.TTL":    "<a:b> a <a:C> .", "o/a.ttl": "<a:a> a <a:C> .", "o/deep/c.owl": "Ontology()",
		"o/notes.txt": "?", "o/._a.ttl": "?", "o/.git/x.ttl": "?", "o/catalog-v001.xml": "<catalog/>",
		"m/1.obda": obda("one"), "m/2.obda": obda("two"), "lists/three.yaml": `[{name: three, source: db, sql: SELECT 1 AS x, head: "<a:{x}> a <a:C> ."}]`,
	})
	if err != nil {
		t.Fatal(err)
	}
	if got := ontologyFiles(c); !slices.Equal(got, []string{"a.ttl", "b.TTL", "c.owl"}) || len(c.Mappings) != 3 {
		t.Errorf("read %q and %d mappings", got, len(c.Mappings))
	}
	if !slices.ContainsFunc(c.Files, func(path string) bool { return filepath.Base(path) == "m" }) {
		t.Errorf("a new file in m would go unnoticed: %q", c.Files)
	}
	if _, err := loadFolder(t, map[string]string{"risgw.yaml": `ontology: "*.owl"`}); err == nil || !strings.Contains(err.Error(), "no file matches") {
		t.Errorf("got %v", err)
	}
}
