// Package endpointtest gives a test a SPARQL endpoint of its own, served by Oxigraph or Virtuoso. It needs no TestMain.
package endpointtest

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

const prefixes = "@prefix : <http://example.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"

// Start returns the URL of an endpoint that lasts until the test ends, and holds the triples of a TriG text.
func Start(t testing.TB, trig string) string {
	t.Helper()
	s, err := daemon.Start("oxigraph", func(_, port string) []string { return []string{"serve", "--bind", "127.0.0.1:" + port} })
	if err != nil {
		testenv.Missing(t, "this test needs Oxigraph: %v", err)
	}
	t.Cleanup(s.Stop)
	url := "http://" + s.Address + "/query"
	Load(t, url, trig)
	return url
}

// Load adds triples to an endpoint. The prefixes ":" and "xsd:" are declared.
func Load(t testing.TB, url, trig string) {
	t.Helper()
	reply, err := http.Post(strings.TrimSuffix(url, "query")+"store", "application/trig", strings.NewReader(prefixes+trig))
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if message, _ := io.ReadAll(reply.Body); reply.StatusCode >= http.StatusMultipleChoices {
		t.Fatalf("%s: %s", reply.Status, message)
	}
}
