package workbench

import (
	"bytes"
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
		load := sync.OnceValues(func() ([]byte, string) {
			content, _ := dist.ReadFile("dist/" + name)
			return content, fmt.Sprintf(`"%x"`, sha256.Sum256(content))
		})
		pattern := "GET /" + name
		if name == "index.html" {
			pattern = "GET /{$}"
		}
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			content, tag := load()
			w.Header().Set("Cache-Control", "no-cache")
			w.Header().Set("ETag", tag)
			http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
		})
	}
}
