package httpd

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	callbackPath = "/auth/callback"
	// attemptCookie holds the secrets of a sign-in that has begun, and sessionCookie names one that has ended well.
	attemptCookie, sessionCookie = "risgw_sign_in", "risgw_session"
	// attemptTime is how long a person may take at the provider.
	attemptTime = 15 * time.Minute
	// mostSignIns bounds the browsers that are signed in. The one that has been idle the longest is signed out.
	mostSignIns = 50_000
)

// signIns holds the users of the browsers that have signed in, by the value of their cookie. No token reaches a browser.
type signIns = lru.Cache[string, *access.User]

func newSignIns() *signIns {
	cache, _ := lru.New[string, *access.User](mostSignIns)
	return cache
}

// signedIn returns the user whom a request's cookie stands for, or nil. A request of another site is nobody's.
func (s *Server) signedIn(r *http.Request) *access.User {
	cookie, err := r.Cookie(sessionCookie)
	if err != nil || isFromAnotherSite(r) {
		return nil
	}
	login, known := s.signIns.Get(cookie.Value)
	if !known {
		return nil
	}
	user, err := s.gateway.Policy().Renew(login)
	if err != nil {
		s.signIns.Remove(cookie.Value)
		return nil
	}
	return user
}

// signingOn guards the routes of single sign-on. A person is there to read their errors, so those are pages.
func (s *Server) signingOn(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		policy := s.gateway.Policy()
		if !policy.HasSignOn() {
			return refusal(http.StatusNotFound, sqlerr.New(sqlerr.FeatureNotSupported, "this server has no single sign-on"))
		}
		if err := checkEncrypted(policy, r); err != nil {
			return err
		}
		if err := next(w, r); err != nil {
			f := s.refused(r, err)
			return showPage(w, f.status, strings.TrimSpace("You are not signed in: "+f.cause.Message+". "+f.cause.Hint))
		}
		return nil
	}
}

// isSecure believes any proxy, since a client gains nothing by claiming it.
func isSecure(r *http.Request) bool {
	return r.TLS != nil || strings.EqualFold(r.Header.Get("X-Forwarded-Proto"), "https")
}

// setCookie removes the cookie if its life is not positive.
func setCookie(w http.ResponseWriter, r *http.Request, name, value string, life time.Duration) {
	seconds := int(life.Seconds())
	if seconds <= 0 {
		seconds = -1
	}
	http.SetCookie(w, &http.Cookie{Name: name, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, Secure: isSecure(r), SameSite: http.SameSiteLaxMode})
}

func callbackOf(r *http.Request) string {
	address := url.URL{Scheme: "http", Host: r.Host, Path: callbackPath}
	if isSecure(r) {
		address.Scheme = "https"
	}
	return address.String()
}

func (s *Server) startSignIn(w http.ResponseWriter, r *http.Request) error {
	attempt := access.SignIn{State: rand.Text(), Nonce: rand.Text(), Verifier: rand.Text() + rand.Text(), Callback: callbackOf(r)}
	page, err := s.gateway.Policy().StartSignIn(r.Context(), attempt)
	if err != nil {
		return err
	}
	setCookie(w, r, attemptCookie, attempt.State+"."+attempt.Nonce+"."+attempt.Verifier, attemptTime)
	http.Redirect(w, r, page, http.StatusSeeOther)
	return nil
}

func (s *Server) finishSignIn(w http.ResponseWriter, r *http.Request) error {
	var secrets []string
	if cookie, err := r.Cookie(attemptCookie); err == nil {
		secrets = strings.Split(cookie.Value, ".")
	}
	params := r.URL.Query()
	if len(secrets) != 3 || secrets[0] == "" || subtle.ConstantTimeCompare([]byte(secrets[0]), []byte(params.Get("state"))) != 1 {
		return sqlerr.New(sqlerr.InvalidAuthorization, "the sign-in did not start in this browser, or has taken too long")
	}
	setCookie(w, r, attemptCookie, "", 0)
	if params.Has("error") {
		return sqlerr.New(sqlerr.InvalidAuthorization, "the provider has refused the sign-in: %.40q", params.Get("error"))
	}
	attempt := access.SignIn{State: secrets[0], Nonce: secrets[1], Verifier: secrets[2], Callback: callbackOf(r)}
	user, err := s.gateway.Policy().FinishSignIn(r.Context(), attempt, params.Get("code"))
	if err != nil {
		return err
	}
	session := rand.Text()
	s.signIns.Add(session, user)
	setCookie(w, r, sessionCookie, session, time.Until(user.Expires))
	return goHome(w)
}

func (s *Server) signOut(w http.ResponseWriter, r *http.Request) error {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		s.signIns.Remove(cookie.Value)
	}
	setCookie(w, r, sessionCookie, "", 0)
	return goHome(w)
}

// goHome redirects by a relative address, which holds behind a proxy that adds a prefix.
func goHome(w http.ResponseWriter) error {
	w.Header().Set("Location", "../")
	w.WriteHeader(http.StatusSeeOther)
	return nil
}

// describeSignIn tells the workbench whether to offer signing out.
func (s *Server) describeSignIn(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(map[string]bool{"canSignOut": r.Header.Get("Authorization") == "" && s.signedIn(r) != nil})
}

// wantsSignInPage is true for a person who opens the workbench, and has not asked to give a password.
func (s *Server) wantsSignInPage(r *http.Request) bool {
	return s.gateway.Policy().HasSignOn() && r.Method == http.MethodGet && r.URL.Path == "/" && !r.URL.Query().Has("password") &&
		strings.Contains(r.Header.Get("Accept"), "text/html")
}

var signInPage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Sign in to risgw</title>
<link rel="icon" href="data:,">
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 26rem; margin: 20vh auto; padding: 0 1rem }
#sign-in { display: inline-block; padding: .5rem 1.25rem; border-radius: 6px; background: #1d5fbf; color: white; text-decoration: none }
</style>
<main>
<h1>risgw</h1>
{{if .}}<p role="alert">{{.}}</p>
<p><a id="sign-in" href="sign-in">Try again</a></p>
{{else}}<p><a id="sign-in" href="auth/sign-in">Sign in</a></p>
<p><a href="?password">Use a password instead</a></p>
{{end}}</main>
`))

// showPage offers to sign in. With a fault, it is the page of a route under /auth.
func showPage(w http.ResponseWriter, status int, fault string) error {
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'")
	header.Set("Referrer-Policy", "no-referrer")
	if status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", bearerChallenge)
	}
	w.WriteHeader(status)
	return signInPage.Execute(w, fault)
}
