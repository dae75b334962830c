package httpd

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

// failure is an error with its HTTP status. Its text is the body of the response.
type failure struct {
	status int
	cause  *sqlerr.Error
	query  string // the text that cause's position points into, if the client wrote it
}

func (f *failure) Unwrap() error { return f.cause }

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
	if errors.Is(err, prepare.ErrNoCopy) {
		return refusal(http.StatusForbidden, err)
	}
	if cause := sqlerr.From(err); inClass(cause, "0A", "22", "25", "42", "54") {
		return &failure{status: http.StatusBadRequest, cause: cause, query: query}
	}
	return err
}

// failureOf gives an error its status.
func failureOf(err error) *failure {
	if f, known := errors.AsType[*failure](err); known {
		return f
	}
	f := &failure{status: http.StatusInternalServerError, cause: sqlerr.From(err)}
	switch {
	case inClass(f.cause, "08", "HV"): // a source
		f.status = http.StatusBadGateway
	case errors.Is(err, access.ErrExpired):
		f.status = http.StatusUnauthorized
	case inClass(f.cause, "53", "57", "58"): // out of resources, cancelled, shutting down, or without its audit log
		f.status = http.StatusServiceUnavailable
	case inClass(f.cause, "54"): // a limit
		f.status = http.StatusBadRequest
	}
	return f
}

// failed is failureOf, and logs an error that is the server's.
func (s *Server) failed(r *http.Request, err error) *failure {
	f := failureOf(err)
	switch {
	case r.Context().Err() != nil:
	case f.cause.Code == sqlerr.InternalError:
		s.log.Error("request failed", "path", r.URL.Path, "error", f.cause.Message, "cause", f.cause.Cause)
	case f.status >= http.StatusInternalServerError:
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
