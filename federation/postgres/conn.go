package postgres

import (
	"bufio"
	"context"
	"io"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/puddle/v2"

	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// oldestVersion is the first that prints floats in their shortest exact form.
	oldestVersion = 120000
	bufferSize    = 64 << 10
	cancelTimeout = 2 * time.Second
)

// MaxRow is the most bytes in a row, which is held in memory whole.
const MaxRow = 256 << 20

// ErrRowTooLong is the error for a longer one.
var ErrRowTooLong = sqlerr.New(sqlerr.ProgramLimitExceeded, "a row of the result is larger than %d MiB", MaxRow>>20).
	WithHint("Return the data in several rows.")

// conn is a connection that is set up for queries. The driver makes it; after
// that its messages are exchanged directly, which costs no allocation for a row.
type conn struct {
	pg         *pgconn.PgConn
	wire       *pgproto3.Frontend
	settings   settings // those in force between queries
	statements *statementCache
	idleSince  time.Time // zero until it has served a query
	isBloated  bool      // the server has needed much memory for it
	silence    silence

	// These are set while the pool lends it.
	resource *puddle.Resource[*conn]
	loan     budget.Loan

	serverConnections int // the server's max_connections

	pooled     bool   // its transactions may run in sessions that others share
	localSetup string // what each of them then begins with
}

func (db *DB) dial(ctx context.Context) (*conn, error) {
	c := &conn{statements: newStatementCache()}
	config := db.config.Config.Copy()
	config.BuildFrontend = func(r io.Reader, w io.Writer) *pgproto3.Frontend {
		socket := watchedSocket{r, w, &c.silence}
		return pgproto3.NewFrontend(bufio.NewReaderSize(socket, bufferSize), socket)
	}
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err != nil && db.revive != nil && ctx.Err() == nil {
		if err := db.revive(ctx); err != nil {
			return nil, err
		}
		pg, err = pgconn.ConnectConfig(ctx, config)
	}
	if err != nil {
		return nil, err
	}
	c.pg, c.wire = pg, pg.Frontend()
	c.wire.SetMaxBodyLen(MaxRow)
	if err := db.setUp(ctx, c); err != nil {
		c.close()
		return nil, err
	}
	defaults := c.settings
	db.defaults.CompareAndSwap(nil, &defaults)
	return c, nil
}

// setUp changes nothing in the server's session before it knows that no other application shares it.
func (db *DB) setUp(ctx context.Context, c *conn) error {
	results, err := c.pg.Exec(ctx, beginLocal+surveyQuery+"; ROLLBACK").ReadAll()
	if err != nil {
		return err
	}
	row := results[len(results)-2].Rows[0]
	for i := range c.settings {
		c.settings[i] = string(row[i])
	}
	if version, _ := strconv.Atoi(string(row[len(c.settings)])); version < oldestVersion {
		return sqlerr.New(sqlerr.FeatureNotSupported, "%s is PostgreSQL %s, and %d or later is needed",
			db.label, c.pg.ParameterStatus("server_version"), oldestVersion/10000)
	}
	c.serverConnections, _ = strconv.Atoi(string(row[len(c.settings)+2]))
	c.pooled = c.isPooled(string(row[len(c.settings)+1]))
	if c.pooled {
		// The statements of one message share a transaction, which LOCAL does not outlast.
		checksClient, err := c.try(ctx, "SET LOCAL "+checkClient+"; SELECT")
		c.localSetup = localSetup(checksClient)
		return err
	}
	if err := c.pg.Exec(ctx, sessionSetup).Close(); err != nil {
		return err
	}
	if _, err := c.try(ctx, "SET "+checkClient); err != nil || db.engine {
		return err
	}
	_, err = c.pg.Prepare(ctx, guardName, plainGuard, nil)
	return err
}

// try runs a script that the server may refuse.
func (c *conn) try(ctx context.Context, script string) (accepted bool, err error) {
	err = c.pg.Exec(ctx, script).Close()
	if err != nil && lost(err) {
		return false, err
	}
	return err == nil, nil
}

// queue adds an unnamed statement that returns no rows to what will be sent.
func (c *conn) queue(sql string, params ...[]byte) {
	c.wire.SendParse(&pgproto3.Parse{Query: sql})
	c.wire.SendBind(&pgproto3.Bind{Parameters: params})
	c.wire.SendExecute(&pgproto3.Execute{})
}

// receive returns the next message, or the server's error.
func (c *conn) receive() (pgproto3.BackendMessage, error) {
	message, err := c.wire.Receive()
	if failure, ok := message.(*pgproto3.ErrorResponse); ok {
		return nil, pgconn.ErrorResponseToPgError(failure)
	}
	return message, err
}

// awaitReady skips to the next ReadyForQuery or error.
func (c *conn) awaitReady() error {
	for {
		message, err := c.receive()
		if _, ready := message.(*pgproto3.ReadyForQuery); ready || err != nil {
			return err
		}
	}
}

// exec sends what is queued and a script, and waits for the end.
func (c *conn) exec(script string) error {
	c.wire.SendQuery(&pgproto3.Query{String: script})
	if err := c.wire.Flush(); err != nil {
		return err
	}
	return c.awaitReady()
}

// close ends a connection that is idle.
func (c *conn) close() { _ = c.pg.Close(context.Background()) }

// abort ends a connection in any state, even while another goroutine uses it. Closing
// the socket stops a server that waits to write; the request stops one that computes.
func (c *conn) abort() {
	_ = c.pg.Conn().SetDeadline(time.Now())
	if c.pooled { // A pooler passes a request on only while its client is connected.
		defer c.pg.Conn().Close()
	} else {
		_ = c.pg.Conn().Close()
	}
	ctx, cancel := context.WithTimeout(context.Background(), cancelTimeout)
	defer cancel()
	_ = c.pg.CancelRequest(ctx)
}
