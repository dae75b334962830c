package sparql_test

import (
	"reflect"
	"testing"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

func parsed(t *testing.T, text string) *algebra.Query {
	t.Helper()
	q, err := sparql.Parse(text, sparql.Options{Prefixes: rdf.Prefixes{"": "urn:", "x.y": "urn:xy"}})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return q
}

func TestASlashContinuesANameUnlessAPathDoes(t *testing.T) {
	for text, want := range map[string]string{":film/4": "urn:film/4", ":a/b.c/d%20e.": "urn:a/b.c/d%20e", `:ship\/a`: "urn:ship/a"} {
		if got := parsed(t, "ASK { ?s ?p "+text+" }").Select.Input.(*algebra.BGP).Triples[0].O.Term.Value; got != want {
			t.Errorf("%s is <%s>, want <%s>", text, got, want)
		}
	}
	for _, path := range []string{":p/:q", ":p/a", ":p/x.y:q", ":p/rdf:type", ":p/^:q", ":p/<urn:q>"} {
		if triples := parsed(t, "ASK { ?s "+path+" ?o }").Select.Input.(*algebra.BGP).Triples; len(triples) != 2 {
			t.Errorf("%s is not a path of two steps", path)
		}
	}
}

func TestUnboundVariablesAreNoted(t *testing.T) {
	for text, want := range map[string][]string{
		"SELECT ?a ?b (1 AS ?c) { ?a ?p ?o MINUS { ?a ?p ?b } }":           {"b"},
		"SELECT ?a ?v { OPTIONAL { ?a ?p ?o } } VALUES ?v { 1 }":           nil,
		"SELECT ?o { { SELECT ?a { ?a ?p ?o } } }":                         {"o"},
		"SELECT ?k (COUNT(*) AS ?n) { ?a ?p ?o } GROUP BY (STR(?a) AS ?k)": nil,
		"CONSTRUCT { ?a :p [ :q ?b ] } { ?a ?p ?o }":                       {"b"},
		"CONSTRUCT WHERE { ?a :p [] }":                                     nil,
		"SELECT ?g ?x { GRAPH ?g { } SERVICE <urn:service> { ?x ?p ?o } }": nil,
	} {
		var got []string
		for _, n := range parsed(t, text).Unbound {
			got = append(got, n.Var)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
