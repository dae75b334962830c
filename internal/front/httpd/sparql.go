package httpd

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

const (
	noticeField = "Risgw-Notice"
	// Clients refuse long headers.
	maxNotices, maxNoticeLength = 8, 300
)

func (s *Server) sparql(w http.ResponseWriter, r *http.Request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodPost {
		w.Header().Set("Allow", "GET, HEAD, POST")
		return badRequest(http.StatusMethodNotAllowed, howToAsk, "the method is not supported")
	}
	if asksForDescription(r) {
		return describeService(w, r)
	}
	user := access.UserOf(r.Context())
	request, fault := readRequest(r)
	if err := user.CheckGraph("the SPARQL endpoint"); err != nil {
		fault = refusal(http.StatusForbidden, err)
	}
	if fault != nil && request.SPARQL == "" {
		return fault
	}
	ctx, record, err := s.gateway.Begin(r.Context(), gateway.Statement{
		Front: metrics.HTTP, User: user, Client: r.RemoteAddr, Text: request.SPARQL, Parameters: parametersOf(request),
	})
	if err != nil {
		return err
	}
	if fault != nil {
		return record.End(0, fault)
	}
	rows := &watchedRows{}
	err = sqlerr.Blame(ctx, s.answer(w, r.WithContext(ctx), request, rows))
	return record.End(rows.count, err)
}

// parametersOf returns, for the audit log, what a request says beside its query.
func parametersOf(request prepare.Request) (parameters []*string) {
	if request.Strategy != "" {
		parameters = append(parameters, new("strategy="+request.Strategy))
	}
	if request.Dataset == nil {
		return parameters
	}
	for _, graph := range request.Dataset.Default {
		parameters = append(parameters, new("default-graph-uri="+graph.Value))
	}
	for _, graph := range request.Dataset.Named {
		parameters = append(parameters, new("named-graph-uri="+graph.Value))
	}
	return parameters
}

// answer sets the Rows of watched once the query runs.
func (s *Server) answer(w http.ResponseWriter, r *http.Request, request prepare.Request, watched *watchedRows) (err error) {
	defer sqlerr.Recover(&err)
	if err := s.gateway.Policy().CheckQuery(request.SPARQL); err != nil {
		return badQuery(request.SPARQL, err)
	}
	// A query that meets a changed source has sent nothing, and the source has been described again.
	if err = s.answerOnce(w, r, request, watched); errors.Is(err, sqlerr.ErrStale) {
		w.Header().Del(noticeField)
		return s.answerOnce(w, r, request, watched)
	}
	return err
}

func (s *Server) answerOnce(w http.ResponseWriter, r *http.Request, request prepare.Request, watched *watchedRows) error {
	system, err := s.gateway.SystemFor(access.UserOf(r.Context()))
	if err != nil {
		return err
	}
	began := time.Now()
	relation, err := system.Relation(r.Context(), request)
	metrics.Compile.Since(began)
	if err != nil {
		return badQuery(request.SPARQL, err)
	}
	w.Header().Add("Vary", "Accept")
	s.allowCaching(w, r)
	chosen, err := negotiate(r.Header, relation.Form)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", chosen.mediaType+"; charset=utf-8")
	addNotices(w.Header(), noticeField, request.SPARQL, relation.Notices)
	if r.Method == http.MethodHead {
		return nil
	}

	rows, err := system.Run(r.Context(), prepare.Statement{Relations: []*prepare.Relation{relation}})
	if err != nil {
		return err
	}
	defer rows.Close()
	watched.Rows = rows
	body := &stream{w: w, rows: watched}
	return results.Write(body, chosen.format, results.Answer{
		Form: relation.Form, Columns: relation.Columns, Rows: body.rows, Prefixes: system.Prefixes(),
	})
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

// watchedRows knows when the sources' warnings are complete, and counts the rows.
type watchedRows struct {
	prepare.Rows
	count int64
	ended bool
}

func (r *watchedRows) Next() bool {
	r.ended = !r.Rows.Next()
	if !r.ended {
		r.count++
	}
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
	return s.w.Write(chunk)
}
