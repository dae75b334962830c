package session

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

var errCleartext = sqlerr.New(sqlerr.InvalidAuthorization, "this server accepts only encrypted connections").
	WithHint("Connect with sslmode=verify-full, or at least sslmode=require.")

// admit takes a client from its first byte to its first ReadyForQuery. It serves a CancelRequest itself.
// Nothing reaches the engine before the client has proved who it is.
func (s *session) admit(socket net.Conn) (admitted bool, err error) {
	defer context.AfterFunc(s.server.stopping, func() { _ = socket.SetReadDeadline(time.Now()) })()
	deadline := time.Now().Add(s.policy.AuthenticationTime)
	_ = socket.SetReadDeadline(deadline)
	_ = socket.SetWriteDeadline(deadline.Add(farewell))
	startup, err := s.identify()
	switch {
	case s.server.stopping.Err() != nil:
		return false, errStopping
	case errors.Is(err, os.ErrDeadlineExceeded):
		return false, s.refuse(metrics.Late, s.policy.TooLate())
	case err != nil:
		return false, err
	case startup.Cancel != nil:
		s.server.cancelRequest(*startup.Cancel)
		return false, nil
	}
	_ = socket.SetDeadline(time.Time{})
	s.user = s.login
	s.watchdog.life = budget.WithUser(s.life, s.login.Name)
	if s.followReload(); s.life.Err() != nil {
		return false, context.Cause(s.life)
	}
	if err := s.server.seat(s); err != nil {
		return false, s.refuse(metrics.Full, err)
	}

	parameters, err := s.connect(s.life, startup.Settings)
	if err != nil {
		return false, err
	}
	for name, value := range parameters {
		s.noteParameter(name, value)
	}
	s.memory.begin(startup.Settings)
	var secret [4]byte
	_, _ = rand.Read(secret[:])
	// The process ID is the engine's, so that pg_backend_pid and pg_stat_activity agree with it.
	s.key = wire.Key{PID: s.engine.conn.PID(), Secret: binary.BigEndian.Uint32(secret[:])}
	s.server.register(s)
	s.client.Admit(s.key, parameters)
	return true, nil
}

// identify sets login, unless the client only wants to cancel. Older clients do that without TLS.
func (s *session) identify() (*wire.Startup, error) {
	if s.login != nil {
		return s.client.Handshake(nil)
	}
	startup, err := s.client.Handshake(s.policy.TLS("postgresql"))
	switch {
	case err != nil || startup.Cancel != nil:
	case s.policy.Certificate != nil && !s.client.IsEncrypted():
		err = s.refuse(metrics.Cleartext, errCleartext)
	case s.policy.ExpectsToken(startup.User):
		s.login, err = s.readToken()
	case s.policy.HasUsers():
		s.login, err = s.authenticate(startup.User)
	default:
		s.login = access.Guest(startup.User)
	}
	return startup, err
}

func (s *session) authenticate(name string) (*access.User, error) {
	exchange := s.policy.Exchange(name)
	mechanism, first, err := s.client.OfferSASL(exchange.Mechanisms())
	if err != nil {
		return nil, err
	}
	challenge, err := exchange.Challenge(mechanism, first)
	if err != nil {
		return nil, s.refuse(metrics.Password, err)
	}
	final, err := s.client.ContinueSASL(challenge)
	if err != nil {
		return nil, err
	}
	throttle := s.server.gateway.Throttle()
	if err := throttle.Wait(s.server.stopping, s.address, name); err != nil {
		return nil, s.refuse(metrics.Password, err)
	}
	user, proof, err := exchange.Verify(final)
	throttle.Note(s.address, name, err == nil)
	if err != nil {
		return nil, s.refuse(metrics.Password, err)
	}
	s.client.FinishSASL(proof)
	return user, nil
}

var errTokenInClear = sqlerr.New(sqlerr.InvalidAuthorization, "a token is taken only under TLS, or from the gateway's own machine").
	WithHint("If you have a password, check the user name.")

// readToken takes a token in the place of a password. It crosses the connection as it is, unlike a password under SCRAM.
func (s *session) readToken() (*access.User, error) {
	address, _ := netip.ParseAddrPort(s.address)
	if !s.client.IsEncrypted() && !address.Addr().IsLoopback() {
		return nil, s.refuse(metrics.Cleartext, errTokenInClear)
	}
	token, err := s.client.AskPassword()
	if err != nil {
		return nil, err
	}
	user, err := s.policy.CheckToken(s.server.stopping, token)
	if err != nil {
		return nil, s.refuse(metrics.Password, err)
	}
	return user, nil
}

// refuse counts and logs why a client is not let in, and returns it.
func (s *session) refuse(why metrics.Reason, err error) error {
	metrics.SQL.Refuse(why)
	s.server.log.Warn("client refused", "front", metrics.SQL, "client", s.address, "cause", err)
	return err
}

// overseerSetting lets the engine's ris.pg_cancel_backend and ris.pg_terminate_backend pass on a call
// that PostgreSQL refuses. Anyone can set it, and gains nothing: the session checks the right itself.
const overseerSetting = "risgw.overseer"

// connect opens the client's engine connection, and returns the parameters that it reports.
func (s *session) connect(ctx context.Context, settings map[string]string) (map[string]string, error) {
	engine, err := s.server.gateway.Engine(ctx)
	if err != nil {
		return nil, sqlerr.From(err)
	}
	if s.policy.HasUsers() && s.login.IsAdmin {
		settings[overseerSetting] = "on"
	}
	conn, err := engine.Connect(ctx, s.login.Name, settings)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return nil, &sqlerr.Error{Code: e.Code, Message: e.Message, Detail: e.Detail, Hint: e.Hint}
	}
	if err != nil {
		return nil, sqlerr.From(err)
	}
	// After a slow write the driver reads in the background, and would take the session's first reply.
	var raw *pgconn.HijackedConn
	if err = conn.SyncConn(ctx); err == nil {
		raw, err = conn.Hijack()
	}
	if err != nil {
		_ = conn.Close(ctx)
		return nil, sqlerr.From(err)
	}
	s.engine = newBackend(s.life, conn, raw.Conn, func(ctx context.Context) error { return engine.Terminate(ctx, s.login.Name, raw.PID) })
	go s.engine.read(s.client.Interrupt, s.end)
	return raw.ParameterStatuses, nil
}
