package httpd

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/results"
	"github.com/risgw/risgw/internal/sparql"
	"github.com/risgw/risgw/internal/sqlerr"
)

const (
	noticeField = "Risgw-Notice"
	// Clients refuse long headers.
	maxNotices, maxNoticeLength = 8, 300

	// patience is how long a client may leave a chunk unread while its query holds on to the sources.
	patience = 5 * time.Minute
)

func (s *server) sparql(w http.ResponseWriter, r *http.Request) error {
	request, err := readRequest(w, r)
	if err != nil {
		return err
	}
	system := s.gateway.System()
	relation, err := system.Relation(r.Context(), request)
	if err != nil {
		return badQuery(request.SPARQL, err)
	}
	w.Header().Set("Vary", "Accept")
	chosen, err := negotiate(r.Header, relation.Form)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", chosen.mediaType+"; charset=utf-8")
	addNotices(w.Header(), noticeField, request.SPARQL, relation.Notices)
	if r.Method == http.MethodHead {
		return nil
	}

	rows, err := system.Run(r.Context(), gateway.Statement{Relations: []*gateway.Relation{relation}})
	if err != nil {
		return err
	}
	defer rows.Close()
	body := &stream{w: w, rows: &watchedRows{Rows: rows}}
	err = results.Write(body, chosen.format, results.Answer{
		Form: relation.Form, Columns: relation.Columns, Rows: body.rows, Prefixes: system.Prefixes(),
	})
	if err != nil && body.started {
		body.abort(s.failed(r, err))
	}
	return err
}

// addNotices writes each notice as a quoted ASCII string, so that none can end its line.
func addNotices(header http.Header, field, query string, notices []*sqlerr.Error) {
	for _, notice := range notices[:min(len(notices), maxNotices)] {
		text := sparql.Locate(query, notice)
		if notice.Hint != "" {
			text += ". " + notice.Hint
		}
		header.Add(field, strconv.QuoteToASCII(fmt.Sprintf("%.*s", maxNoticeLength, text)))
	}
}

// watchedRows knows when the sources' warnings are complete.
type watchedRows struct {
	gateway.Rows
	ended bool
}

func (r *watchedRows) Next() bool {
	r.ended = !r.Rows.Next()
	return !r.ended
}

// stream is the body of a successful response. Until its first write the response can still be an error.
type stream struct {
	w       http.ResponseWriter
	rows    *watchedRows
	started bool
}

// Write sends a chunk. The last chunk brings the warnings, as trailers if the header has left.
func (s *stream) Write(chunk []byte) (int, error) {
	if s.rows.ended {
		field := noticeField
		if s.started {
			field = http.TrailerPrefix + field
		}
		addNotices(s.w.Header(), field, "", s.rows.Warnings())
	}
	s.started = true
	_ = http.NewResponseController(s.w).SetWriteDeadline(time.Now().Add(patience)) // not every writer has one
	return s.w.Write(chunk)
}

// abort breaks the connection, so that the response has no proper end. For HTTP/1.0, and for a client
// that overlooks that, the cause comes first, in an unclosed string that is valid in none of the formats.
func (s *stream) abort(f *failure) {
	fmt.Fprintf(s.w, "\n\"ERROR: the answer is incomplete: %s\n", strings.ReplaceAll(f.Error(), `"`, "'"))
	_ = http.NewResponseController(s.w).Flush()
	panic(http.ErrAbortHandler)
}
