package session

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/sqlerr"
	"github.com/risgw/risgw/wire"
)

// startupTime is how long a client may take to say who it is.
const startupTime = time.Minute

// admit takes a client from its first byte to its first ReadyForQuery. It serves a CancelRequest itself.
func (s *session) admit(socket net.Conn) (admitted bool, err error) {
	_ = socket.SetDeadline(time.Now().Add(startupTime))
	startup, err := s.identify()
	if err != nil {
		return false, err
	}
	if startup.Cancel != nil {
		s.server.cancelRequest(*startup.Cancel)
		return false, nil
	}
	_ = socket.SetDeadline(time.Time{})

	parameters, err := s.connect(s.life, startup)
	if err != nil {
		return false, err
	}
	for name, value := range parameters {
		s.noteParameter(name, value)
	}
	var secret [4]byte
	_, _ = rand.Read(secret[:])
	// The process ID is the engine's, so that pg_backend_pid and pg_stat_activity agree with it.
	s.user, s.key = startup.User, wire.Key{PID: s.engine.conn.PID(), Secret: binary.BigEndian.Uint32(secret[:])}
	s.server.register(s)
	s.client.Admit(s.key, parameters)
	return true, nil
}

// identify finds out who the client is. It is the one place for TLS, which the handshake
// declines, and for authentication, which belongs after the handshake: everything else
// trusts the user that this returns, and nothing reaches the engine before.
func (s *session) identify() (*wire.Startup, error) {
	return s.client.Handshake()
}

// connect opens the client's engine connection, and returns the parameters that it reports.
func (s *session) connect(ctx context.Context, startup *wire.Startup) (map[string]string, error) {
	engine, err := s.server.gateway.Engine(ctx)
	if err != nil {
		return nil, sqlerr.From(err)
	}
	conn, err := engine.Connect(ctx, startup.User, startup.Settings)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return nil, &sqlerr.Error{Code: e.Code, Message: e.Message, Detail: e.Detail, Hint: e.Hint}
	}
	if err != nil {
		return nil, sqlerr.From(err)
	}
	raw, err := conn.Hijack()
	if err != nil {
		_ = conn.Close(ctx)
		return nil, sqlerr.From(err)
	}
	s.engine = &backend{conn: conn, socket: raw.Conn, life: s.life, replies: make(chan reply, readAhead)}
	go s.engine.read(s.client.Interrupt, s.end)
	return raw.ParameterStatuses, nil
}
