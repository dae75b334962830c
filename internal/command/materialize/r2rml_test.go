package materialize_test

import (
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/materialize"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const manifestNS = "http://purl.org/NET/rdb2rdf-test#"

func TestR2RMLSuite(t *testing.T) {
	dir := testenv.Shared(t, "suites", "r2rml")
	var cases []rdf.Term
	values := map[[2]rdf.Term]rdf.Term{}
	for _, q := range read(t, filepath.Join(dir, "manifest.ttl")) {
		if values[[2]rdf.Term{q.S, q.P}] = q.O; q.P == rdf.Type && q.O == rdf.IRI(manifestNS+"R2RML") {
			cases = append(cases, q.S)
		}
	}
	if len(cases) < 62 {
		t.Fatalf("the manifest has only %d cases", len(cases))
	}
	value := func(s rdf.Term, property string) rdf.Term {
		return values[[2]rdf.Term{s, rdf.IRI(manifestNS + property)}]
	}
	urls := map[string]string{}
	for _, c := range cases {
		script := value(value(c, "database"), "sqlScriptFile").Value
		if urls[script] == "" {
			urls[script] = database(t, filepath.Join(dir, "databases", script))
		}
		_, name, _ := strings.Cut(c.Value, "#")
		t.Run(name, func(t *testing.T) {
			got, err := imported(t.Context(), urls[script], filepath.Join(dir, name, value(c, "mappingDocument").Value))
			if value(c, "hasExpectedOutput").Value != "true" {
				if t.Log(err); err == nil {
					t.Error("want a fault, got\n" + canonical(got))
				}
			} else if want := read(t, filepath.Join(dir, name, value(c, "output").Value)); err != nil || canonical(got) != canonical(want) {
				t.Errorf("got %v\n%s\nwant\n%s", err, canonical(got), canonical(want))
			}
		})
	}
}

func read(t *testing.T, path string) []rdf.Quad {
	t.Helper()
	document, err := rdfsyntax.ReadFile(path, rdfsyntax.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return document.Quads
}

// database runs a script, in its PostgreSQL dialect if the suite has one.
func database(t *testing.T, path string) string {
	t.Helper()
	script, err := os.ReadFile(strings.TrimSuffix(path, ".sql") + "-postgresql.sql")
	if err != nil {
		script, err = os.ReadFile(path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return pgtest.Database(t, string(script))
}

// imported returns all that a gateway makes of a mapping file.
func imported(ctx context.Context, url, path string) ([]rdf.Quad, error) {
	cfg, err := config.Parse(fmt.Sprintf(`{reasoning: none, sources: {db: %q},
		mappings: [{file: %q, source: db, base: "http://example.com/base/"}]}`, url, path), "risgw.yaml")
	if err != nil {
		return nil, err
	}
	return dataset(ctx, cfg)
}

func dataset(ctx context.Context, cfg *config.Config) (quads []rdf.Quad, err error) {
	g, err := gateway.Open(ctx, cfg, gateway.Options{})
	if err != nil {
		return nil, err
	}
	defer g.Close()
	err = materialize.Of(g.System()).Each(ctx, func(q rdf.Quad) error {
		quads = append(quads, q)
		return nil
	})
	return quads, err
}

// canonical writes quads in order, repeats included, with each blank node named after the quads that it is in.
func canonical(quads []rdf.Quad) string {
	write := func(q rdf.Quad, blank func(rdf.Term) string) string {
		var words []string
		for _, term := range []rdf.Term{q.S, q.P, q.O, q.G} {
			if term.Kind == rdf.KindBlank {
				words = append(words, "["+blank(term)+"]")
			} else {
				words = append(words, term.String())
			}
		}
		return strings.Join(words, " ")
	}
	around := map[rdf.Term][]string{}
	for _, q := range quads {
		masked := write(q, func(rdf.Term) string { return "" })
		around[q.S], around[q.O] = append(around[q.S], masked), append(around[q.O], masked)
	}
	var lines []string
	for _, q := range quads {
		lines = append(lines, write(q, func(node rdf.Term) string {
			slices.Sort(around[node])
			return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(strings.Join(around[node], "\n"))))
		}))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
