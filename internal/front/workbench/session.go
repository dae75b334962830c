package workbench

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// farewell is how long a session has to take a CancelRequest or a Terminate.
const farewell = 2 * time.Second

// inSession calls use with a new session of the request's user. When the request ends early, as it does
// when the page cancels, the statement is cancelled the way that any client would do it.
func (wb *workbench) inSession(r *http.Request, onNotice func(error), use func(context.Context, *pgconn.PgConn) error) error {
	cfg, err := pgconn.ParseConfig("host=workbench dbname=ris sslmode=disable target_session_attrs=any")
	if err != nil {
		return err
	}
	// These replace what ParseConfig has taken from the process's environment.
	cfg.User, cfg.Password = cmp.Or(wb.User(r), "ris"), ""
	cfg.RuntimeParams = map[string]string{"application_name": "workbench", "client_encoding": "UTF8", "TimeZone": "UTC", "DateStyle": "ISO"}
	cfg.LookupFunc = func(_ context.Context, host string) ([]string, error) { return []string{host}, nil }
	cfg.DialFunc = func(context.Context, string, string) (net.Conn, error) { return wb.Dial(r) }
	if onNotice != nil {
		cfg.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { onNotice((*pgconn.PgError)(n)) }
	}
	conn, err := pgconn.ConnectConfig(r.Context(), cfg)
	if err != nil {
		return err
	}
	// If the context ends during a call, pgconn sends the CancelRequest and closes the connection.
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), farewell)
		defer cancel()
		_ = conn.Close(ctx)
	}()
	return use(r.Context(), conn)
}
