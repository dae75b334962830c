package engine

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/embedded/pgserver"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	database    = "ris"
	ownerRole   = "risgw_owner"
	stagingRole = "risgw_staging"

	// recoveryTime bounds the wait for a server that is recovering from a crash.
	recoveryTime = 30 * time.Second

	usualClients, mostClients = 500, 10_000
	// ownConnections is the room that is left for the gateway's own joins when all clients are connected.
	ownConnections = 100
	// locks is the size of the lock table, enough to change thousands of virtual tables in one step.
	locks = 256_000
)

func privateSettings(clients int) []string {
	connections := min(clients, mostClients) + ownConnections
	return []string{
		fmt.Sprint("max_connections=", connections), fmt.Sprint("max_locks_per_transaction=", max(locks/connections, 64)),
		"max_pred_locks_per_transaction=10", // the least, as no table that clients can write takes any
		"work_mem=32MB", "temp_buffers=64MB",
		"autovacuum_naptime=10s", // catalog queries need statistics soon after a large Publish
	}
}

// private is an engine that the gateway runs itself.
type private struct {
	server *pgserver.Server

	mu       sync.Mutex
	prepared bool // the running server has its database, roles and tables
}

func (e *Engine) startPrivate(ctx context.Context, opts Options) error {
	settings := append(privateSettings(cmp.Or(opts.Clients, usualClients)), fmt.Sprint("temp_file_limit=", opts.tempFileLimit()))
	server, err := pgserver.Start(ctx, pgserver.Options{Superuser: ownerRole, Settings: settings, ProcessBytes: opts.ProcessBytes, Progress: opts.Progress})
	if err != nil {
		return err
	}
	e.private = &private{server: server}
	if e.owner, err = ownerConfig(server.URL(ownerRole, database)); err != nil {
		return err
	}
	if e.db, err = postgres.OpenEngine(server.URL(stagingRole, database), e.awaitRecovery); err != nil {
		return err
	}
	return e.revive(ctx)
}

// revive restarts a private engine that has died, and gives it back its tables.
func (e *Engine) revive(ctx context.Context) error {
	p := e.private
	if p == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.server.Running() {
		p.prepared = false
		if err := p.server.Revive(ctx); err != nil {
			return sqlerr.New(sqlerr.FDWUnableToConnect, "cannot restart the engine: %v", err)
		}
		metrics.EngineRestarted()
		e.log.Warn("the engine had died and was restarted")
	}
	if p.prepared {
		return nil
	}
	if err := e.preparePrivate(ctx); err != nil {
		return e.db.Explain(ctx, err)
	}
	p.prepared = true
	return nil
}

// awaitRecovery returns once the server accepts connections. After
// the crash of one backend, PostgreSQL refuses them for a moment.
func (e *Engine) awaitRecovery(ctx context.Context) error {
	for deadline := time.Now().Add(recoveryTime); ; time.Sleep(20 * time.Millisecond) {
		if err := e.revive(ctx); err != nil {
			return err
		}
		err := e.asOwner(ctx, func(*pgconn.PgConn) error { return nil })
		if err == nil || ctx.Err() != nil || hasCode(err, pgerrcode.TooManyConnections) || time.Now().After(deadline) {
			return err
		}
	}
}

// preparePrivate may find any part of its work done, after a restart.
func (e *Engine) preparePrivate(ctx context.Context) error {
	config := e.owner.Copy()
	config.Database = "template1"
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	err = exec(ctx, conn, "CREATE ROLE "+stagingRole+" LOGIN; ALTER DATABASE postgres RENAME TO "+database)
	if err != nil && !hasCode(err, pgerrcode.DuplicateObject) {
		return err
	}
	if err := e.asOwner(ctx, func(conn *pgconn.PgConn) error { return exec(ctx, conn, setupScript+lockdownScript) }); err != nil {
		return err
	}
	e.publishing.Lock()
	defer e.publishing.Unlock()
	return e.publish(ctx, e.published)
}
