package access

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// A client may get one user's password wrong freeGuesses times, and any passwords freeTotal times, before it has to wait.
	freeGuesses, freeTotal = 3, 20
	// The wait doubles with each further failure.
	firstPause, longestPause = 125 * time.Millisecond, 2 * time.Second
	// longestQueue is how far ahead attempts may be lined up.
	longestQueue = 10 * time.Second
	// memory is how long failures count.
	memory = 15 * time.Minute
	// mostGuessers bounds the clients that are remembered.
	mostGuessers = 50_000
)

// ErrGuessing is the answer to a client whose attempts come faster than it may make them.
var ErrGuessing = sqlerr.New(sqlerr.InvalidAuthorization, "too many wrong passwords have come from this address").WithHint("Try again in a moment.")

// Throttle slows down clients that keep giving wrong passwords. It never locks a user out:
// a client at another address is not affected. It is safe for concurrent use.
type Throttle struct {
	mu      sync.Mutex
	records *simplelru.LRU[guesser, *guesses]
}

// A guesser is a client, with the name that it tries or, for all its tries together, with none.
type guesser struct {
	network, name string
	isTotal       bool
}

type guesses struct {
	failures int
	last     time.Time // failure, or success if there are no failures
	next     time.Time // the last attempt that is lined up
}

// NewThrottle returns a throttle that knows of no failure.
func NewThrottle() *Throttle {
	records, _ := simplelru.NewLRU[guesser, *guesses](mostGuessers, nil)
	return &Throttle{records: records}
}

// Network returns what stands for one client: its address without the port, or for IPv6 the /64 that it is in.
func Network(client string) string {
	address, err := netip.ParseAddr(client)
	if withPort, portErr := netip.ParseAddrPort(client); portErr == nil {
		address, err = withPort.Addr(), nil
	}
	if err != nil {
		return client
	}
	if address = address.Unmap(); address.Is4() {
		return address.String()
	}
	network, _ := address.Prefix(64)
	return network.String()
}

func keysOf(client, name string) (own, total guesser) {
	network := Network(client)
	return guesser{network: network, name: name[:min(len(name), 64)]}, guesser{network: network, isTotal: true}
}

// Wait must come before a password is checked. A right one waits too, or the wait itself would tell that a guess was wrong.
func (t *Throttle) Wait(ctx context.Context, client, name string) error {
	pause, ok := t.lineUp(client, name, time.Now())
	if !ok {
		return ErrGuessing
	}
	if pause <= 0 {
		return nil
	}
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// lineUp gives each attempt a turn of its own, so that many connections guess no faster than one.
func (t *Throttle) lineUp(client, name string, now time.Time) (time.Duration, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	ownKey, totalKey := keysOf(client, name)
	own, total := t.recent(ownKey, now), t.recent(totalKey, now)
	var slowest *guesses
	excess := 0
	switch {
	case own != nil && own.failures >= freeGuesses:
		slowest, excess = own, own.failures-freeGuesses
	case own != nil && own.failures == 0: // It has shown that it knows the password, whoever else shares its address.
		return 0, true
	case total != nil && total.failures >= freeTotal:
		slowest, excess = total, total.failures-freeTotal
	default:
		return 0, true
	}
	pause := max(slowest.next.Sub(now), 0) + min(firstPause<<min(excess, 8), longestPause)
	if pause > longestQueue {
		return 0, false
	}
	slowest.next = now.Add(pause)
	return pause, true
}

func (t *Throttle) recent(key guesser, now time.Time) *guesses {
	if g, ok := t.records.Get(key); ok && now.Sub(g.last) < memory {
		return g
	}
	return nil
}

// Note takes the outcome of a password's check.
func (t *Throttle) Note(client, name string, isRight bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	ownKey, totalKey := keysOf(client, name)
	if isRight {
		t.records.Add(ownKey, &guesses{last: now})
		return
	}
	for _, key := range []guesser{ownKey, totalKey} {
		g := t.recent(key, now)
		if g == nil {
			g = &guesses{}
			t.records.Add(key, g)
		}
		g.failures, g.last = g.failures+1, now
	}
}
