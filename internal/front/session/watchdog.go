package session

import (
	"context"
	"sync"
	"time"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/wire"
)

const (
	// watchDelay is how long a message is served before the session watches for the client to hang up.
	watchDelay = 50 * time.Millisecond
	// lastChance is how long a statement that is out of time has to stop, before its session is ended.
	// It may have caught the cancellation, or be waiting for a client that does not read.
	lastChance = 2 * time.Second
)

// A watchdog cuts short the message that a session is serving: on a request to cancel, when the client
// hangs up, or at the gateway's statement_time, which no setting of the client's can lift.
//
// Most messages take microseconds, so they share one context until it is cancelled, and one timer.
type watchdog struct {
	client *wire.Conn
	life   context.Context
	end    context.CancelCauseFunc // of life

	mu       sync.Mutex
	ctx      context.Context
	stop     context.CancelCauseFunc
	timer    *time.Timer
	isArmed  bool
	policy   *access.Policy // nil between messages
	received time.Time
	// unwatch is set while something reads from the client.
	unwatch func()
}

// begin returns the context of a message.
func (w *watchdog) begin(received time.Time, policy *access.Policy) context.Context {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ctx == nil || w.ctx.Err() != nil {
		w.ctx, w.stop = context.WithCancelCause(w.life)
	}
	w.policy, w.received = policy, received
	if w.timer == nil {
		w.timer = time.AfterFunc(watchDelay, w.look)
	} else if !w.isArmed {
		w.timer.Reset(watchDelay)
	}
	w.isArmed = true
	return w.ctx
}

// finish says that the message has been served.
func (w *watchdog) finish() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.policy = nil
	w.setWatch(nil)
}

// pause leaves the client's messages to the session until resume is called.
func (w *watchdog) pause() (resume func()) {
	set := func(unwatch func()) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.setWatch(unwatch)
	}
	set(func() {})
	return func() { set(nil) }
}

func (w *watchdog) setWatch(unwatch func()) {
	if w.unwatch != nil {
		w.unwatch()
	}
	w.unwatch = unwatch
}

// cancel stops the message that is being served, if one is.
func (w *watchdog) cancel(cause error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.policy != nil {
		w.stop(cause)
	}
}

// look runs on the timer, for as long as it finds the session busy.
func (w *watchdog) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.isArmed = w.policy != nil; !w.isArmed {
		return
	}
	w.timer.Reset(watchDelay)
	elapsed := time.Since(w.received)
	if elapsed >= watchDelay && w.unwatch == nil {
		w.unwatch = w.client.Watch(func() { w.end(errClientGone) })
	}
	switch limit := w.policy.StatementTime; {
	case limit == 0 || elapsed < limit:
	case elapsed < limit+lastChance:
		w.stop(w.policy.TooSlow())
	default:
		w.end(w.policy.TooSlow())
	}
}
