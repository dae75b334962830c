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
	"sync"
	"time"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

const (
	// acceptPause follows a failure to accept, such as running out of file descriptors.
	acceptPause = 100 * time.Millisecond
	// farewell is how long a session that has ended may still wait to write to its client.
	farewell = time.Second
)

var (
	errShutdown = sqlerr.New(sqlerr.AdminShutdown, "terminating connection due to administrator command")
	errStopping = sqlerr.New(sqlerr.CannotConnectNow, "the gateway is shutting down")
)

// Options are the settings of a server.
type Options struct {
	Log *slog.Logger
	// Drain is how long statements and transactions may go on once the server is stopping.
	Drain time.Duration
}

// Server is what the sessions of one listener share.
type Server struct {
	gateway *gateway.Gateway
	log     *slog.Logger
	drain   time.Duration
	scripts *scripts

	// stopping ends when no more clients are taken, and life when those that are left must go.
	stopping, life context.Context
	stop, end      context.CancelCauseFunc
	clients        sync.WaitGroup

	mu       sync.Mutex
	sockets  int
	seated   int                 // sessions that count as connections
	sessions map[uint32]*session // by process ID
}

// NewServer returns a server on which Serve must be called, once.
func NewServer(g *gateway.Gateway, opts Options) *Server {
	srv := &Server{
		gateway: g, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler)), drain: opts.Drain,
		scripts: newScripts(), sessions: map[uint32]*session{},
	}
	srv.life, srv.end = context.WithCancelCause(context.Background())
	srv.stopping, srv.stop = context.WithCancelCause(srv.life)
	return srv
}

// Serve accepts clients until ctx ends, and then returns nil, or until the listener is closed.
// Before it returns it closes the listener, and lets every session end or ends it.
func (srv *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer srv.shutDown()
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	srv.clients.Go(srv.expelOnReload)

	for {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			_ = srv.take(socket, socket.RemoteAddr().String(), nil)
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

// Dial connects a user whom another front has authenticated. No password is asked for, and the name in the start-up packet is ignored.
func (srv *Server) Dial(user *access.User, address string) (net.Conn, error) {
	near, far := net.Pipe()
	if err := srv.take(far, address, user); err != nil {
		return nil, err
	}
	return near, nil
}

func (srv *Server) shutDown() {
	srv.mu.Lock()
	srv.stop(errStopping)
	srv.mu.Unlock()
	defer srv.end(errShutdown)
	defer time.AfterFunc(srv.drain, func() { srv.end(errShutdown) }).Stop()
	srv.clients.Wait()
}

// take starts a session, or closes the socket.
func (srv *Server) take(socket net.Conn, address string, login *access.User) error {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	switch {
	case srv.stopping.Err() != nil:
		_ = socket.Close()
		return errStopping
	case srv.sockets >= srv.gateway.Policy().Sockets():
		metrics.SQL.Refuse(metrics.Full)
		_ = socket.Close()
		return access.ErrFull
	}
	srv.sockets++
	srv.clients.Go(func() {
		s := newSession(srv, socket, address, login)
		defer srv.release(s)
		srv.serve(s, socket)
	})
	return nil
}

func (srv *Server) serve(s *session, socket net.Conn) {
	defer s.client.Close()
	defer s.close()
	defer context.AfterFunc(s.life, func() {
		s.client.Interrupt()
		time.AfterFunc(farewell, func() { socket.Close() })
	})()
	err := s.live(socket)
	if r, ok := errors.AsType[*refusal](err); ok {
		r.forward(s.client)
	} else if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		s.logInternal(e)
		s.client.Fatal(s.settings.charset.encodeMessage(e))
	}
	if err != nil {
		srv.log.Debug("a connection ended", "client", s.address, "cause", err)
	}
}

// seat counts a session against the limit on connections.
func (srv *Server) seat(s *session) error {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if err := s.policy.CheckRoom(s.login, srv.seated); err != nil {
		return err
	}
	srv.seated++
	s.leave = metrics.SQL.Enter()
	return nil
}

func (srv *Server) release(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.sockets--; s.leave != nil {
		srv.seated--
		s.leave()
	}
}

// expelOnReload ends the sessions of users who are removed, whatever they are doing.
func (srv *Server) expelOnReload() {
	for reloaded := srv.gateway.Reloaded(); ; {
		select {
		case <-srv.stopping.Done():
			return
		case <-reloaded:
		}
		reloaded = srv.gateway.Reloaded()
		srv.mu.Lock()
		for _, s := range srv.sessions {
			if _, err := srv.gateway.Policy().Renew(s.login); err != nil {
				s.end(err)
			}
		}
		srv.mu.Unlock()
	}
}

func (srv *Server) register(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	srv.sessions[s.key.PID] = s
}

func (srv *Server) unregister(s *session) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if srv.sessions[s.key.PID] == s { // the engine may have reused the number
		delete(srv.sessions, s.key.PID)
	}
}

// cancel stops the statement of the session with a process ID, if that session is the one meant.
func (srv *Server) cancel(pid uint32, isMeant func(*session) bool) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if s := srv.sessions[pid]; s != nil && isMeant(s) {
		s.watchdog.cancel(errCancelled)
	}
}

// terminate ends the session with a process ID, if that session is the one meant.
func (srv *Server) terminate(pid uint32, isMeant func(*session) bool) {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	if s := srv.sessions[pid]; s != nil && isMeant(s) {
		s.end(errShutdown)
	}
}

func (srv *Server) cancelRequest(key wire.Key) {
	srv.cancel(key.PID, func(s *session) bool { return s.key == key })
}

// isOf reports whether the session with a process ID is one of a user's.
func (srv *Server) isOf(pid uint32, user string) bool {
	srv.mu.Lock()
	defer srv.mu.Unlock()
	s := srv.sessions[pid]
	return s != nil && s.login.Name == user
}
