// Package session serves PostgreSQL clients from a gateway.
//
// Each client has a connection to the engine, which owns its settings, its transaction and its
// temporary tables. A statement takes one of three routes:
//
//   - Without virtual relations, it is relayed to that connection.
//   - If it is shippable, the gateway runs it, and the engine at most describes it.
//   - Otherwise it runs on that connection, with the rows of its virtual relations as arrays.
//
// Prepared statements and portals are held by the engine or by the session. The session knows
// the names of both, follows the transaction to end its own in time, and fails the engine's
// transaction when one of its own statements fails.
//
// One goroutine runs a session. Another reads the engine's socket, and others may cancel.
package session

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/wire"
)

const (
	// acceptPause follows a failure to accept, such as running out of file descriptors.
	acceptPause = 100 * time.Millisecond
	// farewell is how long a session that has ended may still wait to write to its client.
	farewell = time.Second
)

// Options are the settings of a server.
type Options struct {
	Log *slog.Logger
}

// server is what the sessions of one listener share.
type server struct {
	gateway *gateway.Gateway
	log     *slog.Logger
	scripts *scripts

	mu       sync.Mutex
	sessions map[uint32]*session // by process ID
}

// Serve accepts clients until ctx ends, and then returns nil, or until the listener is closed.
// Before it returns it closes the listener and ends every session.
func Serve(ctx context.Context, listener net.Listener, g *gateway.Gateway, opts Options) error {
	srv := &server{
		gateway: g, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)),
		scripts: newScripts(), sessions: map[uint32]*session{},
	}
	var clients sync.WaitGroup
	defer clients.Wait()
	serving, shutDown := context.WithCancelCause(context.WithoutCancel(ctx))
	defer shutDown(sqlerr.New(sqlerr.AdminShutdown, "terminating connection due to administrator command"))
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()

	for {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			clients.Go(func() { srv.serve(serving, socket) })
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			srv.log.Warn("cannot accept a client", "error", err)
			time.Sleep(acceptPause)
		}
	}
}

func (srv *server) serve(ctx context.Context, socket net.Conn) {
	s := newSession(ctx, srv, socket)
	defer s.client.Close()
	defer func() {
		if fault := recover(); fault != nil {
			srv.log.Error("a session failed", "panic", fault, "stack", string(debug.Stack()))
			s.client.Fatal(sqlerr.New(sqlerr.InternalError, "internal error; the gateway's log has the details"))
		}
	}()
	defer s.close()
	defer context.AfterFunc(s.life, func() {
		s.client.Interrupt()
		time.AfterFunc(farewell, func() { socket.Close() })
	})()

	admitted, err := s.admit(socket)
	if admitted {
		err = s.run()
	}
	if r, ok := errors.AsType[*refusal](err); ok {
		r.forward(s.client)
	} else if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		s.client.Fatal(s.settings.charset.encodeMessage(e))
	}
	if err != nil {
		srv.log.Debug("a connection ended", "client", s.address, "cause", err)
	}
}

func (srv *server) register(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	srv.sessions[s.key.PID] = s
}

func (srv *server) unregister(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.sessions[s.key.PID] == s { // the engine may have reused the number
		delete(srv.sessions, s.key.PID)
	}
}

// cancel stops the statement of the session with a process ID, if that session is the one meant.
func (srv *server) cancel(pid uint32, isMeant func(*session) bool) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if s := srv.sessions[pid]; s != nil && isMeant(s) {
		s.activity.cancel()
	}
}

func (srv *server) cancelRequest(key wire.Key) {
	srv.cancel(key.PID, func(s *session) bool { return s.key == key })
}
