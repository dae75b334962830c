package ontoptest

import (
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const prefixes = `prefixes:
  "": http://e/
  geo: http://www.opengis.net/ont/geosparql#
  geof: http://www.opengis.net/def/function/geosparql/
  uom: http://www.opengis.net/def/uom/OGC/1.0/
  ofn: http://www.ontotext.com/sparql/functions/
  obdaf: https://w3id.org/obda/functions#
  agg: http://jena.apache.org/ARQ/function/aggregate#
`

var shorter = strings.NewReplacer("<http://e/", "<", "http://www.w3.org/2001/XMLSchema#", "", "http://www.opengis.net/ont/geosparql#", "", "\t", " ")

// try returns the sorted rows of a query as Turtle terms without the usual namespaces, or else the text of its error.
func try(t *testing.T, s *gatewaytest.Server, query string) (rows, failure string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.HTTP+"/sparql?query="+url.QueryEscape(query), nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Accept", "text/tab-separated-values")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	if response.StatusCode != http.StatusOK {
		return "", string(body)
	}
	lines := strings.Split(strings.TrimSuffix(shorter.Replace(string(body)), "\n"), "\n")[1:]
	return strings.Join(slices.Sorted(slices.Values(lines)), "; "), ""
}

func expect(t *testing.T, s *gatewaytest.Server, query, want string) {
	t.Helper()
	if got, failure := try(t, s, query); got != want || failure != "" {
		t.Errorf("%s\n got: %s%s\nwant: %s", query, got, failure, want)
	}
}

func expectFailure(t *testing.T, s *gatewaytest.Server, query, want string) {
	t.Helper()
	if got, failure := try(t, s, query); !strings.Contains(failure, want) {
		t.Errorf("%s\n got: %s%s\nwant an error with: %s", query, got, failure, want)
	}
}

// explain returns what ris_explain says of a query.
func explain(t *testing.T, s *gatewaytest.Server, query string) string {
	t.Helper()
	return strings.Join(slices.Concat(pgtest.Exec(t, s.URL, "SELECT * FROM ris_explain("+quote.Literal(query)+")")...), "\n")
}

// obda writes a mapping file from targets and sources in turn.
func obda(pairs ...string) string {
	text := "[PrefixDeclaration]\n: http://e/\ngeo: http://www.opengis.net/ont/geosparql#\n\n[MappingDeclaration] @collection [[\n"
	for pair := range slices.Chunk(pairs, 2) {
		text += "mappingId m\ntarget " + pair[0] + "\nsource " + pair[1] + "\n\n"
	}
	return text + "]]\n"
}
