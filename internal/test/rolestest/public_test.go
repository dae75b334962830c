package rolestest

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"
)

const portal = "https://portal.example.org"

func expectHeader(t *testing.T, r reply, name, want string) {
	t.Helper()
	if got := strings.Join(r.header.Values(name), ", "); got != want {
		t.Errorf("%s is %q, want %q", name, got, want)
	}
}

func TestAPublicEndpoint(t *testing.T) {
	s := startShop(t, shopUsers)
	fromPortal := []string{"Origin", portal, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Mode", "cors"}
	expectAmounts(t, s.Server, "401")
	expectAmounts(t, s.Server, "403", append(fromPortal, "user", "boss")...)

	s.reload(t, shopUsers+`http: {anonymous: public, origins: "`+portal+`", hosts: data.example.org, cache_control: "public, max-age=60"}`)
	r := expectAmounts(t, s.Server, "10", append(fromPortal, "Host", "Data.example.org:443")...)
	expectHeader(t, r, "Access-Control-Allow-Origin", portal)
	expectHeader(t, r, "Access-Control-Allow-Credentials", "")
	expectHeader(t, r, "Cache-Control", "public, max-age=60")
	expectHeader(t, r, "Vary", "Origin, Accept, Authorization, Cookie")
	expectHeader(t, expectAmounts(t, s.Server, "10 20 30", append(fromPortal, "user", "boss")...), "Cache-Control", "no-store")
	r = ask(t, s.Server, "ASK {", fromPortal...)
	expectHeader(t, r, "Access-Control-Allow-Origin", portal)
	expectHeader(t, r, "Cache-Control", "no-store")

	expectAmounts(t, s.Server, "401", "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("boss:wrong")))
	expectAmounts(t, s.Server, "403", "Host", "other.example.org")
	expectAmounts(t, s.Server, "403", "Origin", portal+".evil.test")
	// A form of the portal, to which the browser has added a stored password.
	expectAmounts(t, s.Server, "403", "Origin", portal, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Mode", "navigate", "user", "boss")
	for _, path := range []string{"/", "/api/catalog", "/metrics", "/mcp"} {
		if r := send(t, http.MethodGet, s.HTTP+path, ""); r.status != http.StatusUnauthorized {
			t.Errorf("%s without credentials: %d", path, r.status)
		}
		if r := send(t, http.MethodGet, s.HTTP+path, "", append(fromPortal, "user", "boss")...); r.status != http.StatusForbidden {
			t.Errorf("%s from the portal: %d", path, r.status)
		}
	}
	preflight := send(t, http.MethodOptions, s.HTTP+"/sparql", "", append(fromPortal, "Access-Control-Request-Method", "POST")...)
	if preflight.status != http.StatusNoContent || !strings.Contains(preflight.header.Get("Access-Control-Allow-Headers"), "Authorization") {
		t.Errorf("got %v", preflight)
	}

	// Without users, the anonymous role is all that HTTP offers.
	s.reload(t, `http: {anonymous: public, origins: "*"}`)
	expectHeader(t, expectAmounts(t, s.Server, "10", fromPortal...), "Access-Control-Allow-Origin", "*")
	expectAmounts(t, s.Server, "10", "user", "anyone")
	expectAmounts(t, s.Server, "403", "Host", "data.example.org")
	if r := send(t, http.MethodGet, s.HTTP+"/api/catalog", ""); r.status != http.StatusUnauthorized {
		t.Errorf("the workbench is open: %d", r.status)
	}
}

func TestAnonymousClientsAreRationed(t *testing.T) {
	s := startShop(t, shopUsers+"http: {anonymous: public, rate_limit: 1}")
	expectAmounts(t, s.Server, "10", "X-Forwarded-For", "192.0.2.1")
	if r := expectAmounts(t, s.Server, "429", "X-Forwarded-For", "192.0.2.2"); r.header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	expectAmounts(t, s.Server, "10", "user", "ann")

	s.reload(t, shopUsers+"http: {anonymous: public, rate_limit: 1, proxies: [127.0.0.1, 10.0.0.0/8]}")
	for step := range slices.Chunk([]string{
		"192.0.2.1", "10", "192.0.2.2, 10.1.1.1", "10", "192.0.2.9, 192.0.2.2", "429", "2001:db8::1", "10", "2001:db8::2", "429",
	}, 2) {
		expectAmounts(t, s.Server, step[1], "X-Forwarded-For", step[0])
	}
}
