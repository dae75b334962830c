package workbench

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"sync"
	"time"
)

//go:embed dist
var dist embed.FS

// serveAssets adds a route for each file of the page. Browsers keep the files, and ask whether they have changed.
func serveAssets(mux *http.ServeMux) {
	entries, _ := dist.ReadDir("dist")
	for _, entry := range entries {
		name := entry.Name()
		if name == "index.html" {
			continue
		}
		load := sync.OnceValues(func() ([]byte, string) {
			content, _ := dist.ReadFile("dist/" + name)
			return content, fmt.Sprintf(`"%x"`, sha256.Sum256(content))
		})
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) {
			content, tag := load()
			w.Header().Set("Cache-Control", "no-cache")
			w.Header().Set("ETag", tag)
			http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
		})
	}
}

// servePage gives each load of the page a nonce, under which CodeMirror adds its style sheet.
// A user who is turned away gets the page too, which then says why.
func (wb *workbench) servePage(w http.ResponseWriter, r *http.Request) {
	page, _ := dist.ReadFile("dist/index.html")
	nonce := rand.Text()
	w.Header().Set("Content-Security-Policy", policy+" 'nonce-"+nonce+"'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if wb.admit(r) != nil {
		w.WriteHeader(http.StatusForbidden)
	}
	_, _ = w.Write(bytes.Replace(page, []byte("NONCE"), []byte(nonce), 1))
}
