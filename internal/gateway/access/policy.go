// Package access decides who may connect, what they may read, and within which limits.
//
// The fronts ask it and enforce its answers. It knows no protocol but SCRAM and OpenID Connect.
package access

import (
	"context"
	"crypto/tls"
	"fmt"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Policy is the users, TLS and limits of one configuration. It is safe for concurrent use.
type Policy struct {
	config.Limits
	// Certificate is nil unless clients must use TLS.
	Certificate *tls.Certificate
	HTTP        config.HTTP

	accounts map[string]*account
	oidc     *config.OIDC // nil without single sign-on
	provider *provider
}

// New returns the policy of a configuration, whose virtual tables are those for which hasTable is true.
func New(cfg *config.Config, hasTable func(schema, name string) bool) (*Policy, error) {
	p := &Policy{Limits: cfg.Limits, HTTP: cfg.HTTP, accounts: map[string]*account{}, oidc: cfg.OIDC}
	if cfg.OIDC != nil {
		p.provider = &provider{issuer: cfg.OIDC.Issuer}
	}
	for _, user := range cfg.Users {
		a, err := newAccount(user, hasTable)
		if err != nil {
			return nil, user.At.Faultf("the password of the user %q cannot be used", user.Name)
		}
		p.accounts[user.Name] = a
	}
	if cfg.TLS != nil {
		pair, err := tls.LoadX509KeyPair(cfg.TLS.Cert, cfg.TLS.Key)
		if err != nil {
			return nil, cfg.TLS.At.Faultf("the certificate and its key cannot be used: %v", err)
		}
		p.Certificate = &pair
	}
	return p, nil
}

// HasUsers reports whether clients are asked for a password or a token.
func (p *Policy) HasUsers() bool { return len(p.accounts) > 0 || p.oidc != nil }

// Succeed keeps what an earlier policy has learnt from the same provider, which may be down now. It must come before any other use.
func (p *Policy) Succeed(earlier *Policy) {
	if earlier != nil && earlier.oidc != nil && p.oidc != nil && earlier.oidc.Issuer == p.oidc.Issuer {
		p.provider = earlier.provider
	}
}

// TLS returns the settings of a server for an application protocol, or nil if there is no certificate.
func (p *Policy) TLS(protocol string) *tls.Config {
	if p.Certificate == nil {
		return nil
	}
	return &tls.Config{
		Certificates: []tls.Certificate{*p.Certificate}, NextProtos: []string{protocol},
		MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true,
	}
}

// Sockets is how many sockets a port keeps open. Beyond Connections there is room
// for clients that are logging in, that want a statement cancelled, or that are told to wait.
func (p *Policy) Sockets() int { return 2*p.Connections + 100 }

// reserved connections let an administrator in when all the others are taken.
const reserved = 3

// CheckRoom refuses a user when too many other clients are being served.
func (p *Policy) CheckRoom(user *User, others int) error {
	if others < p.Connections || p.HasUsers() && user.IsAdmin && others < p.Connections+reserved {
		return nil
	}
	return ErrFull
}

// ErrFull is the answer to a client for which there is no room.
var ErrFull = sqlerr.New(sqlerr.TooManyConnections, "sorry, too many clients already").WithHint("%s", limitHint("connections"))

// CheckQuery refuses a text of SQL or SPARQL that is too long.
func (p *Policy) CheckQuery(text string) error {
	if int64(len(text)) <= p.QueryBytes {
		return nil
	}
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "the query has %d bytes, and the limit is %d", len(text), p.QueryBytes).
		WithHint("%s", limitHint("query_size"))
}

// TooLong returns the error for something that has more than MessageBytes, which are given.
func TooLong(what string, limit int64) error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "%s is longer than the limit of %d bytes", what, limit).WithHint("%s", limitHint("message_size"))
}

// CheckExtent refuses SQL whose brackets are nested too deeply, or whose longest chain is too long.
func (p *Policy) CheckExtent(nesting, chain int) error {
	switch {
	case nesting > p.Nesting:
		return sqlerr.New(sqlerr.StatementTooComplex, "the statement is nested more than %d levels deep", p.Nesting).
			WithHint("Remove brackets that are not needed. %s", limitHint("nesting"))
	case chain > p.ChainLength:
		return sqlerr.New(sqlerr.StatementTooComplex, "the statement chains more than %d operators, joins or set operations", p.ChainLength).
			WithHint("Write long chains as lists: IN, VALUES or concat(). %s", limitHint("chain_length"))
	}
	return nil
}

// TooSlow returns the error of a statement that has used up StatementTime.
func (p *Policy) TooSlow() error {
	return &sqlerr.Error{
		Code: sqlerr.QueryCanceled, Message: fmt.Sprint("canceling statement because it has run for more than ", p.StatementTime),
		Hint: limitHint("statement_time"), Cause: context.DeadlineExceeded,
	}
}

// TooLate returns the error of a client that has used up AuthenticationTime.
func (p *Policy) TooLate() error {
	return sqlerr.New(sqlerr.QueryCanceled, "canceling authentication because it has taken more than %v", p.AuthenticationTime).
		WithHint("%s", limitHint("authentication_time"))
}

func limitHint(key string) string {
	return fmt.Sprintf("The limit is %s, under limits in the gateway's configuration.", key)
}
