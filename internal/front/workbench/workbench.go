// Package workbench serves the page at "/" and the JSON API under "/api/" that it calls.
//
// The package console does the work, as the request's user. The page shows
// the mappings, so it turns away users who are limited to some tables.
//
// The page is built from the folder web into the folder dist, which is committed and embedded.
package workbench

import (
	"context"
	"net/http"

	"github.com/risgw/risgw/internal/front/console"
)

// Options connect a workbench to the server that mounts it.
type Options struct {
	// Client returns who has sent a request.
	Client func(*http.Request) console.Client
	// ReloadFault returns why the last reload failed, or nil.
	ReloadFault func() error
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
type Example = console.Saved

// File is a file of the demo's configuration.
type File struct {
	Name     string `json:"name"`
	Text     string `json:"text"`
	Original string `json:"original"` // as the demo started with it
	// Base is the text that an edit started from. If another is served by now, the edit is refused. Nil overwrites any.
	Base *string `json:"base,omitempty"`
}

// Conflict is the error of Save for a file that someone else has changed. It holds the file's name.
type Conflict string

func (c Conflict) Error() string {
	return string(c) + " was changed elsewhere, perhaps in another tab, after this edit began"
}

// policy lets the page load and call its own server and nothing else, and keeps strings from becoming markup.
// It ends with the styles, to which the page adds a nonce for the editor's.
const policy = "default-src 'none'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'; " +
	"style-src 'self'"

type workbench struct {
	Options
	loads loads
}

// New returns the handler of "/" and of everything below it that the server does not serve itself.
func New(opts Options) http.Handler {
	wb := &workbench{Options: opts}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", wb.servePage)
	serveAssets(mux)
	routes := map[string]http.HandlerFunc{
		"GET /api/status":   route(wb.status),
		"GET /api/catalog":  route(wb.catalog),
		"GET /api/mappings": route(wb.mappings),
		"POST /api/check":   wb.about(check),
		"POST /api/steps":   wb.about(stepsOf),
		"POST /api/plan":    wb.about(plan),
		"POST /api/why":     wb.about(why),
		"POST /api/lineage": route(wb.lineage),
		"POST /api/run":     wb.run,
	}
	if opts.Demo != nil {
		routes["GET /api/files"], routes["POST /api/files"] = route(wb.files), route(wb.save)
	}
	for pattern, handle := range routes {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := wb.admit(r); err != nil {
				if c := wb.Client(r); pattern == "POST /api/run" {
					q, _ := readQuery(c, r) // only for the audit log
					err = c.Refuse(r.Context(), q, err)
				}
				fail(w, refusal{err})
				return
			}
			handle(w, r)
		})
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

func (wb *workbench) admit(r *http.Request) error {
	return wb.Client(r).User.CheckGraph("the workbench")
}
