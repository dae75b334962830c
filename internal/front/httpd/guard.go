package httpd

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func refusal(status int, err error) error { return &failure{status: status, cause: sqlerr.From(err)} }

// checkPlace keeps other sites' pages from using a visitor's browser, and its stored password, against the server.
func (s *Server) checkPlace(r *http.Request) error {
	var err error
	switch {
	case !s.gateway.Policy().HasUsers() && !isLocalName(r.Host):
		err = sqlerr.New(sqlerr.InsufficientPrivilege, "this server does not answer to the name %q", hostName(r.Host)).
			WithHint("Use localhost or an IP address, or configure users.")
	case isFromAnotherSite(r):
		err = sqlerr.New(sqlerr.InsufficientPrivilege, "this server does not answer pages of another origin")
	default:
		return nil
	}
	metrics.HTTP.Refuse(metrics.OtherPlace)
	return refusal(http.StatusForbidden, err)
}

func hostName(host string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}

// isLocalName is false for a name that a stranger could own, and could make resolve to loopback.
func isLocalName(host string) bool {
	name := hostName(host)
	_, err := netip.ParseAddr(name)
	return err == nil || !strings.Contains(name, ".") || strings.HasSuffix(name, ".localhost") || strings.HasSuffix(name, ".internal")
}

// isFromAnotherSite trusts what a browser says first, as a proxy may have changed Host. A link to the workbench may be followed.
func isFromAnotherSite(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "cross-site", "same-site":
		return r.Method != http.MethodGet || r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Dest") != "document"
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	return err != nil || origin.String() != "" && !strings.EqualFold(origin.Host, r.Host)
}

// authenticated puts the request's user into its context.
func (s *Server) authenticated(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		user, err := s.identify(r)
		if err != nil {
			return err
		}
		return next(w, r.WithContext(access.WithUser(r.Context(), user)))
	}
}

func (s *Server) identify(r *http.Request) (*access.User, error) {
	policy := s.gateway.Policy()
	name, password, isGiven := r.BasicAuth()
	switch {
	case policy.Certificate != nil && r.TLS == nil: // on a connection that is older than the certificate
		metrics.HTTP.Refuse(metrics.Cleartext)
		return nil, refusal(http.StatusForbidden, sqlerr.New(sqlerr.InvalidAuthorization, "this server needs HTTPS"))
	case !policy.HasUsers():
		return access.Guest("ris"), nil
	case !isGiven:
		return nil, refusal(http.StatusUnauthorized, sqlerr.New(sqlerr.InvalidAuthorization, "a user name and a password are needed").
			WithHint("Use Basic authentication."))
	}
	user, err := policy.Check(name, password)
	if err != nil {
		metrics.HTTP.Refuse(metrics.Password)
		s.log.Warn("client refused", "front", metrics.HTTP, "client", r.RemoteAddr, "cause", err)
		return nil, refusal(http.StatusUnauthorized, err)
	}
	return user, nil
}

// reading guards a way to read the whole graph.
func (s *Server) reading(way string, next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := access.UserOf(r.Context()).CheckGraph(way); err != nil {
			return refusal(http.StatusForbidden, err)
		}
		return s.limited(next)(w, r)
	}
}

// limited holds a request to the limits on connections, size and time.
func (s *Server) limited(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		policy, user := s.gateway.Policy(), access.UserOf(r.Context())
		defer s.working.Add(-1)
		if err := policy.CheckRoom(user, int(s.working.Add(1))-1); err != nil {
			metrics.HTTP.Refuse(metrics.Full)
			return err
		}
		defer metrics.HTTP.Enter()()
		r.Body = http.MaxBytesReader(w, r.Body, policy.MessageBytes)
		if policy.StatementTime == 0 {
			return next(w, r)
		}
		ctx, cancel := context.WithTimeoutCause(r.Context(), policy.StatementTime, policy.TooSlow())
		defer cancel()
		return next(w, r.WithContext(ctx))
	}
}
