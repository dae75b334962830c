package session

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

var errClientGone = errors.New("the client has gone")

// session is one client's connection.
type session struct {
	server  *Server
	client  *wire.Conn
	engine  *backend
	address string
	key     wire.Key
	leave   func() // nil until it counts as a connection

	login  *access.User // as it was let in; other sessions read it
	user   *access.User // with the rights that it has under policy
	policy *access.Policy
	role   roleSetting
	entry  entry // for the audit log

	life     context.Context // ends with the session, and says why
	end      context.CancelCauseFunc
	activity activity
	watchdog *watchdog
	began    time.Time // where statement_timeout counts from
	isReady  bool      // nothing has come since ReadyForQuery

	idle *time.Timer // runs between the messages of a transaction

	settings settings
	memory   memoryWatch
	tx       transaction
	// failed is set from an error to the next ReadyForQuery.
	failed bool

	statements map[string]*prepared
	portals    map[string]*portal
	described  description // the last, until its portal is executed

	system     *gateway.System // as user may see it
	reloaded   <-chan struct{} // closed once system is out of date
	plans      *simplelru.LRU[planKey, *plan]
	largePlans int // made so far
	// epoch counts the changes after which a name may mean another table.
	epoch int
	// createdViews holds the name of each temporary view over virtual relations that has ever been made.
	createdViews map[string]bool
}

func newSession(srv *Server, socket net.Conn, address string, login *access.User) *session {
	s := &session{
		server: srv, client: wire.NewConn(socket), address: address, login: login, policy: srv.gateway.Policy(), isReady: true,
		settings: settings{isStale: true, charset: charsetNamed("UTF8")}, tx: transaction{status: wire.Idle},
		statements: map[string]*prepared{}, portals: map[string]*portal{},
	}
	s.life, s.end = context.WithCancelCause(prepare.WithReads(srv.life, &s.entry.reads))
	s.watchdog = &watchdog{client: s.client, life: s.life, end: s.end}
	s.client.SetLimit(s.policy.MessageBytes)
	s.plans, _ = simplelru.NewLRU[planKey, *plan](cachedPlans, nil)
	s.activity.rest(wire.Idle)
	return s
}

func (s *session) close() {
	s.end(errClientGone)
	stopTimer(&s.idle)
	s.server.unregister(s)
	s.dropPortals(func(*portal) bool { return true })
	if s.engine != nil {
		if err := s.engine.close(); err != nil {
			s.server.log.Warn("cannot end a statement in the engine", "pid", s.key.PID, "error", err)
		}
	}
}

// live lets the client in and serves it, and returns why that has ended.
func (s *session) live(socket net.Conn) (err error) {
	defer sqlerr.Recover(&err)
	if admitted, err := s.admit(socket); !admitted {
		return err
	}
	defer context.AfterFunc(s.server.stopping, s.client.Interrupt)()
	if expires := s.login.Expires; !expires.IsZero() {
		defer time.AfterFunc(time.Until(expires), func() { s.end(access.ErrExpired) }).Stop()
	}
	if err := s.capMemory(s.life); err != nil {
		return err
	}
	return s.run()
}

// run serves messages until the session ends, and returns why. That is nil if the client said goodbye.
func (s *session) run() error {
	for s.life.Err() == nil {
		if s.server.stopping.Err() != nil && s.isReady && s.tx.status == wire.Idle {
			return errShutdown
		}
		if s.idle == nil && !s.client.HasInput() {
			s.watchIdleTransaction()
		}
		message, err := s.client.Receive()
		switch _, isLast := message.(*wire.Terminate); {
		case errors.Is(err, wire.ErrInterrupted):
			if err := s.catchUp(); err != nil {
				s.fail(err)
			}
			_ = s.client.Flush()
		case err != nil || isLast:
			return err
		default:
			stopTimer(&s.idle)
			s.serve(message)
		}
		if err := s.client.Err(); err != nil {
			return err
		}
	}
	return context.Cause(s.life)
}

// serve answers one message, which a cancellation or a hang-up can cut short.
func (s *session) serve(message wire.Message) {
	if _, isSync := message.(*wire.Sync); s.failed && !isSync {
		return
	}
	if s.followReload(); s.life.Err() != nil {
		return
	}
	received := time.Now()
	s.began, s.isReady = received, false
	ctx := s.watchdog.begin(received, s.policy)
	defer s.watchdog.finish()

	s.entry.resumed = received
	isLast, err := s.attempt(ctx, message)
	if err = s.account(message, err); err != nil {
		s.fail(err)
	}
	if isLast && s.life.Err() == nil {
		s.ready(ctx)
	}
}

func codeOf(err error) string {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.Code
	}
	return sqlerr.From(err).Code
}

// attempt is dispatch, where a panic fails only the statement. If the engine's replies were being read, it ends the session.
func (s *session) attempt(ctx context.Context, message wire.Message) (isLast bool, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			_, isLast = message.(*wire.Query)
			if err = sqlerr.Panicked(fault); s.engine.isBusy {
				s.end(err)
			}
		}
	}()
	return s.dispatch(ctx, message)
}

// dispatch also reports whether the message is one that ReadyForQuery follows.
func (s *session) dispatch(ctx context.Context, message wire.Message) (isLast bool, err error) {
	switch m := message.(type) {
	case *wire.Query:
		return true, s.onQuery(ctx, m)
	case *wire.Parse:
		return false, s.onParse(ctx, m)
	case *wire.Bind:
		return false, s.onBind(ctx, m)
	case *wire.Describe:
		return false, s.onDescribe(ctx, m)
	case *wire.Execute:
		return false, s.onExecute(ctx, m)
	case *wire.Close:
		return false, s.onClose(ctx, m)
	case *wire.Flush:
		return false, s.client.Flush()
	case *wire.Sync:
		return true, nil
	case *wire.Refused:
		return !m.Extended, m.Err
	}
	return false, nil // what is left of a COPY that failed
}

// fail reports an error, and fails the transaction.
func (s *session) fail(err error) {
	if s.life.Err() != nil {
		return // the client is told why the session ends instead
	}
	s.failed = true
	s.settings.undo()
	if r, ok := errors.AsType[*refusal](err); ok {
		r.forward(s.client)
		return
	}
	e := sqlerr.From(err)
	s.logInternal(e)
	s.client.Error(s.settings.charset.encodeMessage(e))
	s.abort()
}

func (s *session) logInternal(e *sqlerr.Error) {
	if e.Code == sqlerr.InternalError {
		s.server.log.Error("a statement failed", "pid", s.key.PID, "error", e, "cause", e.Cause)
	}
}

// ready ends a Query, or the messages before a Sync.
func (s *session) ready(ctx context.Context) {
	if err := s.settle(ctx); err != nil {
		s.fail(err)
	}
	if s.tx.status == wire.Idle {
		s.endTransaction(!s.failed)
	}
	if err := s.capMemory(s.life); err != nil {
		s.end(err)
	}
	s.failed, s.isReady, s.entry.spent = false, true, 0
	s.activity.rest(s.tx.status)
	if s.life.Err() == nil {
		s.client.ReadyForQuery(s.tx.status)
	}
}

func (s *session) notify(notices ...*sqlerr.Error) {
	for _, notice := range notices {
		if s.settings.shows(notice.Severity) {
			s.client.Notice(s.settings.charset.encodeMessage(notice))
		}
	}
}

// relocate returns err with its position mapped to another text.
func relocate(err error, position func(int) int) error {
	if r, ok := errors.AsType[*refusal](err); ok {
		r.Position = int32(position(int(r.Position)))
		return r
	}
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		return e.At(position(e.Position))
	}
	return err
}

// nowhere is the position of an error in a text that the client did not send with this statement.
func nowhere(int) int { return 0 }
