// Package postgres reads from PostgreSQL: it describes mapping bodies and runs generated SQL.
//
// Every statement runs in a read-only transaction, and no error holds a credential.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const connectTimeout = 10 * time.Second

// DB is a pool of connections to one database. It implements source.Source.
type DB struct {
	*database
	watch *watch // nil unless Watch has made it
}

// database is what a DB shares with those that Watch makes of it.
type database struct {
	label  string // how messages name the database
	name   string // in metrics too
	engine bool
	revive func(context.Context) error
	config *pgx.ConnConfig
	pool   *pool

	probeTime time.Duration

	defaults atomic.Pointer[settings] // those of the first connection
	traits   atomic.Pointer[Traits]
	watches  atomic.Int64 // made so far
}

// Open prepares a read-only pool for a source. It does not connect.
func Open(name, url string) (*DB, error) {
	return open(fmt.Sprintf("source %q", name), name, url)
}

// OpenEngine prepares a pool whose queries may have Staged tables.
// When a connection cannot be made, it calls revive and tries once more.
func OpenEngine(url string, revive func(context.Context) error) (*DB, error) {
	db, err := open("the engine", string(metrics.Engine), url)
	if err != nil {
		return nil, err
	}
	db.engine, db.revive = true, revive
	return db, nil
}

func open(label, name, url string) (*DB, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The driver's message quotes the URL.
		if missing, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, sqlerr.New(sqlerr.InvalidParameterValue, "the URL of %s names a file that cannot be read: %v", label, missing)
		}
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "the URL of %s is not a valid PostgreSQL URL", label).
			WithHint("Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.")
	}
	limit := 0
	if text, ok := config.RuntimeParams["pool_max_conns"]; ok {
		delete(config.RuntimeParams, "pool_max_conns")
		if limit, err = strconv.Atoi(text); err != nil || limit < 1 {
			return nil, sqlerr.New(sqlerr.InvalidParameterValue, "pool_max_conns in the URL of %s is not a positive number", label)
		}
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "risgw"
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	db := &DB{database: &database{label: label, name: name, config: config, probeTime: max(probeTime, config.ConnectTimeout)}}
	db.pool = newPool(db.dial, db.probe, limit)
	return db, nil
}

// LimitPool sets the most connections, unless the URL does, and how long a query waits for one.
// A size of 0 stands for half of what the server allows.
func (db *DB) LimitPool(size int, patience time.Duration) { db.pool.configure(size, patience) }

// Close implements source.Source. Streams that are open run to their end.
func (db *DB) Close() { db.pool.close() }

// borrow calls use in a read-only transaction on a connection of its own, under the source's own search
// path. Nothing outlasts the transaction, and no statement has a name, so it may go through a pooler.
// What use returns is passed on as it is; db.failure makes a driver's error fit for a client.
func (db *DB) borrow(ctx context.Context, use func(*pgx.Conn) error) error {
	config := db.config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeDescribeExec
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return db.failure(ctx, err)
	}
	defer conn.Close(ctx)
	const setup = "SET LOCAL search_path TO DEFAULT; SET LOCAL idle_in_transaction_session_timeout = 0"
	if _, err := conn.Exec(ctx, beginLocal+setup); err != nil {
		return db.failure(ctx, err)
	}
	err = use(conn)
	_, _ = conn.Exec(ctx, "ROLLBACK") // Closing would do as well, but cost a pooler its connection.
	return err
}
