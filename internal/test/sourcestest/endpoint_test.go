package sourcestest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

func TestEndpointKeepsTerms(t *testing.T) {
	url := endpointtest.Start(t, `:a :v :b, "1", 1, 1.5, true, "", "x"@en, "x"@fr, "x"^^:odd, "x"^^xsd:integer, "2024-01-01T00:00:00+01:00"^^xsd:dateTime .
		:a :at [ :city "Oslo" ] . :b :v 2 .`)
	conn := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + "sources: {wiki: '" + url + `'}
mappings:
  - {name: everything, source: wiki, sparql: "SELECT * { ?s ?p ?o }", head: "{s} {p} {o} ."}
  - {name: made, source: wiki, sparql: "SELECT ?s ?c ?unused { ?s :at/:city ?c }", head: "{s} :in :city/{c} ; :visits [] ."}
`}).Connect(t)
	expect(t, conn, terms("SELECT ?o { :a :v ?o }"), "<:b>", `"1"`, `"1"^^<xsd:integer>`, `"1.5"^^<xsd:decimal>`, `"true"^^<xsd:boolean>`, `""`,
		`"x"@en`, `"x"@fr`, `"x"^^<:odd>`, `"x"^^<xsd:integer>`, `"2024-01-01T00:00:00+01:00"^^<xsd:dateTime>`)
	expect(t, conn, ris("SELECT ?c { :a :at ?blank . ?blank :city ?c }"), "Oslo")
	expect(t, conn, ris("SELECT ?s ?o { ?s :v ?o FILTER(?o > 1) }"), ":a|1.5", ":b|2")
	for object, want := range map[string]string{`"x"@fr`: "t", `"x"@de`: "f", `"x"`: "f", `"x"^^:odd`: "t", "01": "f", "1": "t", "<http://[/%zz>": "f"} {
		expect(t, conn, ris("ASK { ?s :v "+object+" }"), want)
	}
	expect(t, conn, ris("SELECT ?c { ?s :in ?c ; :visits [] }"), ":city/Oslo")
	expect(t, conn, "SELECT * FROM mapping.made", ":a|Oslo")
	expect(t, conn, "SELECT * FROM mapping.everything WHERE s = 'http://example.org/b'", ":b|:v|2")
}

func TestService(t *testing.T) {
	url := endpointtest.Start(t, `:a :n 1 ; :k :b . :b :n 2 ; :k :c . :c :label "c"@en . :g { :a :n 9 }`)
	gone := newRelay(t, url)
	gone.set(down)
	conn := gatewaytest.Start(t, map[string]string{
		"facts.ttl":  `<http://example.org/b> <http://example.org/name> "Bo" .`,
		"risgw.yaml": prefixes + fmt.Sprintf("facts: facts.ttl\nsources: {wiki: %q, gone: %q}\nviews: {v: 'SELECT ?n { SERVICE <%[1]s> { :a :n ?n } }'}", url, gone.url),
	}).Connect(t)
	service := func(query string) string {
		return ris(strings.NewReplacer("WIKI", "<"+url+">", "GONE", "<"+gone.url+">").Replace(query))
	}
	expect(t, conn, service("SELECT ?name (?n + 1 AS ?m) { ?s :name ?name SERVICE WIKI { ?s :n ?n } }"), "Bo|3")
	expect(t, conn, service("SELECT ?name ?t { ?s :name ?name SERVICE WIKI { ?t :n [] OPTIONAL { ?t :label ?s } } }"), "Bo|:a", "Bo|:b")
	expect(t, conn, service("SELECT * { ?s :name ?name SERVICE SILENT GONE { ?s :n ?n } }"), ":b|Bo|∅")
	expect(t, conn, service("SELECT * { ?s :name ?name SERVICE SILENT WIKI { ?s :n ?n } }"), ":b|Bo|2")
	expect(t, conn, "TABLE v", "1")
	for pattern, want := range map[string][]string{
		":a :k+/:label ?x":                         {"c"},
		"?x (^:k|!(:n|:k))? :b":                    {":b", ":c"},
		"?x :n [] MINUS { ?x :k :b }":              {":b"},
		"GRAPH ?g { [] :n ?x }":                    {"9"},
		"?_1 :k [ :n ?x ] FILTER(?_1 NOT IN (:b))": {"2"},
		"{ ?s :n ?n FILTER(-?n < -1) } UNION { VALUES ?n { 5 } } BIND(xsd:string(?n * (1 - 2)) AS ?x)":                              {"-2", "-5"},
		"?x :n ?n OPTIONAL { ?x :k ?k FILTER(?n = 1) } FILTER(!BOUND(?k) && EXISTS { ?x :k [] })":                                   {":b"},
		"SELECT (COUNT(DISTINCT *) + MAX(?n) AS ?x) { ?s :n ?n ; ?p [] } GROUP BY ?s HAVING(SUM(?n) > 0) ORDER BY DESC(?s) LIMIT 1": {"4"},
		":a :n 1": {"∅"},
	} {
		expect(t, conn, service("SELECT ?x { SERVICE WIKI { "+pattern+" } }"), want...)
	}

	other := newRelay(t, url)
	expectError(t, conn, service("ASK { SERVICE GONE { ?s ?p ?o } }"), `source "gone"`)
	expectError(t, conn, service("ASK { SERVICE SILENT <"+other.url+"> { ?s ?p ?o } }"), "42501")
	expectError(t, conn, service("ASK { SERVICE <"+url+"/../update> { ?s ?p ?o } }"), "42501")
	expectError(t, conn, service("ASK { VALUES ?e { WIKI } SERVICE ?e { ?s ?p ?o } }"), "needs an IRI")
	expectError(t, conn, service("ASK { SERVICE WIKI { FILTER EXISTS { SERVICE <"+other.url+"> { ?s ?p ?o } } } }"), "cannot hold another")
	if other.replied.Load() > 0 {
		t.Error("an endpoint that is no source was asked")
	}
}
