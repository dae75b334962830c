package postgres

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

const (
	// keptIdle connections stay open however long they are unused; the others for idleTime.
	keptIdle = 8
	idleTime = 10 * time.Second
	// patience bounds the wait for a connection. Those that are in use may
	// belong to the waiter's own cursors, and then none will come free.
	patience = 10 * time.Second
	// pollInterval is how often a waiter looks for room to open another.
	pollInterval = 50 * time.Millisecond

	tooManyConnections = "53300"
)

var (
	errNoConnectionFree = errors.New("every connection that it allows is in use")
	errPoolClosed       = errors.New("it has been closed")
)

// pool opens a connection for each concurrent stream, and waits only when the server, or limit, allows no more.
type pool struct {
	dial     func(context.Context) (*conn, error)
	limit    int // 0 for none
	patience time.Duration
	handoff  chan *conn // from release to the longest waiter

	mu       sync.Mutex
	idle     []*conn // the most recently used, whose statements are the warmest, comes last
	open     int
	reaper   *time.Timer
	closed   bool
	stopping int // cancel requests that are on their way
	stopped  sync.Cond
}

func newPool(dial func(context.Context) (*conn, error), limit int) *pool {
	p := &pool{dial: dial, limit: limit, patience: patience, handoff: make(chan *conn)}
	p.stopped.L = &p.mu
	return p
}

func (p *pool) acquire(ctx context.Context) (*conn, error) {
	var giveUp <-chan time.Time
	for {
		if c, err := p.try(ctx); c != nil || err != nil {
			return c, err
		}
		if giveUp == nil {
			giveUp = time.After(p.patience)
		}
		select {
		case c := <-p.handoff:
			return c, nil
		case <-time.After(pollInterval):
		case <-giveUp:
			return nil, errNoConnectionFree
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// try returns nothing when the caller must wait.
func (p *pool) try(ctx context.Context) (*conn, error) {
	if c, room, err := p.takeOrReserve(); !room {
		return c, err
	}
	c, err := p.dial(ctx)
	if err == nil {
		return c, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open--
	if hasCode(err, tooManyConnections) {
		return nil, nil
	}
	return nil, err
}

func (p *pool) takeOrReserve() (c *conn, room bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch last := len(p.idle) - 1; {
	case p.closed:
		return nil, false, errPoolClosed
	case last >= 0:
		c, p.idle[last] = p.idle[last], nil
		p.idle = p.idle[:last]
		return c, false, nil
	case p.limit == 0 || p.open < p.limit:
		p.open++
		return nil, true, nil
	}
	return nil, false, nil
}

// release takes back a connection that is ready for a query.
func (p *pool) release(c *conn) {
	c.idleSince = time.Now()
	select {
	case p.handoff <- c:
		return
	default:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
	if p.closed {
		p.closeOldest(len(p.idle))
	} else if len(p.idle) > keptIdle && p.reaper == nil {
		p.reaper = time.AfterFunc(idleTime, p.reap)
	}
}

// discard drops a connection and, in the background, stops whatever the server is doing for it.
func (p *pool) discard(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopping++
	go func() {
		c.abort()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.open--
		p.stopping--
		p.stopped.Broadcast()
	}()
}

// flush closes the idle connections. When one has died, so have the others as a rule.
func (p *pool) flush() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closeOldest(len(p.idle))
}

func (p *pool) reap() {
	p.mu.Lock()
	defer p.mu.Unlock()
	n := 0
	for n < len(p.idle)-keptIdle && time.Since(p.idle[n].idleSince) >= idleTime {
		n++
	}
	p.closeOldest(n)
	p.reaper = nil
	if len(p.idle) > keptIdle {
		p.reaper = time.AfterFunc(idleTime, p.reap)
	}
}

func (p *pool) closeOldest(n int) {
	for _, c := range p.idle[:n] {
		c.close()
	}
	p.idle = slices.Delete(p.idle, 0, n)
	p.open -= n
}

// close waits for cancel requests, which would be lost if the process ended now.
func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.reaper != nil {
		p.reaper.Stop()
	}
	p.closeOldest(len(p.idle))
	for p.stopping > 0 {
		p.stopped.Wait()
	}
}
