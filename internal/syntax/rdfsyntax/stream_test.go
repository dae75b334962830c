package rdfsyntax

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
)

func TestStreamFileGivesWhatReadFileGives(t *testing.T) {
	repeat := func(format string) string {
		var text strings.Builder
		for i := range 9000 {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	const prefix = "@prefix : <http://example.org/> .\n"
	turtle := repeat("# note\n:s%d :p [ :q 1.5, \"\"\"two\nlines\"\"\"@en ], ( _:x :é ) .\n")
	for name, text := range map[string]string{
		"a.ttl":      prefix + turtle + "@base <d/> . @prefix : <e#> .\n" + turtle,
		"long.ttl":   prefix + ":s :p " + repeat("[ :q 'a rather long text, to fill several pieces: %d' ], ") + "_:x . _:x :p 1 .",
		"a.trig":     prefix + ":g {\n" + turtle + "} :a :b :c . GRAPH _:x {" + turtle + ":d :e :f }",
		"a.nq":       repeat("_:b%d <http://example.org/p> \"x\"^^<http://example.org/t> <http://example.org/g> .\r\n"),
		"faulty.ttl": prefix + turtle + ":a :b ; .\n" + turtle,
		"faulty.nt":  repeat("_:b%d <http://example.org/a/long/property> <http://example.org/o> .\n") + "<a> <b> <c> .",
		"faulty.n3":  prefix + turtle + ":a :b '\xe9' .",
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got := &Document{}
		err := StreamFile(path, Options{}, func(q rdf.Quad, line int) { got.Quads, got.Lines = append(got.Quads, q), append(got.Lines, line) })
		want, wantErr := ReadFile(path, Options{})
		if fmt.Sprint(err) != fmt.Sprint(wantErr) || (err != nil) != strings.HasPrefix(name, "faulty") {
			t.Errorf("%s: got %v, want %v", name, err, wantErr)
		} else if err == nil && (!slices.Equal(renumbered(got.Quads), renumbered(want.Quads)) || !slices.Equal(got.Lines, want.Lines)) {
			t.Errorf("%s: got %d quads, which differ from the %d wanted", name, len(got.Quads), len(want.Quads))
		}
	}
}

func renumbered(quads []rdf.Quad) []rdf.Quad {
	labels := map[string]string{}
	for i := range quads {
		for _, term := range []*rdf.Term{&quads[i].S, &quads[i].O, &quads[i].G} {
			if term.Kind == rdf.KindBlank {
				if labels[term.Value] == "" {
					labels[term.Value] = fmt.Sprint(len(labels))
				}
				term.Value = labels[term.Value]
			}
		}
	}
	return quads
}
