package httpd

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/rdf"
)

const (
	serviceNamespace = "http://www.w3.org/ns/sparql-service-description#"
	formatNamespace  = "http://www.w3.org/ns/formats/"
)

// formatNames holds the W3C's names of the formats.
var formatNames = map[results.Format]string{
	results.JSON: "SPARQL_Results_JSON", results.XML: "SPARQL_Results_XML", results.TSV: "SPARQL_Results_TSV", results.CSV: "SPARQL_Results_CSV",
	results.Turtle: "Turtle", results.NTriples: "N-Triples", results.RDFXML: "RDF_XML", results.JSONLD: "JSON-LD",
	results.TriG: "TriG", results.NQuads: "N-Quads",
}

// asksForDescription reports whether a request is a GET or HEAD of the endpoint without any parameter.
func asksForDescription(r *http.Request) bool {
	return r.Method != http.MethodPost && r.URL.RawQuery == ""
}

// endpointURL returns the address at which the client has reached the endpoint.
func endpointURL(r *http.Request) string {
	endpoint := url.URL{Scheme: "http", Host: r.Host, Path: r.URL.Path}
	if r.TLS != nil {
		endpoint.Scheme = "https"
	}
	return endpoint.String()
}

// describeService answers as "SPARQL 1.1 Service Description" says. It tells nothing of the data, so it is the same for every user.
func describeService(w http.ResponseWriter, r *http.Request) error {
	w.Header().Add("Vary", "Accept")
	chosen, err := negotiate(r.Header, algebra.FormDescribe)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", chosen.mediaType+"; charset=utf-8")
	out := results.NewQuadWriter(w, chosen.format, rdf.Prefixes{"sd": serviceNamespace, "formats": formatNamespace})
	for _, q := range serviceDescription(endpointURL(r)) {
		if err := out.Write(q); err != nil {
			return err
		}
	}
	return out.Close()
}

func serviceDescription(endpoint string) []rdf.Quad {
	service := rdf.Blank("service")
	quads := []rdf.Quad{{S: service, P: rdf.Type, O: rdf.IRI(serviceNamespace + "Service")}}
	state := func(property, iri string) {
		if q := (rdf.Quad{S: service, P: rdf.IRI(serviceNamespace + property), O: rdf.IRI(iri)}); !slices.Contains(quads, q) {
			quads = append(quads, q)
		}
	}
	state("endpoint", endpoint)
	state("supportedLanguage", serviceNamespace+"SPARQL11Query")
	for _, o := range slices.Concat(solutionOffers, graphOffers) {
		state("resultFormat", formatNamespace+formatNames[o.format])
	}
	return quads
}
