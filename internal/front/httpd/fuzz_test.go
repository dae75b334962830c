package httpd

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/model/algebra"
)

func FuzzRequest(f *testing.F) {
	f.Add("query=ASK%7B%7D&default-graph-uri=urn:g", formType, "", "text/csv;q=0.5, */*;q=x")
	f.Add("", queryType+"; charset=utf-8", "ASK {}", `application/*;a="b,c"`)
	f.Add("%", formType, "query=a;b&named-graph-uri=%ff", ",,;")
	f.Fuzz(func(t *testing.T, parameters, contentType, body, accept string) {
		r := &http.Request{
			Method: http.MethodPost, URL: &url.URL{RawQuery: parameters}, Body: io.NopCloser(strings.NewReader(body)),
			Header: http.Header{"Content-Type": {contentType}, "Accept": {accept}},
		}
		_, unread := readRequest(r)
		_, unmet := negotiate(r.Header, algebra.Form(0))
		for _, err := range []error{unread, unmet} {
			if err != nil && failureOf(err).status/100 != 4 {
				t.Errorf("the server takes the blame for %v", err)
			}
		}
	})
}
