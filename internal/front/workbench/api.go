package workbench

import (
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// maxBody bounds the JSON of a request.
const maxBody = 8 << 20

// message is an error, a warning or a notice as the page shows it.
type message struct {
	Severity string `json:"severity,omitempty"` // empty for an error
	Code     string `json:"code"`
	Text     string `json:"text"`
	Detail   string `json:"detail,omitempty"`
	Hint     string `json:"hint,omitempty"`
	Position int    `json:"position,omitempty"` // characters from 1 in the editor's text
}

func messageOf(err error) *message {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		m := &message{Code: e.Code, Text: e.Message, Detail: e.Detail, Hint: e.Hint, Position: int(e.Position)}
		if e.Severity != "ERROR" && e.Severity != "FATAL" {
			m.Severity = e.Severity
		}
		return m
	}
	e := sqlerr.From(err)
	return &message{Severity: e.Severity, Code: e.Code, Text: e.Message, Detail: e.Detail, Hint: e.Hint, Position: e.Position}
}

func (m *message) Error() string { return m.Text }

// route turns a function's result into JSON, and its error into a message under the key "error".
func route(handle func(*http.Request) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(r)
		if err != nil {
			fail(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(result)
	}
}

func fail(w http.ResponseWriter, err error) {
	m, ok := errors.AsType[*message](err)
	if !ok {
		m = messageOf(err)
	}
	status := http.StatusUnprocessableEntity
	switch {
	case m.Code == sqlerr.ProtocolViolation:
		status = http.StatusBadRequest
	case strings.HasPrefix(m.Code, "XX"):
		status = http.StatusInternalServerError
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]any{"error": m})
}

// decode reads a request's body. A form on another site cannot send the type that it asks for.
func decode(r *http.Request, into any) error {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		return sqlerr.New(sqlerr.ProtocolViolation, "the request must have the type application/json")
	}
	if err := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxBody)).Decode(into); err != nil {
		return sqlerr.New(sqlerr.ProtocolViolation, "the request cannot be read: %v", err)
	}
	return nil
}

// list keeps a nil slice from becoming null.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
