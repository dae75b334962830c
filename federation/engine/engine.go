// Package engine runs the PostgreSQL that holds no source data of its own.
//
// The engine answers clients' catalog queries from empty copies of the virtual tables,
// keeps each client's settings and temporary tables, and joins rows that no source can.
// Clients connect as unprivileged roles; staged rows live on the gateway's own connections.
package engine

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
)

// Options say which engine to use.
type Options struct {
	URL      string // empty for a private engine
	Clients  int    // how many a private engine must have room for; 0 for a few hundred
	Log      *slog.Logger
	Progress io.Writer // where a download of PostgreSQL shows its progress

	// TempFileBytes bounds the temporary files of one process, where the gateway is a superuser, and
	// ProcessBytes the memory of one process of a private engine. 0 is no limit.
	TempFileBytes, ProcessBytes int64
}

// tempFileLimit returns the value of PostgreSQL's setting, in kB.
func (o Options) tempFileLimit() int64 { return cmp.Or(o.TempFileBytes>>10, -1) }

// Engine is a running engine. It is safe for concurrent use.
type Engine struct {
	log     *slog.Logger
	private *private // nil for an engine at a URL
	owner   *pgconn.Config
	db      *postgres.DB
	roles   roles

	publishing        sync.Mutex
	published         []Table
	withholdsCounters bool

	copy copySlot
}

// Start starts a private engine, or prepares the database at the URL.
func Start(ctx context.Context, opts Options) (*Engine, error) {
	e := &Engine{copy: copySlot{building: make(chan struct{}, 1)}, log: cmp.Or(opts.Log, slog.New(slog.DiscardHandler))}
	var err error
	if opts.URL == "" {
		err = e.startPrivate(ctx, opts)
	} else {
		err = e.adopt(ctx, opts)
	}
	if err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

// Close stops a private engine and removes its files.
func (e *Engine) Close() {
	if e.db != nil {
		e.db.Close()
	}
	if e.private != nil {
		e.private.server.Close()
	}
}

// DB returns the gateway's own connections, on which staged rows are joined.
// Its default collation sorts by code point and changes case as Unicode says.
func (e *Engine) DB() *postgres.DB { return e.db }

// yielding starts a transaction that competes with clients for locks. They queue behind a statement
// that waits for one, so it must give up soon. Other work waits: a busy server's own locks, such as
// autovacuum's on a growing catalog, can outlast this limit.
const yielding = "SET LOCAL lock_timeout = '100ms';"

// asOwner calls use with a connection of the role that owns the virtual tables.
func (e *Engine) asOwner(ctx context.Context, use func(*pgconn.PgConn) error) error {
	conn, err := pgconn.ConnectConfig(ctx, e.owner)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	err = exec(ctx, conn, `SET search_path = pg_catalog; SET standard_conforming_strings = on;
		SET client_min_messages = error; SET lock_timeout = '15s'; SET max_parallel_maintenance_workers = 0`)
	if err != nil {
		return err
	}
	return use(conn)
}

func ownerConfig(url string) (*pgconn.Config, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, errors.New("the URL of the engine is not valid") // the driver's message quotes it
	}
	config.RuntimeParams = map[string]string{"client_encoding": "UTF8", "application_name": "risgw"}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 10*time.Second)
	return config, nil
}

func exec(ctx context.Context, conn *pgconn.PgConn, script string) error {
	return conn.Exec(ctx, script).Close()
}

func query(ctx context.Context, conn *pgconn.PgConn, sql string) ([][][]byte, error) {
	result := conn.ExecParams(ctx, sql, nil, nil, nil, nil).Read()
	return result.Rows, result.Err
}

func hasCode(err error, codes ...string) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, server.Code)
}
