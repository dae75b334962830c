package httpd

import (
	"fmt"
	"net/http"
	"strings"
	"time"
)

// patience is how long a client may leave a chunk unread while its query holds on to the sources.
const patience = 5 * time.Minute

// response knows whether it is too late for an error status.
type response struct {
	http.ResponseWriter
	started bool
}

func (r *response) WriteHeader(status int) {
	r.started = true
	r.ResponseWriter.WriteHeader(status)
}

func (r *response) Write(chunk []byte) (int, error) {
	r.started = true
	_ = http.NewResponseController(r.ResponseWriter).SetWriteDeadline(time.Now().Add(patience)) // not every writer has one
	return r.ResponseWriter.Write(chunk)
}

// Unwrap is for http.ResponseController.
func (r *response) Unwrap() http.ResponseWriter { return r.ResponseWriter }

// abort breaks the connection, so that the response has no proper end. For HTTP/1.0, and for a client
// that overlooks that, the cause comes first, in an unclosed string that is valid in none of the formats.
func abort(w http.ResponseWriter, f *failure) {
	fmt.Fprintf(w, "\n\"ERROR: the answer is incomplete: %s\n", strings.ReplaceAll(f.Error(), `"`, "'"))
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
