// Package workbench serves the page at "/" and the JSON API under "/api/" that it calls.
//
// Every statement, SPARQL included, runs in a PostgreSQL session of the request's user, so it meets
// the guards and limits that any client's does. Only descriptions of what is loaded, which read no
// source, come straight from the gateway. They show the mappings, so the server must turn away users
// who are limited to some tables.
//
// The page is built from the folder web into the folder dist, which is committed and embedded.
package workbench

import (
	"context"
	"net"
	"net/http"

	"github.com/risgw/risgw/internal/gateway"
)

// Options connect a workbench to the server that mounts it.
type Options struct {
	Gateway *gateway.Gateway
	// User returns the name of a request's authenticated sender, or "" where the server has no users.
	User func(*http.Request) string
	// Dial returns the client's end of a connection to the PostgreSQL front, on which the request's
	// user is let in without TLS or a password. It is also called for a CancelRequest, after the
	// request's context has ended. The connection lasts until it is closed.
	Dial func(*http.Request) (net.Conn, error)
	// Demo is nil but in the demo. Without it there is no route that changes anything.
	Demo *Demo
}

// Demo is what the demo adds to the workbench.
type Demo struct {
	Examples []Example
	// Files returns the files that may be edited.
	Files func() []File
	// Save replaces files and reloads. After an error, what was served before is still served.
	Save func(context.Context, []File) error
}

// Example is a query to try.
type Example struct {
	Title    string `json:"title"`
	About    string `json:"about"`
	Language string `json:"language"` // sparql or sql
	Text     string `json:"text"`
}

// File is a file of the demo's configuration.
type File struct {
	Name     string `json:"name"`
	Text     string `json:"text"`
	Original string `json:"original"` // as the demo started with it
}

// policy lets the page load and call its own server and nothing else, and keeps strings from becoming markup.
// It ends with the styles, to which the page adds a nonce for the editor's.
const policy = "default-src 'none'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'; " +
	"style-src 'self'"

type workbench struct{ Options }

// New returns the handler of "/" and of everything below it that the server does not serve itself.
func New(opts Options) http.Handler {
	mux := http.NewServeMux()
	serveAssets(mux)
	wb := &workbench{opts}
	mux.Handle("GET /api/catalog", route(wb.catalog))
	mux.Handle("GET /api/mappings", route(wb.mappings))
	mux.Handle("POST /api/check", route(wb.check))
	mux.HandleFunc("POST /api/run", wb.run)
	mux.Handle("POST /api/steps", route(wb.steps))
	mux.Handle("POST /api/plan", route(wb.plan))
	if opts.Demo != nil {
		mux.Handle("GET /api/files", route(wb.files))
		mux.Handle("POST /api/files", route(wb.save))
	}
	guarded := http.NewCrossOriginProtection().Handler(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-store")
		guarded.ServeHTTP(w, r)
	})
}
