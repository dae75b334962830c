package bootstrap

import (
	"strings"
	"testing"
)

func TestClassNames(t *testing.T) {
	for name, want := range map[string]string{
		"order_lines": "OrderLine", "HTTPServers": "HttpServer", "categories": "Category", "addresses": "Address", "status": "Status",
		"Country Info": "CountryInfo", "userIDs": "UserId", "people": "Person", "植物": "植物", "2024 sales": "2024Sale", "?!": "Unnamed",
	} {
		if got := wordsOf(name).singular().upperCamel(); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestWithoutSecrets(t *testing.T) {
	for address, want := range map[string]string{
		"postgres://u:p%40ss@h:5432/db":                       "postgres://u:${PASSWORD}@h:5432/db",
		"postgres://u:p@s:s@h/db?application_name=a@b":        "postgres://u:${PASSWORD}@h/db?application_name=a@b",
		"postgres://u@x:p@h/db":                               "postgres://u@x:${PASSWORD}@h/db",
		"postgres://u@h:5432/db?password=a;b&sslpassword=c":   "postgres://u@h:5432/db?password=${PASSWORD}&sslpassword=${SSLPASSWORD}",
		"postgres://h/db?pass%77ord=p":                        "postgres://h/db?pass%77ord=${PASSWORD}",
		"postgres://u:${MINE}@h/db":                           "postgres://u:${MINE}@h/db",
		"${URL}":                                              "${URL}",
		"mongodb://u:p@a:1,b:2/db?tls=true;proxyPassword=two": "mongodb://u:${PASSWORD}@a:1,b:2/db?tls=true;proxyPassword=${PROXYPASSWORD}",
	} {
		if got := withoutSecrets(address, func(what string) string { return "${" + strings.ToUpper(what) + "}" }); got != want {
			t.Errorf("%s\n got %s\nwant %s", address, got, want)
		}
	}
}
