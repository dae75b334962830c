package config

import (
	"math"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// HTTP is the key "http": whom the HTTP port serves besides its users.
type HTTP struct {
	Anonymous string   // the role of a request to /sparql without credentials; empty for none
	Origins   []string // as a browser writes them, or "*"
	Hosts     []string // in lower case, without a port
	// RateLimit is how many anonymous requests one client may make in a minute; 0 for any number.
	RateLimit    int
	CacheControl string         // of the answers to requests without credentials
	Proxies      []netip.Prefix // whose X-Forwarded-For is believed
}

// defaultRateLimit lets a page ask a few dozen queries at once, again and again.
const defaultRateLimit = 600

// OIDC is the key "oidc".
type OIDC struct {
	Issuer, Audience string
	UserClaim        string // holds the user's name
	RoleClaim        string
	Roles            []ClaimRole       // the first whose value the claim has decides
	Attributes       map[string]string // the claim of each attribute

	// These are for signing in to the workbench.
	ClientID     string
	ClientSecret string // with the environment read into it; never shown
	RedirectURL  string // empty to take it from the request
	Scopes       []string
}

// ClaimRole gives a role to the holders of a value.
type ClaimRole struct{ Value, Role string }

// Audit is the key "audit".
type Audit struct {
	At   Position
	Path string // empty for standard error
}

func (l *loader) readAudit(v value) {
	l.config.Audit = &Audit{At: v.at()}
	if path := v.text(); path != "stderr" {
		l.config.Audit.Path = v.locate(path)
	}
}

func (l *loader) readHTTP(v value) {
	h := &l.config.HTTP
	h.RateLimit = defaultRateLimit
	v.decode(keys{
		"anonymous":     func(v value) { h.Anonymous = v.roleName() },
		"origins":       func(v value) { h.Origins = readEach(v, value.origin) },
		"hosts":         func(v value) { h.Hosts = readEach(v, value.hostName) },
		"proxies":       func(v value) { h.Proxies = readEach(v, value.network) },
		"rate_limit":    setAmount(&h.RateLimit, count, 0, math.MaxInt32),
		"cache_control": func(v value) { h.CacheControl = v.headerValue() },
	})
}

func readEach[T any](v value, read func(value) T) []T {
	var all []T
	for _, item := range v.items() {
		all = append(all, read(item))
	}
	return all
}

func (v value) origin() string {
	text := strings.ToLower(v.text())
	if text == "*" || text == "" {
		return text
	}
	u, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || u.Host == "" || u.Scheme+"://"+u.Host != u.String() || strings.Contains(text, "*") {
		v.report(v.at().Faultf("%s is not an origin", v.key).WithHint(`Write a scheme and a host, such as https://portal.example.org, or "*" for all.`))
		return ""
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(u.Host, defaultPort)
}

func (v value) hostName() string {
	text := strings.ToLower(v.text())
	if strings.ContainsAny(text, "/*@ ") {
		v.report(v.at().Faultf("%s is not the name of a host", v.key).WithHint("Write a name such as sparql.example.org."))
	}
	return strings.TrimSuffix((&url.URL{Host: text}).Hostname(), ".")
}

func (v value) network() netip.Prefix {
	text := v.text()
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen())
	}
	network, err := netip.ParsePrefix(text)
	if err != nil && text != "" {
		v.report(v.at().Faultf("%s must be an address or a network, such as 10.0.0.0/8", v.key))
	}
	return network
}

func (v value) headerValue() string {
	text := strings.TrimSpace(v.text())
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		v.report(v.at().Faultf("%s must be one line of ASCII, such as public, max-age=300", v.key))
	}
	return text
}

func (l *loader) readOIDC(v value) {
	o := &OIDC{UserClaim: "sub", Attributes: map[string]string{}, Scopes: []string{"openid", "profile", "email"}}
	before := len(l.faults)
	v.decode(keys{
		"issuer":   func(v value) { o.Issuer = v.secureURL() },
		"audience": func(v value) { o.Audience = v.expanded() },
		"user":     func(v value) { o.UserClaim = v.text() },
		"roles":    o.readRoles,
		"attributes": func(v value) {
			for _, e := range v.entries() {
				if e.isNull() {
					v.report(e.nameAt.Faultf("the attribute %s needs the name of a claim", e.key))
				}
				o.Attributes[e.name] = e.text()
			}
		},
		"client_id":     func(v value) { o.ClientID = v.expanded() },
		"client_secret": func(v value) { o.ClientSecret = v.expanded() },
		"redirect_url":  func(v value) { o.RedirectURL = v.secureURL() },
		"scopes": func(v value) {
			o.Scopes = slices.Concat(o.Scopes[:1], slices.DeleteFunc(v.texts(), func(s string) bool { return s == "openid" }))
		},
	})
	if len(l.faults) == before && (o.Issuer == "" || o.Audience == "" || o.RoleClaim == "" || len(o.Roles) == 0) {
		l.report(v.at().Faultf(`%s needs "issuer", "audience" and "roles"`, v.key).WithHint("Write roles: {claim: groups, map: {GROUP: ROLE}}."))
	}
	if o.ClientID == "" {
		o.ClientID = o.Audience
	}
	l.config.OIDC = o
}

func (o *OIDC) readRoles(v value) {
	v.decode(keys{
		"claim": func(v value) { o.RoleClaim = v.text() },
		"map": func(v value) {
			for _, e := range v.entries() {
				o.Roles = append(o.Roles, ClaimRole{e.name, e.roleName()})
			}
		},
	})
}

// expanded returns a text with the environment read into it.
func (v value) expanded() string {
	text, _ := v.expandEnvironment(v.text(), func(_, content, _ string) string { return content })
	return text
}

// secureURL returns an address that keys or tokens may be sent to and from.
func (v value) secureURL() string {
	text := v.expanded()
	u, err := url.Parse(text)
	if text == "" || err == nil && u.User == nil && u.Host != "" && (u.Scheme == "https" || u.Scheme == "http" && isLoopback(u.Hostname())) {
		return text
	}
	v.report(v.at().Faultf("%s must be an https:// URL", v.key).WithHint("Only loopback may be reached by http://."))
	return ""
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || host == "localhost" || strings.HasSuffix(host, ".localhost")
}
