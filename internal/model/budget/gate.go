// Package budget shares what is scarce, such as connections and memory, among users.
//
// A Gate has a size, and lends parts of it. No user gets all of it, and of those who wait, the user
// who holds least goes first. A context says which user is asking, and for which statement.
package budget

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// The reasons for which a wait is given up.
var (
	ErrFull  = errors.New("all of it is in use")
	ErrShare = errors.New("the user's share of it is in use")
)

type userKey struct{}

// WithUser returns the context of a user's work. Work without a user shares the name "".
func WithUser(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, userKey{}, name)
}

func userOf(ctx context.Context) string {
	name, _ := ctx.Value(userKey{}).(string)
	return name
}

// Gate is a semaphore with a fair queue. It is safe for concurrent use, and lends nothing before Resize.
type Gate struct {
	mu         sync.Mutex
	size, lent int64
	held       map[string]int64 // by user
	queue      []*waiter        // in the order of arrival
}

// A Loan is a part of a Gate.
type Loan struct {
	gate   *Gate
	user   string
	amount int64
}

type waiter struct {
	Loan
	granted chan struct{}
}

// Resize changes the size. What is lent beyond it stays lent.
func (g *Gate) Resize(size int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.size = size
	g.serve()
}

// Size returns the size, and the most of it that one user may hold.
func (g *Gate) Size() (size, share int64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.size, g.share()
}

// share keeps a quarter for the others, unless the whole is too small to divide.
func (g *Gate) share() int64 {
	if g.size < 3 {
		return g.size
	}
	return g.size - max(1, g.size/4)
}

// Try borrows an amount if that takes no wait.
func (g *Gate) Try(ctx context.Context, amount int64) (Loan, bool) {
	loan := Loan{g, userOf(ctx), amount}
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.isWithinShare(loan) || g.lent+amount > g.size || g.next() >= 0 {
		return Loan{}, false
	}
	g.lend(loan)
	return loan, true
}

// Borrow waits for an amount, at most a user's share. After patience it fails with ErrFull or ErrShare.
func (g *Gate) Borrow(ctx context.Context, amount int64, patience time.Duration) (Loan, error) {
	if loan, ok := g.Try(ctx, amount); ok {
		return loan, nil
	}
	w := &waiter{Loan{g, userOf(ctx), amount}, make(chan struct{})}
	g.mu.Lock()
	g.queue = append(g.queue, w)
	g.serve()
	g.mu.Unlock()

	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-w.granted:
		return w.Loan, nil
	case <-ctx.Done():
	case <-timer.C:
	}
	return g.giveUp(ctx, w)
}

func (g *Gate) giveUp(ctx context.Context, w *waiter) (Loan, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	at := slices.Index(g.queue, w)
	if at < 0 { // it was served in the meantime
		return w.Loan, nil
	}
	g.queue = slices.Delete(g.queue, at, at+1)
	defer g.serve()
	switch {
	case ctx.Err() != nil:
		return Loan{}, ctx.Err()
	case !g.isWithinShare(w.Loan):
		return Loan{}, ErrShare
	}
	return Loan{}, ErrFull
}

// Return gives the loan back. It must be called once.
func (l Loan) Return() {
	g := l.gate
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lent -= l.amount
	g.held[l.user] -= l.amount
	if g.held[l.user] == 0 {
		delete(g.held, l.user)
	}
	g.serve()
}

func (g *Gate) isWithinShare(l Loan) bool { return g.held[l.user]+l.amount <= g.share() }

func (g *Gate) lend(l Loan) {
	if g.held == nil {
		g.held = map[string]int64{}
	}
	g.lent += l.amount
	g.held[l.user] += l.amount
}

// next returns the place of the waiter whose turn it is, or -1. A user's waiters keep their order.
func (g *Gate) next() int {
	best := -1
	var seen []string
	for i, w := range g.queue {
		if slices.Contains(seen, w.user) {
			continue
		}
		seen = append(seen, w.user)
		if g.isWithinShare(w.Loan) && (best < 0 || g.held[w.user] < g.held[g.queue[best].user]) {
			best = i
		}
	}
	return best
}

// serve stops at a waiter for whom there is no room, so that small loans do not starve a large one.
func (g *Gate) serve() {
	for at := g.next(); at >= 0 && g.lent+g.queue[at].amount <= g.size; at = g.next() {
		w := g.queue[at]
		g.queue = slices.Delete(g.queue, at, at+1)
		g.lend(w.Loan)
		close(w.granted)
	}
}
