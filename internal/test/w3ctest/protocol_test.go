package w3ctest

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/risgw/risgw/internal/front/httpd"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax"
)

func TestProtocol(t *testing.T) {
	cases, e := Cases(t, "ProtocolTest"), startEngine(t)
	if len(cases) < 34 {
		t.Errorf("found only %d cases", len(cases))
	}
	for _, c := range cases {
		t.Run(localName(c.Name), func(t *testing.T) {
			var facts []fact
			for _, data := range c.All("graphData") {
				facts = append(facts, fact{File: Path(t, data.Get("graph").Term), Graph: data.Get("label").Value})
			}
			g, err := openGateway(t, e, facts)
			must(t, err)
			server := httptest.NewServer(httpd.New(g, slog.New(slog.DiscardHandler)))
			defer server.Close()
			request := c.Get("action").Get("requests").List()[0] // only updates have more
			status, body := send(t, server, request)
			if !strings.HasPrefix(localName(c.Name), "update_") {
				checkResponse(t, request.Get("resp"), status, body)
			} else if status != http.StatusForbidden || !strings.Contains(body, "read-only") {
				t.Errorf("an update got %d: %s", status, body)
			}
		})
	}
}

func send(t *testing.T, server *httptest.Server, r Resource) (status int, body string) {
	var err error
	if body = r.Get("body").Get("chars").Value; r.Get("body").Get("characterEncoding").Value == "UTF-16" {
		body, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(body)
		must(t, err)
	}
	url := server.URL + strings.Replace(r.Get("absolutePath").Value, "/sparql/", "/sparql", 1)
	request, err := http.NewRequestWithContext(t.Context(), r.Get("methodName").Value, url, strings.NewReader(body))
	must(t, err)
	for _, header := range r.Get("headers").List() {
		request.Header.Add(header.Get("fieldName").Value, header.Get("fieldValue").Value)
	}
	response, err := server.Client().Do(request)
	must(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(data)
}

func checkResponse(t *testing.T, want Resource, status int, body string) {
	class := fmt.Sprintf("StatusCode%dxx", status/100)
	if !slices.ContainsFunc(want.All("expectedStatus"), func(r Resource) bool { return localName(r.Value) == class }) {
		t.Fatalf("status %d: %s", status, body)
	}
	switch format := want.Get("expectedFormat").Value; format {
	case "RDF":
		_, err := rdfsyntax.Parse(body, rdfsyntax.Turtle, rdfsyntax.Options{})
		must(t, err)
	case "tabular", "boolean":
		got, boolean := readJSON(t, body), want.Get("expectedBoolean")
		if slices.Contains(got.vars, "ask") != (format == "boolean") || !boolean.IsZero() && got.rows[0]["ask"] != boolean.Term {
			t.Errorf("want a %s answer %s, got %s", format, boolean.Value, body)
		}
	}
}
