package workbench

import (
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"strings"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// maxBody bounds the JSON of a request.
const maxBody = 8 << 20

// refusal is the error for a user who may not use the workbench at all.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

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
	m := console.MessageOf(err)
	status := http.StatusUnprocessableEntity
	switch {
	case m.Code == sqlerr.ProtocolViolation:
		status = http.StatusBadRequest
	case errors.As(err, new(refusal)):
		status = http.StatusForbidden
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
