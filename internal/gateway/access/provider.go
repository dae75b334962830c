package access

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// providerTime bounds each request to the provider.
	providerTime = 5 * time.Second
	// keyLife is how long keys are used before they are read again, so that one that is withdrawn stops working.
	keyLife = 5 * time.Minute
	// A token with an unknown key has the keys read at once, but no more than mostReads times within readWindow.
	mostReads, readWindow = 5, 5 * time.Second
	// mostKeyBytes bounds the document that holds the keys.
	mostKeyBytes = 1 << 20
)

// algorithms are those whose keys are public. A token that is unsigned, or signed with a shared secret, fits none.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

var providerClient = &http.Client{Timeout: providerTime}

// A provider is an issuer of tokens. It is first asked when a token comes, so that it may be down at the start.
// While it is down, what it said last stays in use.
type provider struct {
	issuer  string
	reading singleflight.Group

	mu      sync.Mutex
	known   *published
	failure error // of the last read
	tried   []time.Time
}

// published is what a provider says of itself.
type published struct {
	endpoint oauth2.Endpoint
	keys     []jose.JSONWebKey
	readAt   time.Time
}

// current returns what the provider has published. With renew, it asks again.
func (p *provider) current(ctx context.Context, renew bool) (*published, error) {
	p.mu.Lock()
	known := p.known
	p.mu.Unlock()
	if known != nil && !renew {
		if time.Since(known.readAt) > keyLife {
			p.reading.DoChan("", p.refresh)
		}
		return known, nil
	}
	select {
	case result := <-p.reading.DoChan("", p.refresh):
		known, _ = result.Val.(*published)
		return known, result.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// refresh returns a *published, or the error of a provider that is down.
func (p *provider) refresh() (any, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tried = slices.DeleteFunc(p.tried, func(at time.Time) bool { return time.Since(at) > readWindow })
	if len(p.tried) >= mostReads {
		return p.known, p.failure
	}
	p.tried = append(p.tried, time.Now())
	p.mu.Unlock()
	fresh, err := p.read()
	p.mu.Lock()
	if err != nil {
		p.failure = &sqlerr.Error{Code: sqlerr.CannotConnectNow, Message: "the provider of single sign-on cannot be reached", Cause: err}
		return p.known, p.failure
	}
	p.known, p.failure = fresh, nil
	return fresh, nil
}

func (p *provider) read() (*published, error) {
	ctx := oidc.ClientContext(context.Background(), providerClient)
	discovered, err := oidc.NewProvider(ctx, p.issuer)
	if err != nil {
		return nil, err
	}
	var metadata struct {
		Keys string `json:"jwks_uri"`
	}
	if err := discovered.Claims(&metadata); err != nil {
		return nil, err
	}
	keys, err := readKeys(ctx, metadata.Keys)
	return &published{endpoint: discovered.Endpoint(), keys: keys, readAt: time.Now()}, err
}

// readKeys skips keys of kinds that it does not know, as RFC 7517 asks.
func readKeys(ctx context.Context, address string) ([]jose.JSONWebKey, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	response, err := providerClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("its keys are answered with %s", response.Status)
	}
	var set struct{ Keys []json.RawMessage }
	if err := json.NewDecoder(io.LimitReader(response.Body, mostKeyBytes)).Decode(&set); err != nil {
		return nil, err
	}
	var keys []jose.JSONWebKey
	for _, written := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(written) == nil && key.IsPublic() && key.Use != "enc" {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

var errSignature = errors.New("no key of the provider fits")

// A keySet checks signatures for one verification, and remembers whether the provider was to blame.
type keySet struct {
	*provider
	outage error
}

// VerifySignature implements oidc.KeySet. The library's own never forgets a key, and asks the provider for every bad token.
func (k *keySet) VerifySignature(ctx context.Context, raw string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(raw, algorithms)
	if err != nil {
		return nil, err
	}
	for _, renew := range []bool{false, true} {
		known, err := k.current(ctx, renew)
		if err != nil {
			k.outage = err
			return nil, err
		}
		for _, key := range known.keys {
			if payload, err := signed.Verify(key); err == nil {
				return payload, nil
			}
		}
	}
	return nil, errSignature
}
