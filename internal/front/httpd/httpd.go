// Package httpd is the HTTP front: the SPARQL 1.1 Protocol, the workbench and the operators' routes.
//
// A route is a line in New and a method of Server. A method that returns an
// error has written nothing, and the error becomes the response.
package httpd

import (
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Server is the handler of every route.
type Server struct {
	mux     *http.ServeMux
	gateway *gateway.Gateway
	log     *slog.Logger

	working  atomic.Int64 // requests that count as connections
	pings    singleflight.Group
	visitors *visitors
	signIns  *signIns
}

const sparqlPath = "/sparql"

type handler func(http.ResponseWriter, *http.Request) error

// New returns a server that has every route but the workbench's.
func New(g *gateway.Gateway, log *slog.Logger) *Server {
	s := &Server{mux: http.NewServeMux(), gateway: g, log: log, visitors: newVisitors(), signIns: newSignIns()}
	s.mux.Handle(sparqlPath, s.route(s.shared(s.authenticated(s.rationed(s.limited(s.sparql))))))
	s.mux.Handle("GET /auth/sign-in", s.route(s.signingOn(s.startSignIn)))
	s.mux.Handle("GET "+callbackPath, s.route(s.signingOn(s.finishSignIn)))
	s.mux.Handle("POST /auth/sign-out", s.route(s.signingOn(s.signOut)))
	s.mux.Handle("GET /auth/session", s.route(s.describeSignIn))
	s.mux.Handle("GET /metrics", s.route(s.authenticated(plain(metricsHandler()))))
	s.mux.Handle("GET /healthz", s.route(s.health))
	s.mux.Handle("GET /readyz", s.route(s.readiness))
	return s
}

// Mount serves a pattern from another front. A request's context has its user, whose rights that front must enforce.
func (s *Server) Mount(pattern string, front http.Handler) {
	s.mux.Handle(pattern, s.route(s.authenticated(s.limited(plain(front)))))
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

func plain(h http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		h.ServeHTTP(w, r)
		return nil
	}
}

// route adds what all routes share.
func (s *Server) route(handle handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		r = s.fromClient(r)
		out := &response{ResponseWriter: w}
		err := s.checkPlace(r)
		if err == nil {
			err = attempt(handle, out, r)
		}
		if err == nil {
			return
		}
		f := s.failed(r, err)
		if out.started {
			abort(w, f)
		}
		if f.status == http.StatusUnauthorized {
			s.challenge(w, r)
		}
		w.Header().Set("Cache-Control", "no-store")
		http.Error(w, f.Error(), f.status)
	})
}

// attempt turns a panic into an error, but for the one by which a handler breaks its connection.
func attempt(handle handler, w http.ResponseWriter, r *http.Request) (err error) {
	defer func() {
		fault := recover()
		if e, ok := fault.(error); ok && errors.Is(e, http.ErrAbortHandler) {
			panic(fault)
		} else if fault != nil {
			err = sqlerr.Panicked(fault)
		}
	}()
	return handle(w, r)
}

func metricsHandler() http.Handler {
	all, outward := metrics.Handler(), metrics.OutwardHandler()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if access.UserOf(r.Context()).MayWatchSources() {
			all.ServeHTTP(w, r)
		} else {
			outward.ServeHTTP(w, r)
		}
	})
}
