package httpd

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/risgw/risgw/internal/sparql"
	"github.com/risgw/risgw/internal/sqlerr"
)

// failure is an error with its HTTP status. Its text is the body of the response.
type failure struct {
	status int
	cause  *sqlerr.Error
	query  string // the text that cause's position points into, if the client wrote it
}

func (f *failure) Error() string {
	text := sparql.Locate(f.query, f.cause)
	if f.cause.Detail != "" {
		text += "\ndetail: " + f.cause.Detail
	}
	if f.cause.Hint != "" {
		text += "\nhint: " + f.cause.Hint
	}
	return text + "\nsqlstate: " + f.cause.Code
}

// badRequest is a breach of the protocol.
func badRequest(status int, hint, format string, args ...any) error {
	return &failure{status: status, cause: &sqlerr.Error{Code: sqlerr.ProtocolViolation, Message: fmt.Sprintf(format, args...), Hint: hint}}
}

// badQuery blames the client for what kept its query from compiling, unless the fault is the server's.
func badQuery(query string, err error) error {
	if cause := sqlerr.From(err); inClass(cause, "0A", "22", "25", "42", "54") {
		return &failure{status: http.StatusBadRequest, cause: cause, query: query}
	}
	return err
}

// failed gives an error its status, and logs it if it is the server's.
func (s *server) failed(r *http.Request, err error) *failure {
	f, known := errors.AsType[*failure](err)
	if !known {
		f = &failure{status: http.StatusInternalServerError, cause: sqlerr.From(err)}
		switch {
		case inClass(f.cause, "08", "HV"): // a source
			f.status = http.StatusBadGateway
		case inClass(f.cause, "53", "57"): // out of resources, cancelled or shutting down
			f.status = http.StatusServiceUnavailable
		}
	}
	if f.status >= http.StatusInternalServerError && r.Context().Err() == nil {
		s.log.Warn("request failed", "path", r.URL.Path, "sqlstate", f.cause.Code, "error", f.cause.Message)
	}
	return f
}

func inClass(err *sqlerr.Error, classes ...string) bool {
	for _, class := range classes {
		if strings.HasPrefix(err.Code, class) {
			return true
		}
	}
	return false
}
