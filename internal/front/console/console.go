// Package console answers someone who explores the data: a person in the workbench, or an agent over MCP.
//
// Every statement, SPARQL included, runs in a PostgreSQL session of the client's user, so it meets the guards,
// limits and audit that any client's does. Descriptions of what is loaded read no source, and come from the
// system as that user sees it.
package console

import (
	"cmp"
	"context"
	"errors"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Dialer returns the client's end of a connection to the PostgreSQL front, on which a user is let in without a password.
type Dialer func(user *access.User, address string) (net.Conn, error)

// Client is a user who has been let in.
type Client struct {
	Gateway *gateway.Gateway
	Dial    Dialer
	User    *access.User
	// Address and Application appear in ris.activity.
	Address, Application string
}

// System returns what is loaded, as the user sees it.
func (c Client) System() (*gateway.System, error) { return c.Gateway.SystemFor(c.User) }

// farewell is how long a session has to take a CancelRequest or a Terminate.
const farewell = 2 * time.Second

// inSession calls use with a new session. When ctx ends early, the statement is cancelled
// the way that any client would do it, and the error is the cause of that.
func (c Client) inSession(ctx context.Context, onNotice func(error), use func(*pgconn.PgConn) error) error {
	conn, err := c.connect(ctx, onNotice)
	if err == nil {
		defer func() {
			closing, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
			defer cancel()
			_ = conn.Close(closing)
		}()
		err = use(conn)
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (c Client) connect(ctx context.Context, onNotice func(error)) (*pgconn.PgConn, error) {
	cfg, err := pgconn.ParseConfig("host=console dbname=ris sslmode=disable target_session_attrs=any")
	if err != nil {
		return nil, err
	}
	// These replace what ParseConfig has taken from the process's environment.
	cfg.User, cfg.Password = cmp.Or(c.User.Name, "ris"), ""
	cfg.RuntimeParams = map[string]string{"application_name": c.Application, "client_encoding": "UTF8", "TimeZone": "UTC", "DateStyle": "ISO"}
	cfg.LookupFunc = func(_ context.Context, host string) ([]string, error) { return []string{host}, nil }
	cfg.DialFunc = func(context.Context, string, string) (net.Conn, error) { return c.Dial(c.User, c.Address) }
	if onNotice != nil {
		cfg.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { onNotice((*pgconn.PgError)(n)) }
	}
	return pgconn.ConnectConfig(ctx, cfg)
}

// Message is an error, a warning or a notice.
type Message struct {
	Severity string `json:"severity,omitempty"` // empty for an error
	Code     string `json:"code"`
	Text     string `json:"text"`
	Detail   string `json:"detail,omitempty"`
	Hint     string `json:"hint,omitempty"`
	Position int    `json:"position,omitempty"` // characters from 1 in the query's text
}

func (m *Message) Error() string { return m.Text }

// MessageOf returns any error as a Message.
func MessageOf(err error) *Message {
	if m, ok := errors.AsType[*Message](err); ok {
		return m
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		m := &Message{Code: e.Code, Text: e.Message, Detail: e.Detail, Hint: e.Hint, Position: int(e.Position)}
		if e.Severity != "ERROR" && e.Severity != "FATAL" {
			m.Severity = e.Severity
		}
		return m
	}
	e := sqlerr.From(err)
	return &Message{Severity: e.Severity, Code: e.Code, Text: e.Message, Detail: e.Detail, Hint: e.Hint, Position: e.Position}
}

// Refuse writes a statement that will not reach a session to the audit log, and returns the reason.
func (c Client) Refuse(ctx context.Context, q Query, reason error) error {
	_, record, err := c.Gateway.Begin(ctx, gateway.Statement{Front: metrics.HTTP, User: c.User, Client: c.Address, Text: q.Text})
	if err != nil {
		return err
	}
	_ = record.End(0, &sqlerr.Error{Code: MessageOf(reason).Code}) // which it returns
	return reason
}
