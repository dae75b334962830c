package budget

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// A statement that holds no more than lightBytes of rows is a lookup, and is never held up.
	lightBytes = 1 << 20
	// leastClaim is what a heavy statement is taken to need, with its temporary tables and hash joins in the engine.
	leastClaim = 128 << 20
	// copies is how often a row is held on its way: as it came, in an array, in a message, and at the site.
	copies = 4
)

// Memory admits heavy statements against one budget. It is safe for concurrent use, and admits none before Configure.
//
// A statement starts with no claim, since nobody knows yet that it is heavy. When it needs more
// than is free, it is abandoned, waits, and starts again. So one that waits holds no connection
// that a lookup needs, and no memory that another waits for.
type Memory struct {
	gate     Gate
	patience atomic.Int64
}

// Configure sets the size of the budget, and how long a statement may wait.
func (m *Memory) Configure(bytes int64, patience time.Duration) {
	m.patience.Store(int64(patience))
	m.gate.Resize(bytes)
}

// A claim is what one statement has of the budget.
type claim struct {
	memory *Memory
	amount atomic.Int64 // the sum of the loans

	mu      sync.Mutex
	loans   []Loan
	wanted  int64 // an amount that was not free
	isEnded bool
}

type claimKey struct{}

var errNoRoom = sqlerr.New(pgerrcode.OutOfMemory, "the statement must wait for memory")

// Admit calls start, and calls it again if it has failed for want of memory that has come free.
// The caller calls end once the statement's rows are no longer held. A statement within another shares its claim.
func (m *Memory) Admit(ctx context.Context, start func(context.Context) error) (end func(), err error) {
	if outer, ok := ctx.Value(claimKey{}).(*claim); ok && outer.isOpen() {
		return func() {}, start(ctx)
	}
	c := &claim{memory: m}
	for inner := context.WithValue(ctx, claimKey{}, c); ; {
		if err = start(inner); err == nil {
			return c.end, nil
		}
		wanted := c.release()
		if wanted == 0 || ctx.Err() != nil {
			return nil, err
		}
		loan, err := m.gate.Borrow(ctx, wanted, time.Duration(m.patience.Load()))
		if err != nil {
			return nil, m.refusal(err)
		}
		c.mu.Lock()
		c.add(loan)
		c.mu.Unlock()
	}
}

func (m *Memory) refusal(err error) error {
	if !errors.Is(err, ErrFull) && !errors.Is(err, ErrShare) {
		return err
	}
	return sqlerr.New(pgerrcode.OutOfMemory, "the statement has waited %v for the memory of heavy statements, and %v", time.Duration(m.patience.Load()), err).
		WithHint("Close some cursors, or try again later. The limits are memory and queue_time, under limits in the gateway's configuration.")
}

// Hold says that the statement of a context now holds so many bytes of rows. Its error must end the statement.
func Hold(ctx context.Context, bytes int64) error {
	if bytes <= lightBytes {
		return nil
	}
	c, ok := ctx.Value(claimKey{}).(*claim)
	if !ok || copies*bytes <= c.amount.Load() {
		return nil
	}
	return c.grow(ctx, copies*bytes)
}

// grow doubles the claim until it is enough. A statement that needs more than a share gets by with that.
func (c *claim) grow(ctx context.Context, needed int64) error {
	amount := int64(leastClaim)
	for amount < needed {
		amount *= 2
	}
	_, share := c.memory.gate.Size()
	amount = min(amount, share)

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isEnded || amount <= c.amount.Load() {
		return nil
	}
	loan, ok := c.memory.gate.Try(ctx, amount-c.amount.Load())
	if !ok {
		c.wanted = amount
		return errNoRoom
	}
	c.add(loan)
	return nil
}

func (c *claim) add(loan Loan) {
	c.loans = append(c.loans, loan)
	c.amount.Add(loan.amount)
}

// release gives everything back, and returns the amount that was not free.
func (c *claim) release() (wanted int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, loan := range c.loans {
		loan.Return()
	}
	wanted, c.wanted, c.loans = c.wanted, 0, nil
	c.amount.Store(0)
	return wanted
}

func (c *claim) end() {
	c.mu.Lock()
	c.isEnded = true
	c.mu.Unlock()
	c.release()
}

func (c *claim) isOpen() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.isEnded
}
