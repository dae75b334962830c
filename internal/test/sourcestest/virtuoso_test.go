package sourcestest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

// unmarked returns the address of a proxy that drops the header by which Virtuoso tells of its cap.
func unmarked(t *testing.T, address string) string {
	target, _ := url.Parse(strings.TrimSuffix(address, "/sparql"))
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(reply *http.Response) error {
		reply.Header.Del("X-SPARQL-MaxRows")
		return nil
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	return server.URL + "/sparql"
}

const spellings = `:a :code "K1"^^xsd:string . :b :code "K2" . :c :code "K1" . :d :code "K1"@en . :e :code "é"^^xsd:string .` + "\n"

func TestVirtuoso(t *testing.T) {
	turtle := spellings
	for i := range 450 {
		turtle += fmt.Sprintf(":i%d :seq %[1]d ; :group %d ; :at [ :n %[1]d ] .\n", i, i%3)
	}
	address := endpointtest.StartVirtuoso(t, turtle, 100)
	t.Run("strings match in both spellings", func(t *testing.T) { testSpellings(t, address) })
	for name, address := range map[string]string{"a cap is paged past": address, "a silent cap is noticed": unmarked(t, address)} {
		t.Run(name, func(t *testing.T) {
			conn := gatewaytest.Start(t, map[string]string{"risgw.yaml": prefixes + "sources: {v: '" + address + `'}
mappings:
  - {name: seq, source: v, sparql: "SELECT ?s ?o { ?s :seq ?o }", head: "<{s}> :seq {o}^^xsd:integer ."}
  - {name: groups, source: v, sparql: "SELECT ?g { ?s :group ?g }", head: ":g/{g} a :Group ."}
  - {name: at, source: v, sparql: "SELECT ?b ?n { ?s :at ?b . ?b :n ?n }", head: "{b} :n {n}^^xsd:integer ."}
  - {name: exact, source: v, sparql: "SELECT ?o { ?s :seq ?o FILTER(?o < 100) }", head: ":e/{o} a :Exact ."}
  - {name: random, source: v, sparql: "SELECT (STRUUID() AS ?u) ?s { ?s :seq [] }", head: "<{s}> :uuid {u}^^xsd:string ."}
`}).Connect(t)
			expect(t, conn, ris("SELECT (COUNT(*) AS ?n) (SUM(?o) AS ?sum) { ?s :seq ?o }"), "450|101025")
			expect(t, conn, ris("SELECT (COUNT(*) AS ?c) { SELECT * { ?s :seq ?o } LIMIT 3 }"), "3")
			expect(t, conn, ris("SELECT (COUNT(DISTINCT ?b) AS ?c) { ?b :n [] }"), "450")
			expect(t, conn, ris("SELECT (COUNT(*) AS ?c) { SERVICE <"+address+"> { ?s :seq ?o } }"), "450")
			expect(t, conn, "SELECT g, count(*) FROM mapping.groups GROUP BY g", "0|150", "1|150", "2|150")
			expect(t, conn, "SELECT count(*), count(DISTINCT s) FROM (SELECT s FROM mapping.seq LIMIT 250) t", "250|250")
			expect(t, conn, "SELECT count(*) FROM mapping.exact", "100")
			expectError(t, conn, "SELECT * FROM mapping.random", "changed from page to page")
		})
	}
}

func TestBothSpellingsAreOneInRDF11(t *testing.T) { testSpellings(t, endpointtest.Start(t, spellings)) }

func testSpellings(t *testing.T, address string) {
	conn := gatewaytest.Start(t, map[string]string{"k.csv": "id,code\n1,K1\n2,K2\n3,é\n", "risgw.yaml": prefixes + "sources: {f: k.csv, v: '" + address + `'}
mappings:
  - {name: codes, source: v, sparql: "SELECT ?s ?o { ?s :code ?o }", head: "{s} :code {o} ."}
  - {name: ones, source: v, sparql: "SELECT ?s { ?s :code 'K1' }", head: "{s} a :One ."}
  - {name: wants, source: f, head: ":k/{id} :wants {code} ."}
`}).Connect(t)
	expect(t, conn, ris(`SELECT ?s { ?s :code "K1" }`), ":a", ":c")
	expect(t, conn, ris(`SELECT ?s { ?k :wants ?c . ?s :code ?c }`), ":a", ":b", ":c", ":e")
	expect(t, conn, "SELECT s FROM mapping.ones", ":a", ":c")
	for pattern, want := range map[string][]string{
		`?s :code "K1"^^xsd:string`:                          {":a", ":c"},
		`?s :code ?o FILTER(?o = "K1")`:                      {":a", ":c"},
		`?s :code ?o FILTER(?o IN ("K2", "é"))`:              {":b", ":e"},
		`?s :code ?o FILTER(?o != "K1" && LANG(?o) != "en")`: {":b", ":e"},
		`?s :code [] FILTER NOT EXISTS { ?s :code "K1" }`:    {":b", ":d", ":e"},
	} {
		expect(t, conn, ris("SELECT ?s { SERVICE <"+address+"> { "+pattern+" } }"), want...)
	}
	expect(t, conn, ris("SELECT ?s { [] :wants ?c SERVICE <"+address+"> { ?s :code ?c } }"), ":a", ":b", ":c", ":e")
}
