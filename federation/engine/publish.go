package engine

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/internal/sqlerr"
)

const (
	// batchSize tables take few enough locks for a server with default settings.
	batchSize  = 200
	maxWorkers = 4
	retryPause = 200 * time.Millisecond
)

// lockPatience is how long Publish tries for a table that a client's transaction has locked.
var lockPatience = 15 * time.Second

// Publish makes the engine's virtual tables exactly these, in one step. It leaves alone those that
// have not changed. Only the first tables, which no client can be using yet, and a change that
// needs more locks than the server has, are made in several steps.
func (e *Engine) Publish(ctx context.Context, tables []Table) error {
	if err := e.revive(ctx); err != nil {
		return err
	}
	e.publishing.Lock()
	defer e.publishing.Unlock()
	if err := e.publish(ctx, tables); err != nil {
		return e.db.Explain(ctx, err)
	}
	e.published = slices.Clone(tables)
	return nil
}

func (e *Engine) publish(ctx context.Context, tables []Table) error {
	deadline, inSteps := time.Now().Add(lockPatience), false
	for {
		err := e.asOwner(ctx, func(conn *pgconn.PgConn) error {
			c, err := findChanges(ctx, conn, tables)
			if err != nil {
				return err
			}
			if inSteps || c.first && len(c.creates) > batchSize {
				return e.applyInSteps(ctx, conn, c)
			}
			// The drops come first, so that a locked table is met before any work is done.
			return exec(ctx, conn, strings.Join(c.drops, "")+createScript(c.creates)+strings.Join(c.links, ""))
		})
		switch {
		case hasCode(err, outOfSharedMemory) && !inSteps:
			inSteps = true
		case !hasCode(err, lockNotAvailable, deadlockDetected):
			return err
		case time.Now().After(deadline):
			return sqlerr.New(lockNotAvailable, "cannot change the virtual tables: a client's open transaction holds a lock on one").
				WithHint("End that transaction and reload again.")
		default:
			time.Sleep(retryPause)
		}
	}
}

func (e *Engine) applyInSteps(ctx context.Context, conn *pgconn.PgConn, c *changes) error {
	if err := execInBatches(ctx, conn, c.drops); err != nil {
		return err
	}
	// The array types of long names are named by trial, which is safe only in turn.
	var short, long []*definition
	for _, d := range c.creates {
		if len(d.table.Name) < longestName && !strings.HasPrefix(d.table.Name, "_") {
			short = append(short, d)
		} else {
			long = append(long, d)
		}
	}
	if err := e.create(ctx, short, min(runtime.GOMAXPROCS(0), maxWorkers)); err != nil {
		return err
	}
	if err := e.create(ctx, long, 1); err != nil {
		return err
	}
	return execInBatches(ctx, conn, c.links)
}

func (e *Engine) create(ctx context.Context, tables []*definition, workers int) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for batch := range slices.Chunk(tables, batchSize) {
		group.Go(func() error {
			return e.asOwner(ctx, func(conn *pgconn.PgConn) error { return exec(ctx, conn, createScript(batch)) })
		})
	}
	return group.Wait()
}

func execInBatches(ctx context.Context, conn *pgconn.PgConn, statements []string) error {
	for batch := range slices.Chunk(statements, batchSize) {
		if err := exec(ctx, conn, strings.Join(batch, "")); err != nil {
			return err
		}
	}
	return nil
}
