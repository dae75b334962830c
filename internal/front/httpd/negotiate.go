package httpd

import (
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/model/algebra"
)

type offer struct {
	mediaType string
	format    results.Format
}

// The offers are in order of the server's preference.
var (
	solutionOffers = []offer{
		{"application/sparql-results+json", results.JSON},
		{"application/sparql-results+xml", results.XML},
		{"text/tab-separated-values", results.TSV},
		{"text/csv", results.CSV},
		{"application/json", results.JSON},
		{"application/xml", results.XML},
		{"text/xml", results.XML},
	}
	graphOffers = []offer{
		{"text/turtle", results.Turtle},
		{"application/n-triples", results.NTriples},
		{"application/x-turtle", results.Turtle},
		{"text/plain", results.NTriples},
		{"application/rdf+xml", results.RDFXML},
		{"application/ld+json", results.JSONLD},
		{"application/trig", results.TriG},
		{"application/n-quads", results.NQuads},
		{"application/x-trig", results.TriG},
		{"application/json", results.JSONLD},
	}
)

// negotiate picks the offer that the Accept header rates highest (RFC 9110, section 12.5.1).
func negotiate(header http.Header, form algebra.Form) (offer, error) {
	offers := solutionOffers
	if results.IsGraph(form) {
		offers = graphOffers
	}
	accept := strings.Join(header.Values("Accept"), ",")
	if strings.TrimSpace(accept) == "" {
		return offers[0], nil
	}
	var (
		best       offer
		bestRating rating
		names      []string
	)
	for _, o := range offers {
		names = append(names, o.mediaType)
		r := rate(o.mediaType, accept)
		if r.quality > bestRating.quality || r.quality == bestRating.quality && r.precision > bestRating.precision {
			best, bestRating = o, r
		}
	}
	if bestRating.quality == 0 {
		return offer{}, badRequest(http.StatusNotAcceptable, "Accept one of "+strings.Join(names, ", ")+".",
			"the answer to this query cannot be sent as %q", accept)
	}
	return best, nil
}

type rating struct {
	quality   float64
	precision int // 1 for */*, 2 for text/*, 3 for text/csv
}

// rate returns what the most precise of the ranges that cover a media type says of it.
func rate(mediaType, accept string) (r rating) {
	family, _, _ := strings.Cut(mediaType, "/")
	precisions := map[string]int{"*/*": 1, family + "/*": 2, mediaType: 3}
	for item := range strings.SplitSeq(accept, ",") {
		name, params, err := mime.ParseMediaType(item)
		if err != nil || precisions[name] <= r.precision {
			continue
		}
		r = rating{quality: 1, precision: precisions[name]}
		if q, err := strconv.ParseFloat(params["q"], 64); err == nil && q >= 0 && q < 1 {
			r.quality = q
		}
	}
	return r
}
