package httpd

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

const (
	formType   = "application/x-www-form-urlencoded"
	queryType  = "application/sparql-query"
	updateType = "application/sparql-update"

	howToAsk = "Send GET /sparql?query=…, or POST the query as " + queryType + " or as the field query of a form."
)

var errUpdate = &failure{status: http.StatusForbidden, cause: sparql.ErrUpdate}

// readRequest reads a query operation (SPARQL 1.1 Protocol, section 2.1). Beside an error it may return the text.
func readRequest(r *http.Request) (prepare.Request, error) {
	encoded, direct := r.URL.RawQuery, []string(nil)
	if r.Method == http.MethodPost {
		mediaType, body, err := readBody(r)
		switch {
		case mediaType == updateType:
			return prepare.Request{SPARQL: body}, errUpdate
		case err != nil:
			return prepare.Request{}, err
		case mediaType == queryType:
			direct = []string{strings.TrimPrefix(body, "\uFEFF")}
		default:
			encoded += "&" + body
		}
	}
	// SPARQL is full of semicolons, and curl --data leaves them as they are.
	params, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	if err != nil {
		return prepare.Request{}, badRequest(http.StatusBadRequest, "Percent-encode each value.", "the parameters are malformed: %v", err)
	}
	queries := slices.Concat(direct, params["query"])
	switch {
	case params.Has("update"):
		return prepare.Request{SPARQL: params.Get("update")}, errUpdate
	case len(queries) != 1:
		return prepare.Request{}, badRequest(http.StatusBadRequest, howToAsk, "the request has %d queries, not one", len(queries))
	}
	dataset, err := readDataset(params)
	// The endpoint is the base of a query that declares none (RFC 3986, section 5.1.3).
	return prepare.Request{SPARQL: queries[0], Terms: true, Strategy: params.Get("strategy"), Base: endpointURL(r), Dataset: dataset}, err
}

func readBody(r *http.Request) (mediaType, body string, err error) {
	header := r.Header.Get("Content-Type")
	mediaType, params, err := mime.ParseMediaType(header)
	switch charset := strings.ToLower(params["charset"]); {
	case mediaType == updateType: // which is read only for the audit log
	case err != nil || mediaType != formType && mediaType != queryType:
		return "", "", badRequest(http.StatusUnsupportedMediaType, howToAsk, "the Content-Type %q is not supported", header)
	case !slices.Contains([]string{"", "utf-8", "utf8", "us-ascii"}, charset):
		return "", "", badRequest(http.StatusUnsupportedMediaType, "Send UTF-8.", "the charset %q is not supported", charset)
	}
	data, err := io.ReadAll(r.Body)
	if limit, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return "", "", refusal(http.StatusRequestEntityTooLarge, access.TooLong("the body", limit.Limit))
	} else if err != nil {
		return "", "", badRequest(http.StatusBadRequest, "", "the body cannot be read: %v", err)
	}
	return mediaType, string(data), nil
}

// readDataset returns nil if the request leaves the dataset to the query.
func readDataset(params url.Values) (*algebra.Dataset, error) {
	defaults, err := readGraphs(params, "default-graph-uri")
	if err != nil {
		return nil, err
	}
	named, err := readGraphs(params, "named-graph-uri")
	if err != nil || defaults == nil && named == nil {
		return nil, err
	}
	return &algebra.Dataset{Default: defaults, Named: named}, nil
}

func readGraphs(params url.Values, name string) (graphs []rdf.Term, err error) {
	for _, iri := range slices.Compact(slices.Sorted(slices.Values(params[name]))) {
		if iri == "" { // a form's empty field
			continue
		}
		graph := rdf.IRI(iri)
		if !rdf.IsAbsolute(iri) || !utf8.ValidString(iri) || graph.String() != "<"+iri+">" {
			return nil, badRequest(http.StatusBadRequest, "Write it without angle brackets.", "the %s %q is not an absolute IRI", name, iri)
		}
		graphs = append(graphs, graph)
	}
	return graphs, nil
}
