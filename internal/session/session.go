package session

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/wire"
)

// watchDelay is how long a message is served before the session watches for the client to hang up.
const watchDelay = 50 * time.Millisecond

var errClientGone = errors.New("the client has gone")

// session is one client's connection.
type session struct {
	server  *server
	client  *wire.Conn
	engine  *backend
	address string
	user    string
	key     wire.Key

	life     context.Context // ends with the session, and says why
	end      context.CancelCauseFunc
	activity activity
	unwatch  func()
	began    time.Time // where statement_timeout counts from

	settings settings
	tx       transaction
	// failed is set from an error to the next ReadyForQuery.
	failed bool

	statements map[string]*prepared
	portals    map[string]*portal

	system *gateway.System
	plans  *simplelru.LRU[planKey, *plan]
	// epoch counts the changes after which a name may mean another table.
	epoch int
}

func newSession(ctx context.Context, srv *server, socket net.Conn) *session {
	s := &session{
		server: srv, client: wire.NewConn(socket), address: socket.RemoteAddr().String(),
		settings: settings{isStale: true, charset: charsetNamed("UTF8")}, tx: transaction{status: wire.Idle},
		statements: map[string]*prepared{}, portals: map[string]*portal{},
	}
	s.life, s.end = context.WithCancelCause(ctx)
	s.plans, _ = simplelru.NewLRU[planKey, *plan](cachedPlans, nil)
	s.activity.rest(wire.Idle)
	return s
}

func (s *session) close() {
	s.end(errClientGone)
	s.server.unregister(s)
	s.dropPortals(func(*portal) bool { return true })
	if s.engine != nil {
		s.engine.close()
	}
}

// run serves messages until the session ends, and returns why. That is nil if the client said goodbye.
func (s *session) run() error {
	for s.life.Err() == nil {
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
	ctx, cancel := context.WithCancelCause(s.life)
	defer cancel(nil)
	s.activity.setCancel(cancel)
	s.began = time.Now()
	s.watch()
	defer func() { s.unwatch() }()

	isLast, err := s.dispatch(ctx, message)
	if err != nil {
		s.fail(err)
	}
	if isLast && s.life.Err() == nil {
		s.ready(ctx)
	}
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

// watch ends the session if the client hangs up before unwatch is called.
func (s *session) watch() {
	started := make(chan func(), 1)
	timer := time.AfterFunc(watchDelay, func() { started <- s.client.Watch(func() { s.end(errClientGone) }) })
	s.unwatch = func() {
		if !timer.Stop() {
			stop := <-started
			stop()
		}
	}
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
	if e.Code == sqlerr.InternalError {
		s.server.log.Error("a statement failed", "pid", s.key.PID, "error", err)
	}
	s.client.Error(s.settings.charset.encodeMessage(e))
	s.abort()
}

// ready ends a Query, or the messages before a Sync.
func (s *session) ready(ctx context.Context) {
	if err := s.settle(ctx); err != nil {
		s.fail(err)
	}
	if s.tx.status == wire.Idle {
		s.endTransaction(!s.failed)
	}
	s.failed = false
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
