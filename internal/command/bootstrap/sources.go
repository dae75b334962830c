package bootstrap

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
)

// No message in this file may show any part of a URL.

var sourceName = regexp.MustCompile(`^\pL[\pL\pN_-]*$`)

// parseSources reads each NAME=URL as a configuration would. It returns the variables that stand for their secrets.
func (b *builder) parseSources() (secrets []string, err error) {
	variables := names{}
	for _, given := range b.Sources {
		name, address, _ := strings.Cut(given, "=")
		if !sourceName.MatchString(name) || address == "" {
			return nil, invalid("a source must be given as NAME=URL, with a name of letters, digits, _ and -").
				WithHint("Write --source shop=postgres://reader@localhost/shop.")
		}
		if slices.ContainsFunc(b.sources, func(o *origin) bool { return strings.EqualFold(o.Name, name) }) {
			return nil, invalid("two sources are named %q", name)
		}
		cfg, err := config.Parse(fmt.Sprintf("sources: {%q: %q}", name, address), "--source")
		if fault, ok := errors.AsType[*config.Fault](err); ok {
			return nil, invalid("%s", fault.Cause).WithHint("%s", fault.Hint)
		} else if err != nil {
			return nil, err
		}
		written := withoutSecrets(strings.TrimSpace(address), func(what string) string {
			stem := strings.ToUpper(notInVariable.ReplaceAllString(name+"_"+what, "_"))
			secrets = append(secrets, variables.claim(stem))
			return "${" + secrets[len(secrets)-1] + "}"
		})
		if !strings.Contains(address, "://") {
			written = b.relocated(written)
		}
		b.sources = append(b.sources, &origin{Source: cfg.Sources[0], written: written})
	}
	return secrets, nil
}

var (
	notInVariable = regexp.MustCompile(`[^A-Za-z0-9]+`)
	variableOnly  = regexp.MustCompile(`^(\$\{\w+\})?$`)
	userPassword  = regexp.MustCompile(`^([^/]*://[^/?:]*:)([^/?]*)(@.*)$`)
	parameter     = regexp.MustCompile(`[?&;]([^?&;=]+)=([^&]*)`)
	// authMechanismProperties may hold a session token.
	secretName = regexp.MustCompile(`(?i)password|passwd|pwd|secret|token|authMechanismProperties`)
)

// withoutSecrets replaces each password in a URL, unless it is a variable already.
func withoutSecrets(address string, variable func(what string) string) string {
	if parts := userPassword.FindStringSubmatch(address); parts != nil && !variableOnly.MatchString(parts[2]) {
		address = parts[1] + variable("password") + parts[3]
	}
	// MongoDB also takes ";" between parameters, while PostgreSQL takes it as part of a value.
	var done string
	for {
		at := parameter.FindStringSubmatchIndex(address)
		if at == nil {
			return done + address
		}
		name, _ := url.QueryUnescape(address[at[2]:at[3]])
		if secretName.MatchString(name) && !variableOnly.MatchString(address[at[4]:at[5]]) {
			done, address = done+address[:at[4]]+variable(name), address[at[5]:]
		} else {
			done, address = done+address[:at[4]], address[at[4]:]
		}
	}
}
