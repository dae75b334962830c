package rolestest

import (
	"fmt"
	"maps"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
)

// A provider is an OpenID provider on loopback, which a test can take down, and whose key it can change.
type provider struct {
	*mockoidc.MockOIDC
	isDown atomic.Bool
	mu     sync.RWMutex // guards Keypair
}

func startProvider(t *testing.T) *provider {
	t.Helper()
	mock, err := mockoidc.NewServer(nil)
	if err != nil {
		t.Fatal(err)
	}
	p := &provider{MockOIDC: mock}
	_ = p.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			p.mu.RLock()
			defer p.mu.RUnlock()
			if p.isDown.Load() {
				panic(http.ErrAbortHandler)
			}
			next.ServeHTTP(w, r)
		})
	})
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err == nil {
		err = p.Start(listener, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Server.Close() })
	return p
}

func (p *provider) keys() string {
	return fmt.Sprintf(`oidc:
  issuer: %s
  audience: %q
  client_secret: %q
  scopes: [profile, groups]
  roles: {claim: groups, map: {sales: regional, everyone: public}}
  attributes: {regions: %s}
`, p.Issuer(), p.ClientID, p.ClientSecret, "address")
}

func (p *provider) claims(changes jwt.MapClaims) jwt.MapClaims {
	claims := jwt.MapClaims{
		"iss": p.Issuer(), "aud": p.ClientID, "sub": "u-17", "exp": time.Now().Add(time.Hour).Unix(),
		"groups": []string{"everyone", "sales"}, "address": []string{"US", "Asia"},
	}
	maps.Copy(claims, changes)
	return claims
}

func (p *provider) token(t *testing.T, changes jwt.MapClaims) string {
	t.Helper()
	return signed(t, p.Keypair, p.claims(changes))
}

func signed(t *testing.T, key *mockoidc.Keypair, claims jwt.MapClaims) string {
	t.Helper()
	token, err := key.SignJWT(claims)
	if err != nil {
		t.Fatal(err)
	}
	return token
}

func newKey(t *testing.T) *mockoidc.Keypair {
	t.Helper()
	key, err := mockoidc.RandomKeypair(1024)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func bearer(token string) []string { return []string{"Authorization", "Bearer " + token} }

func TestTokens(t *testing.T) {
	p := startProvider(t)
	s := startShop(t, shopUsers+p.keys()+"http: {anonymous: public}")
	expectAmounts(t, s.Server, "20 30", bearer(p.token(t, nil))...)
	expectAmounts(t, s.Server, "10", bearer(p.token(t, jwt.MapClaims{"groups": "everyone"}))...)
	expectAmounts(t, s.Server, "", bearer(p.token(t, jwt.MapClaims{"address": nil}))...)
	expectAmounts(t, s.Server, "403", bearer(p.token(t, jwt.MapClaims{"groups": []string{"interns"}}))...)
	c, err := connect(t, s.Server, "anything", p.token(t, nil))
	if err != nil {
		t.Fatal(err)
	}
	c.expect(amounts, "20 30")
	c.expect("SELECT user_name FROM ris.activity WHERE pid = pg_backend_pid()", "u-17")

	unsigned, _ := jwt.NewWithClaims(jwt.SigningMethodNone, p.claims(nil)).SignedString(jwt.UnsafeAllowNoneSignatureType)
	shared, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, p.claims(nil)).SignedString([]byte(p.ClientSecret))
	for name, token := range map[string]string{
		"expired":                p.token(t, jwt.MapClaims{"exp": time.Now().Add(-time.Minute).Unix()}),
		"endless":                p.token(t, jwt.MapClaims{"exp": nil}),
		"not valid yet":          p.token(t, jwt.MapClaims{"nbf": time.Now().Add(time.Hour).Unix()}),
		"of another issuer":      p.token(t, jwt.MapClaims{"iss": "https://login.example.org"}),
		"for another audience":   p.token(t, jwt.MapClaims{"aud": "mail"}),
		"named as a user":        p.token(t, jwt.MapClaims{"sub": "boss"}),
		"without a name":         p.token(t, jwt.MapClaims{"sub": ""}),
		"signed with other keys": signed(t, newKey(t), p.claims(nil)),
		"unsigned":               unsigned,
		"signed with a secret":   shared,
		"no token":               "hello",
	} {
		if r := ask(t, s.Server, amountsSPARQL, bearer(token)...); r.status != http.StatusUnauthorized || strings.Contains(r.body, token) {
			t.Errorf("%s: got %d %s", name, r.status, r.body)
		}
		if _, err := connect(t, s.Server, "anything", token); !strings.HasPrefix(told(err), "28P01") {
			t.Errorf("%s: got %v", name, err)
		}
	}

	// A reload judges the same claims anew.
	s.reload(t, shopUsers+strings.Replace(p.keys(), "sales: regional, ", "", 1))
	c.expect(amounts, "10")
	s.reload(t, shopUsers)
	eventually(t, "the end of the session", func() bool { return c.Ping(t.Context()) != nil })
}

func TestASessionEndsWithItsToken(t *testing.T) {
	p := startProvider(t)
	s := startShop(t, p.keys())
	// On a busy machine a token may expire before it is used.
	for life := 2 * time.Second; life < time.Minute; life *= 2 {
		if c, err := connect(t, s.Server, "u", p.token(t, jwt.MapClaims{"exp": time.Now().Add(life).Unix()})); err == nil {
			c.expect("SELECT pg_sleep(600)", "error 28000 the token has expired")
			return
		}
	}
	t.Error("no token was accepted")
}

func TestKeysRotateAndAProviderMayBeDown(t *testing.T) {
	p := startProvider(t)
	p.isDown.Store(true)
	s := startShop(t, shopUsers+p.keys())
	old := p.token(t, nil)
	expectAmounts(t, s.Server, "503", bearer(old)...)
	expectAmounts(t, s.Server, "10", "user", "ann")
	as(t, s.Server, "ann").expect(amounts, "10")

	p.isDown.Store(false)
	expectAmounts(t, s.Server, "20 30", bearer(old)...)
	p.isDown.Store(true)
	s.reload(t, shopUsers+p.keys())
	expectAmounts(t, s.Server, "20 30", bearer(old)...)

	p.isDown.Store(false)
	p.mu.Lock()
	p.Keypair = newKey(t)
	fresh := p.token(t, nil)
	p.mu.Unlock()
	expectAmounts(t, s.Server, "20 30", bearer(fresh)...)
	expectAmounts(t, s.Server, "401", bearer(old)...)
}

func TestASignInBelongsToOneBrowser(t *testing.T) {
	p := startProvider(t)
	s := startShop(t, p.keys())
	// begin returns the browser's cookie, and the address to which the provider sends it back.
	begin := func() (cookie, callback string) {
		p.QueueUser(&mockoidc.MockUser{Subject: "jo", Groups: []string{"sales"}, Address: "US"})
		started := send(t, http.MethodGet, s.HTTP+"/auth/sign-in", "")
		cookie, _, _ = strings.Cut(started.header.Get("Set-Cookie"), ";")
		return cookie, send(t, http.MethodGet, started.header.Get("Location"), "").header.Get("Location")
	}
	mine, myCallback := begin()
	_, otherCallback := begin()
	for _, r := range []reply{send(t, http.MethodGet, myCallback, ""), send(t, http.MethodGet, otherCallback, "", "Cookie", mine)} {
		if r.status != http.StatusForbidden || strings.Contains(strings.Join(r.header.Values("Set-Cookie"), ""), "risgw_session") {
			t.Errorf("got %v", r)
		}
	}
	cookies := send(t, http.MethodGet, myCallback, "", "Cookie", mine).header.Values("Set-Cookie")
	session, attributes, _ := strings.Cut(cookies[len(cookies)-1], ";")
	if !strings.Contains(attributes, "HttpOnly") || !strings.Contains(attributes, "SameSite=Lax") {
		t.Errorf("the cookie has %s", attributes)
	}
	expectAmounts(t, s.Server, "20", "Cookie", session)
	s.reload(t, p.keys()+`http: {origins: "*"}`)
	expectAmounts(t, s.Server, "401", "Cookie", session, "Origin", portal)
	send(t, http.MethodPost, s.HTTP+"/auth/sign-out", "", "Cookie", session)
	expectAmounts(t, s.Server, "401", "Cookie", session)
}

func TestWrongPasswordsAreSlowedOnBothPorts(t *testing.T) {
	s := startShop(t, shopUsers)
	for range 4 {
		if _, err := connect(t, s.Server, "ann", "guess"); !strings.HasPrefix(told(err), "28P01") {
			t.Fatalf("got %v", err)
		}
	}
	began := time.Now()
	expectAmounts(t, s.Server, "10", "user", "ann")
	if waited := time.Since(began); waited < 250*time.Millisecond { // a busy machine only makes it longer
		t.Errorf("the fifth attempt has taken %v", waited)
	}
}
