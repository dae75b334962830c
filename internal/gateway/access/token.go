package access

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// No error in this file may hold a token, or a piece of one.

// A token is what a provider has vouched for.
type token struct {
	issuer   string
	audience []string
	expires  time.Time
	nonce    string
	claims   map[string]any
}

func errToken(cause string) error {
	return sqlerr.New(sqlerr.InvalidPassword, "the token is refused: %s", cause)
}

// ErrExpired ends a session, and its statement, when its token does.
var ErrExpired = sqlerr.New(sqlerr.InvalidAuthorization, "the token has expired").WithHint("Connect again with a new one.")

// HasSignOn reports whether tokens are accepted.
func (p *Policy) HasSignOn() bool { return p.oidc != nil }

// ExpectsToken reports whether a client that gives a name must prove it with a token, and not with a password.
func (p *Policy) ExpectsToken(name string) bool { return p.oidc != nil && p.accounts[name] == nil }

// CheckToken returns the user that a token stands for.
func (p *Policy) CheckToken(ctx context.Context, raw string) (*User, error) {
	if p.oidc == nil {
		return nil, errToken("this server has no single sign-on")
	}
	t, err := p.verify(ctx, raw, p.oidc.Audience)
	if err != nil {
		return nil, err
	}
	return p.userOfToken(t)
}

func (p *Policy) verify(ctx context.Context, raw, audience string) (*token, error) {
	settings := &oidc.Config{ClientID: audience}
	for _, algorithm := range algorithms {
		settings.SupportedSigningAlgs = append(settings.SupportedSigningAlgs, string(algorithm))
	}
	keys := &keySet{provider: p.provider}
	verified, err := oidc.NewVerifier(p.oidc.Issuer, keys, settings).Verify(ctx, raw)
	if _, isExpired := errors.AsType[*oidc.TokenExpiredError](err); isExpired {
		return nil, errToken("it has expired")
	}
	if keys.outage != nil {
		return nil, keys.outage
	}
	if err != nil {
		return nil, errToken("it is not one that the provider has signed for this server")
	}
	var written json.RawMessage
	t := &token{issuer: p.oidc.Issuer, audience: verified.Audience, expires: verified.Expiry, nonce: verified.Nonce}
	if err := verified.Claims(&written); err != nil {
		return nil, errToken("its claims cannot be read")
	}
	decoder := json.NewDecoder(bytes.NewReader(written))
	decoder.UseNumber() // a tenant's number may have more digits than a float
	if err := decoder.Decode(&t.claims); err != nil {
		return nil, errToken("its claims cannot be read")
	}
	return t, nil
}

// userOfToken also serves after a reload, which may give the same claims other rights.
func (p *Policy) userOfToken(t *token) (*User, error) {
	o := p.oidc
	switch {
	case o == nil || o.Issuer != t.issuer || !slices.Contains(t.audience, o.Audience) && !slices.Contains(t.audience, o.ClientID):
		return nil, errToken("its provider is no longer trusted")
	case !time.Now().Before(t.expires):
		return nil, ErrExpired
	}
	names := t.values(o.UserClaim)
	switch {
	case len(names) != 1 || names[0] == "":
		return nil, errToken(fmt.Sprintf("its claim %q holds no name", o.UserClaim))
	case o.UserClaim == "email" && slices.Equal(t.values("email_verified"), []string{"false"}):
		return nil, errToken("its address is not verified")
	case p.accounts[names[0]] != nil: // the two would share a role in the engine, and see each other's statements
		return nil, errToken(fmt.Sprintf("%q is the name of a user of the configuration", names[0]))
	}
	held := t.values(o.RoleClaim)
	at := slices.IndexFunc(o.Roles, func(r config.ClaimRole) bool { return slices.Contains(held, r.Value) })
	if at < 0 {
		return nil, sqlerr.New(sqlerr.InvalidAuthorization, "the user %q has no role here", names[0]).
			WithHint("No value of the token's claim %q is given a role.", o.RoleClaim)
	}
	user := &User{Name: names[0], Role: o.Roles[at].Role, Attributes: map[string][]string{}, Expires: t.expires, isProven: true, token: t}
	for attribute, claim := range o.Attributes {
		user.Attributes[attribute] = t.values(claim)
	}
	return user, nil
}

// values returns a claim as texts. Unless a claim has that very name, dots lead into objects, as in realm_access.roles.
func (t *token) values(claim string) []string {
	found, ok := t.claims[claim]
	if !ok {
		found = t.claims
		for name := range strings.SplitSeq(claim, ".") {
			object, _ := found.(map[string]any)
			found = object[name]
		}
	}
	items, isList := found.([]any)
	if !isList {
		items = []any{found}
	}
	var texts []string
	for _, item := range items {
		switch item.(type) {
		case string, json.Number, bool:
			if text := fmt.Sprint(item); !strings.ContainsRune(text, 0) {
				texts = append(texts, text)
			}
		}
	}
	return texts
}

// SignIn is one attempt of a browser to sign in, by the authorization code flow with PKCE. All of it is secret but State.
type SignIn struct {
	State, Nonce, Verifier string
	// Callback is where the provider sends the browser back to, unless the configuration says.
	Callback string
}

func (p *Policy) client(ctx context.Context, s SignIn) (*oauth2.Config, error) {
	known, err := p.provider.current(ctx, false)
	if err != nil {
		return nil, err
	}
	o := p.oidc
	client := &oauth2.Config{ClientID: o.ClientID, ClientSecret: o.ClientSecret, Endpoint: known.endpoint, RedirectURL: o.RedirectURL, Scopes: o.Scopes}
	if client.RedirectURL == "" {
		client.RedirectURL = s.Callback
	}
	return client, nil
}

// StartSignIn returns the page of the provider that the browser must go to. The policy must have single sign-on.
func (p *Policy) StartSignIn(ctx context.Context, s SignIn) (string, error) {
	client, err := p.client(ctx, s)
	if err != nil {
		return "", err
	}
	return client.AuthCodeURL(s.State, oidc.Nonce(s.Nonce), oauth2.S256ChallengeOption(s.Verifier)), nil
}

// FinishSignIn returns the user for whom the provider has given the browser a code.
func (p *Policy) FinishSignIn(ctx context.Context, s SignIn, code string) (*User, error) {
	client, err := p.client(ctx, s)
	if err != nil {
		return nil, err
	}
	granted, err := client.Exchange(oidc.ClientContext(ctx, providerClient), code, oauth2.VerifierOption(s.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return nil, sqlerr.New(sqlerr.InvalidAuthorization, "the provider has refused the sign-in: %.40q", refusal.ErrorCode).
			WithHint(`Check "client_id", "client_secret" and "redirect_url".`)
	}
	if err != nil {
		return nil, &sqlerr.Error{Code: sqlerr.CannotConnectNow, Message: "the provider of single sign-on cannot be reached", Cause: err}
	}
	raw, _ := granted.Extra("id_token").(string)
	t, err := p.verify(ctx, raw, client.ClientID)
	if err != nil {
		return nil, err
	}
	if t.nonce != s.Nonce {
		return nil, errToken("it was made for another sign-in")
	}
	return p.userOfToken(t)
}
