package httpd

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

func refusal(status int, err error) error { return &failure{status: status, cause: sqlerr.From(err)} }

// checkPlace keeps other sites' pages from using a visitor's browser, and its stored password, against the server.
func (s *Server) checkPlace(r *http.Request) error {
	var err error
	switch policy := s.gateway.Policy(); {
	case !answersTo(policy, r.Host):
		err = sqlerr.New(sqlerr.InsufficientPrivilege, "this server does not answer to the name %q", hostName(r.Host)).
			WithHint(`Use localhost or an IP address, or configure users, or list the name under "hosts" of "http".`)
	case isFromAnotherSite(r) && !isInvited(policy, r):
		err = sqlerr.New(sqlerr.InsufficientPrivilege, "this server does not answer pages of another origin")
	default:
		return nil
	}
	metrics.HTTP.Refuse(metrics.OtherPlace)
	return refusal(http.StatusForbidden, err)
}

func answersTo(policy *access.Policy, host string) bool {
	hosts := policy.HTTP.Hosts
	return isLocalName(host) || slices.Contains(hosts, hostName(host)) || policy.HasUsers() && len(hosts) == 0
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

// isFromAnotherSite trusts what a browser says first, as a proxy may have changed Host.
// A link to the workbench may be followed, and so may the way back from signing in.
func isFromAnotherSite(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "cross-site", "same-site":
		return r.Method != http.MethodGet || r.URL.Path != "/" && r.URL.Path != callbackPath || r.Header.Get("Sec-Fetch-Dest") != "document"
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	return err != nil || origin.String() != "" && !strings.EqualFold(origin.Host, r.Host)
}

// authenticated puts the request's user into its context, which ends when the user's token does.
func (s *Server) authenticated(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		user, err := s.identify(r)
		if errors.Is(err, errNoCredentials) && s.wantsSignInPage(r) {
			return showPage(w, http.StatusUnauthorized, "")
		}
		if err != nil {
			return err
		}
		ctx := access.WithUser(r.Context(), user)
		if !user.Expires.IsZero() {
			var cancel func()
			ctx, cancel = context.WithDeadlineCause(ctx, user.Expires, access.ErrExpired)
			defer cancel()
		}
		return next(w, r.WithContext(ctx))
	}
}

var errNoCredentials = refusal(http.StatusUnauthorized,
	sqlerr.New(sqlerr.InvalidAuthorization, "a user name and a password are needed").WithHint("Use Basic authentication, or a bearer token where there is single sign-on."))

// identify never takes credentials that are wrong for none, so a client whose token has expired is told, and not shown less.
func (s *Server) identify(r *http.Request) (*access.User, error) {
	policy := s.gateway.Policy()
	if err := checkEncrypted(policy, r); err != nil {
		return nil, err
	}
	if !policy.HasUsers() && policy.Anonymous() == nil {
		return access.Guest("ris"), nil
	}
	if r.Header.Get("Authorization") != "" && policy.HasUsers() {
		return s.checkCredentials(policy, r)
	}
	if user := s.signedIn(r); user != nil {
		return user, nil
	}
	if user := policy.Anonymous(); user != nil && r.URL.Path == sparqlPath {
		return user, nil
	}
	return nil, errNoCredentials
}

// checkEncrypted is for a connection that is older than the certificate.
func checkEncrypted(policy *access.Policy, r *http.Request) error {
	if policy.Certificate == nil || r.TLS != nil {
		return nil
	}
	metrics.HTTP.Refuse(metrics.Cleartext)
	return refusal(http.StatusForbidden, sqlerr.New(sqlerr.InvalidAuthorization, "this server needs HTTPS"))
}

func (s *Server) checkCredentials(policy *access.Policy, r *http.Request) (user *access.User, err error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	name, password, isBasic := r.BasicAuth()
	switch {
	case strings.EqualFold(scheme, "Bearer") && policy.HasSignOn():
		user, err = policy.CheckToken(r.Context(), strings.TrimSpace(token))
	case !isBasic:
		return nil, errNoCredentials
	default:
		throttle := s.gateway.Throttle()
		if err = throttle.Wait(r.Context(), r.RemoteAddr, name); err == nil {
			user, err = policy.Check(name, password)
			throttle.Note(r.RemoteAddr, name, err == nil)
		}
	}
	if err != nil {
		return nil, s.refused(r, err)
	}
	return user, nil
}

// refused counts and logs why credentials were not accepted, and gives that its status.
func (s *Server) refused(r *http.Request, err error) *failure {
	metrics.HTTP.Refuse(metrics.Password)
	f := &failure{status: http.StatusUnauthorized, cause: sqlerr.From(err)}
	s.log.Warn("client refused", "front", metrics.HTTP, "client", r.RemoteAddr, "cause", errors.Join(err, f.cause.Cause))
	switch {
	case errors.Is(err, access.ErrGuessing):
		f.status = http.StatusTooManyRequests
	case f.cause.Code == sqlerr.CannotConnectNow:
		f.status = http.StatusServiceUnavailable
	case f.cause.Code == sqlerr.InvalidAuthorization && !errors.Is(err, access.ErrExpired): // The token is good, and gives no role.
		f.status = http.StatusForbidden
	}
	return f
}

// challenge says how to authenticate. A page's own request gets no dialog for a password where its sign-in has only ended.
func (s *Server) challenge(w http.ResponseWriter, r *http.Request) {
	policy := s.gateway.Policy()
	if !policy.HasSignOn() || r.Header.Get("Sec-Fetch-Dest") != "empty" {
		w.Header().Add("WWW-Authenticate", `Basic realm="risgw", charset="UTF-8"`)
	}
	if policy.HasSignOn() {
		w.Header().Add("WWW-Authenticate", bearerChallenge)
	}
}

const bearerChallenge = `Bearer realm="risgw"`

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
