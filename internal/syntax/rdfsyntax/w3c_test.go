package rdfsyntax

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/textfile"
	"github.com/risgw/risgw/internal/test/testenv"
)

const manifestNS = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"

func TestW3CSuites(t *testing.T) {
	for suite, want := range map[string]int{"rdf-turtle": 313, "rdf-n-triples": 70, "rdf-n-quads": 87, "rdf-xml": 166} {
		t.Run(suite, func(t *testing.T) {
			dir := testenv.Shared(t, "suites", "w3c", "rdf11", suite)
			base := "https://w3c.github.io/rdf-tests/rdf/rdf11/" + suite + "/"
			read := func(iri string) (*Document, error) {
				return ReadFile(filepath.Join(dir, strings.TrimPrefix(iri, base)), Options{Base: iri})
			}
			manifest, err := read(base + "manifest.ttl")
			if err != nil {
				t.Fatal(err)
			}
			values := map[[2]string]string{}
			for _, q := range manifest.Quads {
				values[[2]string{q.S.Value, q.P.Value}] = q.O.Value
			}
			ran := 0
			for _, q := range manifest.Quads {
				if q.P != rdf.First {
					continue
				}
				ran++
				value := func(property string) string { return values[[2]string{q.O.Value, property}] }
				action := value(manifestNS + "action")
				got, err := read(action)
				var fault *textfile.Error
				switch result := value(manifestNS + "result"); {
				case strings.Contains(value(rdf.Type.Value), "Negative"):
					if !errors.As(err, &fault) || fault.Line == 0 {
						t.Errorf("%s: want a fault with its line, got %v", action, err)
					}
				case err != nil:
					t.Error(err)
				case result != "":
					expected, err := read(result)
					if err != nil {
						t.Fatal(err)
					}
					if got, want := canonical(got.Quads), canonical(expected.Quads); got != want {
						t.Errorf("%s:\n%s\nwant\n%s", action, got, want)
					}
				}
			}
			if ran < want {
				t.Errorf("ran %d cases, want %d", ran, want)
			}
		})
	}
}

// canonical writes a set of quads with each blank node named after its surroundings,
// which tells apart all graphs but highly symmetric ones.
func canonical(quads []rdf.Quad) string {
	names := map[rdf.Term]string{}
	write := func(q rdf.Quad, self rdf.Term) string {
		var words []string
		for _, term := range []rdf.Term{q.S, q.P, q.O, q.G} {
			switch {
			case term.Kind != rdf.KindBlank:
				words = append(words, term.String())
			case term == self:
				words = append(words, "self")
			default:
				words = append(words, "_:"+names[term])
			}
		}
		return strings.Join(words, " ")
	}
	set := map[rdf.Quad]bool{}
	for _, q := range quads {
		set[q] = true
	}
	for range set {
		around := map[rdf.Term][]string{}
		for q := range set {
			for _, term := range []rdf.Term{q.S, q.O, q.G} {
				if term.Kind == rdf.KindBlank {
					around[term] = append(around[term], write(q, term))
				}
			}
		}
		for node, lines := range around {
			slices.Sort(lines)
			names[node] = fmt.Sprintf("%.4x", sha256.Sum256([]byte(strings.Join(lines, "\n"))))
		}
	}
	var lines []string
	for q := range set {
		lines = append(lines, write(q, rdf.Term{}))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
