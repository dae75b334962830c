// Package w3ctest reads the manifests of the W3C's SPARQL test suites. Its tests run
// their query-evaluation and protocol cases through a gateway and a real PostgreSQL.
//
// A subtest is named after its folder and its entry in the manifest. With -explain, a
// failure also shows each stage of the query:
//
//	go test ./internal/test/w3ctest -run TestEvaluation/sparql11/aggregates/agg01 -explain
package w3ctest

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
	"github.com/risgw/risgw/internal/test/testenv"
)

// Resource is a node of an RDF file, from which its properties can be followed.
// A property is named without its namespace, which the suites never rely on.
type Resource struct {
	rdf.Term
	quads []rdf.Quad
}

// Case is an entry of a manifest.
type Case struct {
	Resource
	Name string // such as sparql11/aggregates/agg01
	Type string // such as QueryEvaluationTest
}

// Cases returns the entries of the given types from every manifest of SPARQL 1.0 and 1.1.
func Cases(t testing.TB, types ...string) (cases []Case) {
	t.Helper()
	root := testenv.Shared(t, "suites", "w3c")
	manifests, err := filepath.Glob(filepath.Join(root, "sparql1[01]", "*", "manifest.ttl"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range manifests {
		folder := filepath.ToSlash(strings.TrimPrefix(filepath.Dir(path), root+string(filepath.Separator)))
		for _, entry := range Read(t, path).Instance("Manifest").Get("entries").List() {
			if kind := localName(entry.Get("type").Value); slices.Contains(types, kind) {
				cases = append(cases, Case{Resource: entry, Name: folder + "/" + localName(entry.Value), Type: kind})
			}
		}
	}
	return cases
}

func localName(iri string) string { return iri[strings.LastIndexAny(iri, "#/")+1:] }

// Read reads an RDF file. The result stands for no node of it.
func Read(t testing.TB, path string) Resource {
	t.Helper()
	document, err := rdfsyntax.ReadFile(path, rdfsyntax.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return Resource{quads: document.Quads}
}

// Quads returns all that r's file states.
func (r Resource) Quads() []rdf.Quad { return r.quads }

// Instance returns the first node of a class in r's file, or a zero term.
func (r Resource) Instance(class string) Resource {
	for _, q := range r.quads {
		if q.P == rdf.Type && localName(q.O.Value) == class {
			return Resource{q.S, r.quads}
		}
	}
	return Resource{}
}

// All returns the values of a property, in the order of the file.
func (r Resource) All(property string) (values []Resource) {
	for _, q := range r.quads {
		if q.S == r.Term && localName(q.P.Value) == property {
			values = append(values, Resource{q.O, r.quads})
		}
	}
	return values
}

// Get returns the first value of a property, or a zero term.
func (r Resource) Get(property string) Resource { return append(r.All(property), Resource{})[0] }

// List returns the members of a collection.
func (r Resource) List() (members []Resource) {
	for ; !r.IsZero() && r.Term != rdf.Nil; r = r.Get("rest") {
		members = append(members, r.Get("first"))
	}
	return members
}

// Path returns the file that a file: IRI names.
func Path(t testing.TB, iri rdf.Term) string {
	t.Helper()
	u, err := url.Parse(iri.Value)
	if err != nil || u.Scheme != "file" {
		t.Fatalf("%s names no file", iri)
	}
	return filepath.FromSlash(u.Path)
}

// Text returns the content of the file that a file: IRI names.
func Text(t testing.TB, iri rdf.Term) string {
	t.Helper()
	data, err := os.ReadFile(Path(t, iri))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
