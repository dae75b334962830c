package postgres

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/puddle/v2"

	"github.com/risgw/risgw/internal/model/budget"
)

const (
	// Unless a size is given, a pool takes half of the server's max_connections, and at most mostConnections.
	mostConnections = 100
	// firstConnections is its size until a connection has learnt that.
	firstConnections = 4
	usualPatience    = 30 * time.Second

	// keptIdle connections stay open for longIdleTime when they are unused, and the others for idleTime.
	keptIdle               = 8
	idleTime, longIdleTime = 10 * time.Second, 10 * time.Minute
	// A process of the server keeps the memory of its largest plan, so one that has had much to do is ended sooner.
	bloatedIdleTime           = 5 * time.Second
	lifetime, bloatedLifetime = time.Hour, time.Minute

	// pollInterval is how often a waiter asks a server again that has no connection left.
	pollInterval = 50 * time.Millisecond
	// tendInterval is how often the connections are looked after.
	tendInterval = time.Second
)

var (
	errServerFull = errors.New("every connection that the server allows is in use")
	errPoolClosed = errors.New("it has been closed")
)

// A pool lends connections to users. The gate says who may have one, and puddle keeps those that are idle.
type pool struct {
	gate  budget.Gate
	conns *puddle.Pool[*conn]
	// sweeping keeps a query from opening a connection while the idle ones are out to be looked at.
	sweeping sync.RWMutex
	probe    func(suspects []*conn)
	interval time.Duration // between rounds of tend

	patience atomic.Int64
	closed   atomic.Bool

	mu sync.Mutex
	// The size is the first of these that is not 0.
	sizeInURL, sizeInLimits, sizeForServer int

	open     map[*conn]bool
	tender   *time.Timer // nil while there is no connection
	stopping int         // cancel requests that are on their way
	stopped  sync.Cond
}

// dialContext carries the context of a query to its dial, which puddle would let run on alone.
type dialContext struct{}

func newPool(dial func(context.Context) (*conn, error), probe func([]*conn), size int) *pool {
	p := &pool{probe: probe, interval: tendInterval, sizeInURL: size, open: map[*conn]bool{}}
	p.stopped.L = &p.mu
	p.conns, _ = puddle.NewPool(&puddle.Config[*conn]{
		MaxSize: math.MaxInt32,
		Constructor: func(ctx context.Context) (*conn, error) {
			c, err := dial(ctx.Value(dialContext{}).(context.Context))
			if err == nil {
				p.adopt(c)
			}
			return c, err
		},
		Destructor: func(c *conn) {
			c.close()
			p.forget(c)
		},
	})
	p.configure(0, usualPatience)
	return p
}

func (p *pool) configure(size int, patience time.Duration) {
	p.patience.Store(int64(patience))
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sizeInLimits = size
	p.resize()
}

func (p *pool) resize() {
	p.gate.Resize(int64(cmp.Or(p.sizeInURL, p.sizeInLimits, p.sizeForServer, firstConnections)))
}

func (p *pool) adopt(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open[c] = true
	p.sizeForServer = min(max(c.serverConnections/2, 1), mostConnections)
	p.resize()
	if p.tender == nil {
		p.tender = time.AfterFunc(p.interval, p.tend)
	}
}

func (p *pool) forget(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.open, c)
}

func (p *pool) acquire(ctx context.Context) (*conn, error) {
	if p.closed.Load() {
		return nil, errPoolClosed
	}
	patience := time.Duration(p.patience.Load())
	loan, err := p.gate.Borrow(ctx, 1, patience)
	if err != nil {
		return nil, err
	}
	resource, err := p.take(ctx, patience)
	if err != nil {
		loan.Return()
		return nil, err
	}
	c := resource.Value()
	c.resource, c.loan = resource, loan
	return c, nil
}

// take waits while the server allows no more connections, for one of ours or of another application's to end.
func (p *pool) take(ctx context.Context, patience time.Duration) (*puddle.Resource[*conn], error) {
	for began := time.Now(); ; {
		p.sweeping.RLock()
		resource, err := p.conns.Acquire(context.WithValue(ctx, dialContext{}, ctx))
		p.sweeping.RUnlock()
		switch {
		case err == nil:
			return resource, nil
		case errors.Is(err, puddle.ErrClosedPool):
			return nil, errPoolClosed
		case !hasCode(err, pgerrcode.TooManyConnections):
			return nil, err
		case time.Since(began) > patience:
			return nil, errServerFull
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// release takes back a connection that is ready for a query.
func (p *pool) release(c *conn) {
	loan := c.loan
	c.idleSince = time.Now()
	if age := c.idleSince.Sub(c.resource.CreationTime()); age > lifetime || c.isBloated && age > bloatedLifetime {
		c.resource.Destroy()
	} else {
		c.resource.Release()
	}
	loan.Return()
}

// discard drops a connection and, in the background, stops whatever the server is doing for it.
func (p *pool) discard(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopping++
	delete(p.open, c)
	go func() {
		c.abort()
		c.resource.Hijack()
		c.loan.Return()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.stopping--
		p.stopped.Broadcast()
	}()
}

// flush gives up every connection, as soon as it is idle. When one has died, so have the others as a rule.
func (p *pool) flush() { p.conns.Reset() }

// tend runs on a timer for as long as there is a connection.
func (p *pool) tend() {
	p.sweep()
	p.mu.Lock()
	var suspects []*conn
	for c := range p.open {
		if c.silence.isSuspect() {
			suspects = append(suspects, c)
		}
	}
	p.mu.Unlock()
	if len(suspects) > 0 {
		p.probe(suspects)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.open) == 0 {
		p.tender = nil
	} else {
		p.tender.Reset(p.interval)
	}
}

// sweep closes the connections that have been idle for too long, and those beyond a size that was lowered.
func (p *pool) sweep() {
	if !p.sweeping.TryLock() {
		return
	}
	defer p.sweeping.Unlock()
	size, _ := p.gate.Size()
	idle := p.conns.AcquireAllIdle()
	// The most recently used, whose statements are the warmest, comes first and goes back last.
	slices.SortFunc(idle, func(a, b *puddle.Resource[*conn]) int { return b.Value().idleSince.Compare(a.Value().idleSince) })
	for rank, resource := range slices.Backward(idle) {
		allowed := longIdleTime
		switch {
		case rank >= int(size):
			allowed = 0
		case resource.Value().isBloated:
			allowed = bloatedIdleTime
		case rank >= keptIdle:
			allowed = idleTime
		}
		if resource.IdleDuration() > allowed {
			resource.Destroy()
		} else {
			resource.ReleaseUnused()
		}
	}
}

// close waits for cancel requests, which would be lost if the process ended now.
func (p *pool) close() {
	p.closed.Store(true)
	for _, resource := range p.conns.AcquireAllIdle() {
		c := resource.Value()
		resource.Hijack()
		c.close()
		p.forget(c)
	}
	go p.conns.Close() // which waits for the streams that are open
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.stopping > 0 {
		p.stopped.Wait()
	}
}
