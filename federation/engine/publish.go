package engine

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

const retryPause = 200 * time.Millisecond

// lockPatience is how long Publish tries for a table that a client's transaction has locked.
// It counts from the end of the last try that found less to do, since the work itself may take longer.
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
	var deadline time.Time
	inSteps, fewest := false, math.MaxInt
	for {
		left := fewest
		err := e.asOwner(ctx, func(conn *pgconn.PgConn) error {
			c, err := findChanges(ctx, conn, tables)
			if err != nil {
				return err
			}
			left = len(c.drops) + len(c.creates) + len(c.links)
			if inSteps = inSteps || c.first && len(c.creates) > batchSize; inSteps {
				return e.applyInSteps(ctx, conn, c)
			}
			// The drops come first, so that a locked table is met before any work is done.
			return exec(ctx, conn, yielding+strings.Join(c.drops, "")+newCreator(c.creates).script(c.creates)+linkScript(c.links)+dropPatterns)
		})
		if left < fewest {
			fewest, deadline = left, time.Now().Add(lockPatience)
		}
		switch {
		case hasCode(err, pgerrcode.OutOfMemory) && !inSteps:
			inSteps = true
		case !hasCode(err, pgerrcode.LockNotAvailable, pgerrcode.DeadlockDetected):
			return err
		case time.Now().After(deadline):
			return sqlerr.New(pgerrcode.LockNotAvailable, "cannot change the virtual tables: a client's open transaction holds a lock on one").
				WithHint("End that transaction and reload again.")
		default:
			time.Sleep(retryPause)
		}
	}
}
