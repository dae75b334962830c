package postgres

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Explain returns an error of the driver as a client may see it: it
// names this database, and holds neither its address nor a credential.
func (db *DB) Explain(ctx context.Context, err error) error { return db.failure(ctx, err) }

// failure reports a lost or refused connection under a code of class HV.
// The server's own code would tell a client that its connection to the gateway is at fault.
func (db *DB) failure(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		if !db.engine && errors.Is(context.Cause(ctx), context.DeadlineExceeded) {
			return source.Interrupted(ctx, db.name)
		}
		if cause, ok := errors.AsType[*sqlerr.Error](context.Cause(ctx)); ok {
			return cause
		}
		return sqlerr.From(ctx.Err())
	}
	if known, ok := errors.AsType[*sqlerr.Error](err); ok {
		return known
	}
	if _, ok := errors.AsType[*pgproto3.ExceededMaxBodyLenErr](err); ok {
		named := *ErrRowTooLong
		named.Message = db.label + ": " + named.Message
		return &named
	}
	if refusal := db.exhausted(err); refusal != nil {
		return refusal
	}
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok || errors.Is(err, errPoolClosed) {
		return sqlerr.New(sqlerr.FDWUnableToConnect, "cannot connect to %s: %s", db.label, reason(err))
	}
	if lost(err) {
		return sqlerr.New(sqlerr.FDWError, "lost the connection to %s: %s", db.label, reason(err))
	}
	server, _ := errors.AsType[*pgconn.PgError](err)
	e := &sqlerr.Error{Code: server.Code, Message: server.Message, Detail: server.Detail, Hint: server.Hint, Position: int(server.Position)}
	// Division by zero and the like are faults of the statement, and read the same wherever it runs.
	if !db.engine && !strings.HasPrefix(e.Code, "21") && !strings.HasPrefix(e.Code, "22") {
		e.Message = fmt.Sprintf("%s: %s", db.label, e.Message)
	}
	return e
}

// exhausted returns the error of a query that has waited in vain for a connection, or else nil.
func (db *DB) exhausted(err error) error {
	const limits = "The limits are source_connections and queue_time, under limits in the gateway's configuration, or pool_max_conns in the URL."
	size, share := db.pool.gate.Size()
	switch {
	case errors.Is(err, budget.ErrShare):
		return sqlerr.New(sqlerr.FDWUnableToConnect, "%s: the user holds %d of its %d connections, and may have no more", db.label, share, size).
			WithHint("Close some cursors. %s", limits)
	case errors.Is(err, budget.ErrFull):
		return sqlerr.New(sqlerr.FDWUnableToConnect, "%s: all of its %d connections are in use", db.label, size).WithHint("Close some cursors. %s", limits)
	case errors.Is(err, errServerFull):
		return sqlerr.New(sqlerr.FDWUnableToConnect, "%s: %v", db.label, err).WithHint("Close some cursors, or raise max_connections on the server.")
	}
	return nil
}

// lost reports whether err ends the connection, and not just the statement.
func lost(err error) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return !ok || server.SeverityUnlocalized != "ERROR"
}

// reason picks the cause out of an error whose text may name the user and the host.
func reason(err error) string {
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		if strings.HasPrefix(server.Code, "28") {
			return "the server refused the user name or password (SQLSTATE " + server.Code + ")"
		}
		return server.Message
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "its host name cannot be resolved"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		if errno == syscall.ENOENT {
			return "no server listens on its socket"
		}
		return errno.Error()
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return "the server did not answer in time"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return "the server closed the connection"
	}
	return innermost(err).Error()
}

func innermost(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && len(joined.Unwrap()) > 0 {
		return innermost(joined.Unwrap()[0])
	}
	if inner := errors.Unwrap(err); inner != nil {
		return innermost(inner)
	}
	return err
}

func hasCode(err error, code string) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return ok && server.Code == code
}
