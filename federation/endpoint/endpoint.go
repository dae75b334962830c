// Package endpoint reads the solutions of SELECT queries from SPARQL endpoints.
//
// A plan's columns are typed, but a variable may hold any term. So a table has, for each
// variable, columns for each Form of term, which are NULL where the term has another form.
package endpoint

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	reachTimeout = 5 * time.Second
	// A busy endpoint is asked again after firstPause, then after twice that and so on, unless it names a time.
	firstPause   = 200 * time.Millisecond
	mostAttempts = 6
	longestPause = 2 * time.Minute
)

// Endpoint is a source. It is safe for concurrent use.
type Endpoint struct {
	name   string
	url    *url.URL
	client *http.Client
}

var _ source.Scanner = (*Endpoint)(nil)

// Open checks the URL of a source. It does not connect.
func Open(name, rawURL string) (*Endpoint, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Hostname() == "" {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "source %q: the URL is not valid", name)
	}
	return &Endpoint{name: name, url: u, client: &http.Client{
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: reachTimeout}).DialContext, ForceAttemptHTTP2: true,
			TLSHandshakeTimeout: reachTimeout, IdleConnTimeout: time.Minute, MaxIdleConnsPerHost: 8,
		},
		// A redirect leads to an address that the configuration does not name.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Close drops the connections.
func (e *Endpoint) Close() { e.client.CloseIdleConnections() }

// IsAt reports whether an IRI is the endpoint's URL without its user, and with or without its parameters.
func (e *Endpoint) IsAt(iri string) bool {
	public := *e.url
	public.User = nil
	address, _, _ := strings.Cut(public.String(), "?")
	return iri == address || iri == public.String()
}

// ask returns the reply to a query. The caller closes its body.
func (e *Endpoint) ask(ctx context.Context, query string) (*http.Response, error) {
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, 2*pause {
		reply, err := e.post(ctx, query)
		if err != nil {
			return nil, err
		}
		if err = refusal(reply); err == nil {
			return reply, nil
		}
		reply.Body.Close()
		wait := max(pause, retryAfter(reply.Header.Get("Retry-After")))
		deadline, isBounded := ctx.Deadline()
		if reply.StatusCode != http.StatusTooManyRequests && reply.StatusCode != http.StatusServiceUnavailable ||
			attempt == mostAttempts || wait > longestPause || isBounded && time.Until(deadline) < wait {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(wait):
		}
	}
}

func (e *Endpoint) post(ctx context.Context, query string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url.String(), strings.NewReader(url.Values{"query": {query}}.Encode()))
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept", "application/sparql-results+json")
	request.Header.Set("User-Agent", "risgw")
	request.Header["Idempotency-Key"] = nil // it is not sent, but lets a stale connection be replaced
	reply, err := e.client.Do(request)
	if err == nil {
		return reply, nil
	}
	err = errors.Unwrap(err) // the outer error quotes the URL
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return nil, sqlerr.New(sqlerr.FDWUnableToConnect, "cannot connect: %v", err)
	}
	return nil, fmt.Errorf("the request failed: %w", err)
}

// refusal leaves out the server's words, which may quote a mapping's body or the URL.
func refusal(reply *http.Response) error {
	failure := sqlerr.New(sqlerr.FDWError, "the endpoint answered %d %s", reply.StatusCode, http.StatusText(reply.StatusCode))
	switch status := reply.StatusCode; {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		failure.Code = sqlerr.InsufficientPrivilege
	case status/100 == 3:
		failure.Hint = "Redirects are not followed. Put the endpoint's final URL in the configuration."
	case status == http.StatusBadRequest:
		failure.Hint = "ris_explain shows the query that it was sent."
	case status != http.StatusOK:
	case reply.Header.Get("X-SQL-State") != "": // Virtuoso has run out of time
		return errors.New("the endpoint cut its answer short at a limit of its own")
	default:
		return nil
	}
	return failure
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}
