// Package httpd is the HTTP front: the SPARQL 1.1 Protocol and the operators' probes.
//
// A route is a line in New and a method of server. A method that returns an
// error has written nothing, and the error becomes the response.
package httpd

import (
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/sqlerr"
)

type server struct {
	gateway *gateway.Gateway
	log     *slog.Logger
}

// New returns the handler of every route.
func New(g *gateway.Gateway, log *slog.Logger) http.Handler {
	s := &server{gateway: g, log: log}
	mux := http.NewServeMux()
	mux.Handle("GET /sparql", s.route(s.sparql))
	mux.Handle("POST /sparql", s.route(s.sparql))
	mux.Handle("GET /healthz", s.route(s.health))
	mux.Handle("GET /readyz", s.route(s.readiness))
	return mux
}

// route adds what all routes share.
func (s *server) route(handle func(http.ResponseWriter, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		err := checkHost(r)
		if err == nil {
			err = handle(w, r)
		}
		if err != nil {
			f := s.failed(r, err)
			http.Error(w, f.Error(), f.status)
		}
	})
}

// checkHost keeps a web page from reading a loopback server by making its own domain resolve to it.
func checkHost(r *http.Request) error {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if !ok || !local.IP.IsLoopback() {
		return nil
	}
	name := strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
	if _, err := netip.ParseAddr(name); err == nil || !strings.Contains(name, ".") ||
		strings.HasSuffix(name, ".localhost") || strings.HasSuffix(name, ".internal") {
		return nil
	}
	return &failure{status: http.StatusForbidden, cause: sqlerr.New(sqlerr.InsufficientPrivilege, "this server does not answer to the name %q", name).
		WithHint("Use localhost or an IP address. A proxy must send one of them as Host.")}
}
