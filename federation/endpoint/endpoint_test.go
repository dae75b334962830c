package endpoint

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/endpointtest"
)

// open returns an endpoint, and a function that makes scans of the text of its body's variables.
func open(t *testing.T, url, query string) (*Endpoint, func(column string, values ...string) source.Scan) {
	t.Helper()
	e, err := Open("s", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	table := sourcetest.Describe(t, e, url, fmt.Sprintf("- {source: s, sparql: %q, head: ':a :b :c .'}", query))[0].Tables[0]
	return e, func(column string, values ...string) source.Scan {
		scan := source.Scan{Table: table}
		for at := shownColumn; at < len(table.Columns); at += width {
			scan.Columns = append(scan.Columns, at)
		}
		if at := slices.IndexFunc(table.Columns, func(c schema.Column) bool { return c.Name == column }); at >= 0 {
			scan.Conditions = []source.Condition{sourcetest.Where(at, source.In, values...)}
		}
		return scan
	}
}

func TestPushingDownChangesNoRow(t *testing.T) {
	url := endpointtest.Start(t, `<x:a> :n 1 ; :k <x:b> ; :s "\\u0022\"" . <x:b> :n 2 . <x:c> :n 3 .`)
	many := []string{"x:a", "x:a", "x:c"}
	for i := range 2 * batch {
		many = slices.Insert(many, 2, fmt.Sprint("x:", i))
	}
	for _, c := range []struct {
		query, column string
		values        []string
		sent, want    string
	}{
		{"SELECT ?s ?n { ?s :n ?n }", "s iri", many, "VALUES", "x:a|1\nx:c|3"},
		{"SELECT ?s ?n { ?s :n ?n }", "s iri", []string{"x:a", "x: >}"}, "FILTER", "x:a|1"},
		{"SELECT ?s ?n { ?s :n ?n }", "n integer", []string{"01", "2"}, "FILTER", "x:b|2"},
		{"SELECT ?s { ?s :s ?o }", "s", []string{"x:a"}, "VALUES", "x:a"},
		{"SELECT ?o { ?s :s ?o }", "o string", []string{`\u0022"`}, "VALUES", `\u0022"`},
		{"SELECT ?s ?k { ?s :n [] OPTIONAL { ?s :k ?k } }", "k iri", []string{"x:b"}, "FILTER", "x:a|x:b"},
		{"SELECT ?s ?k { { ?s :k ?k } UNION { ?s :n 3 } }", "k iri", []string{"x:b"}, "FILTER", "x:a|x:b"},
		{"SELECT ?s { ?s :n ?n } ORDER BY ?n LIMIT 2", "s iri", []string{"x:b", "x:c"}, "FILTER", "x:b"},
		{"SELECT ?s (COUNT(*) AS ?c) { ?s ?p [] } GROUP BY ?s", "s iri", []string{"x:a"}, "VALUES", "x:a|3"},
		{"SELECT ?s { ?s :k* ?s }", "s iri", []string{"x:nowhere"}, "FILTER", ""},
	} {
		e, scanOf := open(t, url, c.query)
		scan := scanOf(c.column, c.values...)
		if sourcetest.Expect(t, e, scan, c.want); !strings.Contains(e.Explain(scan), c.sent) {
			t.Errorf("want %s in %.300s", c.sent, e.Explain(scan))
		}
	}
}

const oneRow = `{"results": {"bindings": [{"s": {"type": "uri", "value": "x:a"}}]}, "head": {"vars": ["s"]}}`

func serve(t *testing.T, handle http.HandlerFunc) (*Endpoint, source.Scan) {
	t.Helper()
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	e, scanOf := open(t, strings.Replace(server.URL, "//", "//user:secret@", 1)+"/query?key=secret", "SELECT ?s { ?s ?p ?o }")
	return e, scanOf("")
}

func TestBusyEndpointIsAskedAgain(t *testing.T) {
	var asked atomic.Int32
	e, scan := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" || r.FormValue("key") != "secret" {
			t.Error("the credentials did not arrive")
		}
		switch asked.Add(1) {
		case 1:
			w.WriteHeader(http.StatusTooManyRequests)
		case 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 3:
			fmt.Fprint(w, oneRow)
		default:
			w.Header().Set("Retry-After", "100")
			w.WriteHeader(http.StatusTooManyRequests)
		}
	})
	sourcetest.Expect(t, e, scan, "x:a")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	rows, _ := e.Scan(ctx, scan)
	if rows.Next() || fmt.Sprint(rows.Err()) != `source "s": the endpoint answered 429 Too Many Requests` || asked.Load() != 4 {
		t.Errorf("a pause beyond the deadline gave %v after %d requests", rows.Err(), asked.Load())
	}
}

func TestBadRepliesFail(t *testing.T) {
	for _, c := range []struct {
		status             int
		header, body, want string
	}{
		{200, "", oneRow[:len(oneRow)-1], "cut short"},
		{200, "", oneRow + "timeout", "cut short"},
		{200, "", "<html>", "not SPARQL results"},
		{200, "", `{"boolean": true}`, `"results" is missing`},
		{200, "", strings.Replace(oneRow, "uri", "triple", 1), "no term"},
		{200, "", strings.Replace(oneRow, "x:a", `\u0000`, 1), "U+0000"},
		{200, "", strings.NewReplacer("uri", "bnode", "x:a", "b0").Replace(oneRow), "blank nodes"},
		{200, "X-SPARQL-MaxRows", oneRow, "a limit of its own"},
		{307, "Location", "", "307"},
		{500, "", "secret", "500"},
	} {
		e, scan := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			if c.header != "" {
				w.Header().Set(c.header, "1")
			}
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		got := fmt.Sprint(sourcetest.Read(t, e, scan).Err)
		if !strings.HasPrefix(got, `source "s": `) || !strings.Contains(got, c.want) || strings.Contains(got, "secret") {
			t.Errorf("%+v gave %s", c, got)
		}
	}
}

func TestResultsStream(t *testing.T) {
	e, scan := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm()
		start, _, _ := strings.Cut(oneRow, "]")
		fmt.Fprint(w, start+",")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	scan.Limit = 1
	sourcetest.Expect(t, e, scan, "x:a")
}

func TestFaultyBodies(t *testing.T) {
	for body, want := range map[string]string{"ASK {}": "must be a SELECT", "SELECT ?t {}": "does not select ?s", "SELECT ?s {": "r.yaml:2"} {
		cfg, err := config.Parse(fmt.Sprintf("sources: {s: 'http://127.0.0.1/'}\nmappings: [{source: s, sparql: %q, head: '{s} a owl:Thing .'}]", body), "r.yaml")
		if err != nil {
			t.Fatal(err)
		}
		if _, faults, err := new(Endpoint).Describe(t.Context(), []*config.Mapping{&cfg.Mappings[0]}); err != nil || !strings.Contains(fmt.Sprint(faults[0]), want) {
			t.Errorf("%s gave %v", body, faults[0])
		}
	}
}

func FuzzSolutions(f *testing.F) {
	f.Add(oneRow)
	f.Fuzz(func(t *testing.T, reply string) {
		for solution, err := range decodeSolutions(strings.NewReader(reply)) {
			if err != nil {
				return
			}
			for _, term := range solution {
				if term.IsZero() {
					t.Errorf("%q gave no term", reply)
				}
			}
		}
	})
}
