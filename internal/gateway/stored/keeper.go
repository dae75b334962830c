package stored

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// longestRetry bounds the wait after a rebuild has failed.
	longestRetry = 5 * time.Minute
	// grace is how long the copies that a reload has given up stay, for the statements that were about to read them.
	grace = 5 * time.Second
)

// Keeper builds the copies of mappings and views, and rebuilds them on time. It outlives reloads, so a copy
// lasts as long as its definition does. It is safe for concurrent use.
type Keeper struct {
	engine func(context.Context) (*engine.Engine, error)
	log    *slog.Logger
	life   context.Context
	end    context.CancelFunc
	tasks  sync.WaitGroup

	mu    sync.Mutex // guards what follows, and the fields of each slot
	kept  *Copies
	slots map[string]*slot
}

// A slot is the engine's room for the copies with one key.
type slot struct {
	key string
	// busy is full while the engine's side of the slot is looked at or changed.
	busy chan struct{}

	state
	isKnown bool   // the engine has been asked whether it holds a copy
	current *Copy  // that the timer rebuilds; nil if the loaded configuration has none with this key
	running *build // nil if there is none
	timer   *time.Timer
}

// state is what is known of a copy.
type state struct {
	stored   *engine.Stored  // nil until it has been built
	warnings []*sqlerr.Error // of the sources, when it was
	failures int64
	failure  error // of the last build, unless that succeeded
}

// A build is one attempt. Its error is set once done is closed.
type build struct {
	done   chan struct{}
	cancel context.CancelFunc
	err    error
}

// NewKeeper returns a Keeper that has no copies yet.
func NewKeeper(engine func(context.Context) (*engine.Engine, error), log *slog.Logger) *Keeper {
	k := &Keeper{engine: engine, log: log, slots: map[string]*slot{}}
	k.life, k.end = context.WithCancel(context.Background())
	return k
}

// Close stops the builds that are running, and waits for them.
func (k *Keeper) Close() {
	k.mu.Lock()
	k.end()
	for _, s := range k.slots {
		s.stopTimer()
	}
	k.mu.Unlock()
	k.tasks.Wait()
}

// spawn starts a task unless the Keeper is closed. The caller holds mu.
func (k *Keeper) spawn(task func()) bool {
	if k.life.Err() != nil {
		return false
	}
	k.tasks.Go(task)
	return true
}

// slot is for a caller that holds mu.
func (k *Keeper) slot(key string) *slot {
	if k.slots[key] == nil {
		k.slots[key] = &slot{key: key, busy: make(chan struct{}, 1)}
	}
	return k.slots[key]
}

func (k *Keeper) stateOf(c *Copy) state {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.slot(c.key).state
}

// Keep makes the copies of a System that is now served the ones that are rebuilt, and has all others dropped.
func (k *Keeper) Keep(set *Copies) {
	k.mu.Lock()
	defer k.mu.Unlock()
	wait := grace
	if k.kept == nil {
		wait = 0
	}
	k.kept = set
	for _, s := range k.slots {
		if s.current != nil && s.current.outage() != nil {
			s.failure = nil
		}
		s.current = nil
	}
	for _, c := range set.all {
		s := k.slot(c.key)
		s.current, s.failure = c, cmp.Or(c.outage(), s.failure)
	}
	for _, s := range k.slots {
		// A load may be what mends a copy whose rebuild has failed.
		if s.failure != nil && s.stored != nil && s.current != nil && s.current.outage() == nil {
			k.start(s, s.current)
		}
		k.schedule(s)
	}
	metrics.WatchCopies(set.metrics)
	k.spawn(func() {
		for _, c := range set.all {
			_ = k.find(k.life, c) // A reader asks again.
		}
		// While a source is down, the keys of its copies are not known.
		if set.isIncomplete {
			return
		}
		select {
		case <-k.life.Done():
		case <-time.After(wait):
			k.sweep(set)
		}
	})
}

// find asks the engine, once, for a copy that an earlier run has left.
func (k *Keeper) find(ctx context.Context, c *Copy) error {
	k.mu.Lock()
	s := k.slot(c.key)
	isKnown := s.isKnown
	k.mu.Unlock()
	if isKnown {
		return nil
	}
	e, err := k.engine(ctx)
	if err != nil {
		return err
	}
	select {
	case s.busy <- struct{}{}:
		defer func() { <-s.busy }()
	case <-ctx.Done():
		return ctx.Err()
	}
	stored, err := e.FindStored(ctx, c.key)
	k.mu.Lock()
	defer k.mu.Unlock()
	if err == nil && !s.isKnown {
		s.stored, s.isKnown = stored, true
		k.schedule(s)
	}
	return err
}

// await returns once there is a copy.
func (k *Keeper) await(ctx context.Context, c *Copy) error {
	if err := k.find(ctx, c); err != nil {
		return err
	}
	k.mu.Lock()
	s := k.slot(c.key)
	if s.stored != nil {
		k.mu.Unlock()
		return nil
	}
	b := k.start(s, c)
	k.mu.Unlock()
	return b.wait(ctx)
}

// rebuild returns once a build that started after the call has ended.
func (k *Keeper) rebuild(ctx context.Context, c *Copy) error {
	if err := k.find(ctx, c); err != nil {
		return err
	}
	k.mu.Lock()
	s := k.slot(c.key)
	earlier := s.running
	k.mu.Unlock()
	if earlier != nil && earlier.wait(ctx) != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	k.mu.Lock()
	b := k.start(s, c)
	k.mu.Unlock()
	return b.wait(ctx)
}

// wait returns the outcome of a build. A caller that gives up does not stop it.
func (b *build) wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-b.done:
		return b.err
	}
}

var errClosed = sqlerr.New(sqlerr.AdminShutdown, "the gateway is shutting down")

// start returns the build that is running, or starts one. The caller holds mu.
func (k *Keeper) start(s *slot, c *Copy) *build {
	if s.running != nil {
		return s.running
	}
	ctx, cancel := context.WithCancel(k.life)
	b := &build{done: make(chan struct{}), cancel: cancel}
	isStarted := k.spawn(func() {
		defer close(b.done)
		defer cancel()
		s.busy <- struct{}{}
		defer func() { <-s.busy }()
		stored, warnings, err := k.build(ctx, c)
		k.mu.Lock()
		defer k.mu.Unlock()
		b.err, s.failure, s.running = err, err, nil
		switch {
		case err == nil:
			s.stored, s.warnings, s.isKnown = stored, warnings, true
		case errors.Is(err, sqlerr.ErrStale) && s.current != c && s.current != nil && s.current.outage() == nil:
			s.failure = nil // The source has changed, and the System that knows of it tries next.
		case ctx.Err() == nil:
			s.failures++
			k.log.Warn("a copy could not be built", "copy", c.name, "cause", err)
		}
		k.schedule(s)
	})
	if !isStarted {
		b.err = errClosed
		close(b.done)
		return b
	}
	s.running = b
	return b
}

func (k *Keeper) build(ctx context.Context, c *Copy) (stored *engine.Stored, warnings []*sqlerr.Error, err error) {
	defer sqlerr.Recover(&err)
	if err := c.outage(); err != nil {
		return nil, nil, err
	}
	// A source that never answers must not keep the copy from ever being rebuilt.
	if limit := c.set.system.Config().Limits.StatementTime; limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	e, err := k.engine(ctx)
	if err != nil {
		return nil, nil, err
	}
	var rows source.Rows
	open := func(ctx context.Context) (source.Rows, error) {
		opened, err := c.set.system.ReadAll(ctx, c.live)
		rows = opened
		return opened, err
	}
	stored, err = e.Store(ctx, c.key, engine.CopyTable{Table: &schema.Table{Columns: c.columns}, Indexes: c.indexes, Open: open})
	if err != nil {
		return nil, nil, err
	}
	return stored, rows.Warnings(), nil
}

// schedule sets the time of the next build. A copy that has never been read is left to its first reader. The caller holds mu.
func (k *Keeper) schedule(s *slot) {
	s.stopTimer()
	c := s.current
	if c == nil || s.stored == nil || s.running != nil || k.life.Err() != nil {
		return
	}
	// A build that outlasts the interval still leaves the sources a pause.
	wait := max(time.Until(s.stored.Began.Add(c.interval)), min(c.interval/10, time.Second))
	if s.failure != nil {
		wait = min(c.interval, longestRetry)
	}
	s.timer = time.AfterFunc(wait, func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		if s.current != nil {
			k.start(s, s.current)
		}
	})
}

func (s *slot) stopTimer() {
	if s.timer != nil {
		s.timer.Stop()
	}
}

// sweep drops the copies that the loaded configuration does not have.
func (k *Keeper) sweep(set *Copies) {
	e, err := k.engine(k.life)
	var keys []string
	if err == nil {
		keys, err = e.StoredKeys(k.life)
	}
	for _, key := range keys {
		if err == nil {
			err = k.drop(e, key, set)
		}
	}
	if err != nil && k.life.Err() == nil {
		k.log.Warn("copies that are no longer used could not be dropped", "cause", err)
	}
}

func (k *Keeper) drop(e *engine.Engine, key string, set *Copies) error {
	k.mu.Lock()
	s := k.slot(key)
	isUnused := func() bool { return s.current == nil && k.kept == set }
	wasUnused := isUnused()
	if wasUnused && s.running != nil {
		s.running.cancel()
	}
	k.mu.Unlock()
	if !wasUnused {
		return nil
	}
	s.busy <- struct{}{}
	defer func() { <-s.busy }()
	k.mu.Lock()
	if wasUnused = isUnused(); wasUnused {
		s.state, s.isKnown = state{}, true
	}
	k.mu.Unlock()
	if !wasUnused {
		return nil
	}
	return e.DropStored(k.life, key)
}
