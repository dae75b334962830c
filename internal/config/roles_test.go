package config_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

const threeMappings = `
sources: {db: "postgres://db/db"}
mappings:
  - {name: hr_staff, source: db, sql: SELECT 1, head: "<e:s> <e:p> 1 ."}
  - {name: hr_pay, source: db, sql: SELECT 1, head: "<e:s> <e:p> 1 ."}
  - {name: orders, source: db, sql: SELECT 1, head: "<e:s> <e:p> 1 ."}
`

func TestTheMostSpecificRuleDecides(t *testing.T) {
	for rules, want := range map[string]string{
		`{}`:                                    "",
		`{orders: all}`:                         "orders",
		`{"*": ALL}`:                            "hr_staff hr_pay orders facts",
		`{"*": all, facts: none, "hr_*": none}`: "orders",
		`{"hr_*": none, "*": {rows: "true"}, hr_staff: all}`: "hr_staff orders",
		`{"h*": all, "h*pay": none, facts: all}`:             "hr_staff facts",
		`{"*r*s": all}`:                                      "orders",
	} {
		cfg, err := config.Parse(threeMappings+"roles: {r: "+rules+"}", "risgw.yaml")
		if err != nil {
			t.Fatal(err)
		}
		var seen []string
		for _, m := range cfg.Mappings {
			if cfg.Roles[0].GrantOf(m.Name) != nil {
				seen = append(seen, m.Name)
			}
		}
		if cfg.Roles[0].SeesFacts() {
			seen = append(seen, "facts")
		}
		if got := strings.Join(seen, " "); got != want {
			t.Errorf("%s shows %q, want %q", rules, got, want)
		}
	}
}

// Each of these would otherwise show more than was meant.
func TestASlipInRolesIsAFault(t *testing.T) {
	const oidc = "roles: {r: {}}\noidc: {audience: a, roles: {claim: c, map: {g: r}}, "
	for keys, says := range map[string]string{
		`roles: {r: {orders: }}`:                                          "is empty",
		`roles: {r: {orders: {}}}`:                                        "is empty",
		`roles: {r: {orders: {rows: }}}`:                                  "is empty",
		`roles: {r: {orders: {row: "false"}}}`:                            `Did you mean "rows"`,
		`roles: {r: {orders: nnoe}}`:                                      "cannot be",
		`roles: {r: {"*": all, "pay*": none}}`:                            "names no mapping",
		`roles: {r: {"hr_*": all, "*pay": none}}`:                         "neither is more specific",
		`roles: {r: {facts: {rows: "true"}}}`:                             "facts have no rows",
		`users: {ann: {password: x, role: }}`:                             "needs the name of a role",
		`users: {ann: {password: x, role: r}}`:                            `there is no role "r"`,
		`users: {ann: {password: x, may_become: [bob]}}`:                  "who is no user",
		"roles: {r: {}}\nusers: {ann: {role: r}}":                         `has no "password"`,
		"roles: {r: {}}\nusers: {a: {password: x, role: r, admin: true}}": "is an administrator",
		`users: {ann: {password: x, attributes: {a: {b: c}}}}`:            "must be a text",
		`http: {anonymous: r}`:                                            `there is no role "r"`,
		`http: {origins: [portal.example.org]}`:                           "is not an origin",
		`http: {origins: ["https://*.example.org"]}`:                      "is not an origin",
		`http: {hosts: ["https://example.org"]}`:                          "is not the name of a host",
		`http: {cache_control: "a\r\nSet-Cookie: b"}`:                     "one line",
		`http: {proxies: [gateway]}`:                                      "an address or a network",
		oidc + `issuer: "http://login.example.org"}`:                      "https://",
		`oidc: {issuer: "https://login.example.org", audience: a}`:        `"roles"`,
	} {
		if _, err := config.Parse(threeMappings+keys, "risgw.yaml"); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want a fault with %q", keys, err, says)
		}
	}
}

func TestOriginsAndHostsAreWrittenAsBrowsersDo(t *testing.T) {
	cfg, err := config.Parse(`http: {origins: ["HTTPS://Portal.example.org:443/", "http://localhost:3000"], hosts: "Data.Example.org.:8443"}`, "risgw.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if got := slices.Concat(cfg.HTTP.Origins, cfg.HTTP.Hosts); !slices.Equal(got, []string{"https://portal.example.org", "http://localhost:3000", "data.example.org"}) {
		t.Errorf("got %q", got)
	}
}
