package httpd

import (
	"math"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	bucket "golang.org/x/time/rate"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// allowedOrigin returns the value of Access-Control-Allow-Origin for a request, or nothing.
func allowedOrigin(policy *access.Policy, r *http.Request) string {
	switch origin := r.Header.Get("Origin"); {
	case slices.Contains(policy.HTTP.Origins, "*"):
		return "*"
	case origin != "" && slices.Contains(policy.HTTP.Origins, origin):
		return origin
	}
	return ""
}

// isInvited reports whether another site may make a request. Only the endpoint is shared. A browser adds a stored
// password to a link or a form by itself, so those may carry none, and a script is never allowed to use that password.
func isInvited(policy *access.Policy, r *http.Request) bool {
	if r.URL.Path != sparqlPath || allowedOrigin(policy, r) == "" {
		return false
	}
	mode := r.Header.Get("Sec-Fetch-Mode")
	return r.Header.Get("Authorization") == "" || mode == "cors" || mode == ""
}

// shared lets the pages of the listed origins read a response, an error's too, and answers their preflights.
func (s *Server) shared(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		policy, header := s.gateway.Policy(), w.Header()
		origin := allowedOrigin(policy, r)
		if len(policy.HTTP.Origins) > 0 && origin != "*" {
			header.Add("Vary", "Origin")
		}
		if origin == "" {
			return next(w, r)
		}
		header.Set("Access-Control-Allow-Origin", origin)
		if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
			header.Set("Access-Control-Expose-Headers", noticeField+", Retry-After")
			return next(w, r)
		}
		header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
		header.Set("Access-Control-Allow-Headers", "Accept, Authorization, Content-Type, X-Requested-With")
		header.Set("Access-Control-Max-Age", "600")
		w.WriteHeader(http.StatusNoContent)
		return nil
	}
}

// allowCaching is for an answer that anyone would get. One that took credentials is never stored.
func (s *Server) allowCaching(w http.ResponseWriter, r *http.Request) {
	policy := s.gateway.Policy()
	if policy.HTTP.CacheControl == "" || policy.HasUsers() && !access.UserOf(r.Context()).IsAnonymous() {
		return
	}
	w.Header().Set("Cache-Control", policy.HTTP.CacheControl)
	if policy.HasUsers() {
		w.Header().Add("Vary", "Authorization, Cookie")
	}
}

// mostVisitors bounds the anonymous clients that are remembered.
const mostVisitors = 100_000

// visitors are the anonymous clients.
type visitors struct {
	working atomic.Int64

	mu       sync.Mutex
	limiters *simplelru.LRU[string, *bucket.Limiter]
}

func newVisitors() *visitors {
	limiters, _ := simplelru.NewLRU[string, *bucket.Limiter](mostVisitors, nil)
	return &visitors{limiters: limiters}
}

// wait returns how long a client must wait before its next request. If that is no time, the request is counted.
func (v *visitors) wait(client string, perMinute int) time.Duration {
	v.mu.Lock()
	defer v.mu.Unlock()
	limiter, known := v.limiters.Get(client)
	if !known || limiter.Burst() != perMinute {
		limiter = bucket.NewLimiter(bucket.Limit(float64(perMinute)/60), perMinute)
		v.limiters.Add(client, limiter)
	}
	now := time.Now()
	turn := limiter.ReserveN(now, 1)
	delay := turn.DelayFrom(now)
	if delay > 0 {
		turn.CancelAt(now)
	}
	return delay
}

// rationed holds anonymous clients to their rate, and all of them together to half of the connections.
func (s *Server) rationed(next handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !access.UserOf(r.Context()).IsAnonymous() {
			return next(w, r)
		}
		policy := s.gateway.Policy()
		if limit := policy.HTTP.RateLimit; limit > 0 {
			if delay := s.visitors.wait(access.Network(r.RemoteAddr), limit); delay > 0 {
				metrics.HTTP.Refuse(metrics.TooOften)
				w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(delay.Seconds()))))
				return refusal(http.StatusTooManyRequests,
					sqlerr.New(sqlerr.TooManyConnections, "a client without credentials may make %d requests in a minute", limit))
			}
		}
		defer s.visitors.working.Add(-1)
		if working := s.visitors.working.Add(1); policy.HasUsers() && working > int64(policy.Connections+1)/2 {
			metrics.HTTP.Refuse(metrics.Full)
			return access.ErrFull
		}
		return next(w, r)
	}
}

// fromClient returns a request whose RemoteAddr is the client's: the last address in X-Forwarded-For that is no trusted proxy.
func (s *Server) fromClient(r *http.Request) *http.Request {
	proxies := s.gateway.Policy().HTTP.Proxies
	isProxy := func(address netip.Addr) bool {
		return slices.ContainsFunc(proxies, func(network netip.Prefix) bool { return network.Contains(address.Unmap()) })
	}
	if peer, _ := netip.ParseAddrPort(r.RemoteAddr); !isProxy(peer.Addr()) {
		return r
	}
	forwarded := r.WithContext(r.Context())
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		address, err := netip.ParseAddr(strings.TrimSpace(hop))
		if withPort, portErr := netip.ParseAddrPort(strings.TrimSpace(hop)); portErr == nil {
			address, err = withPort.Addr(), nil
		}
		if err != nil {
			break
		}
		if forwarded.RemoteAddr = address.String(); !isProxy(address) {
			break
		}
	}
	return forwarded
}
