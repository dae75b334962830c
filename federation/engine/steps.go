package engine

import (
	"context"
	"runtime"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"
)

const (
	// batchSize tables take few locks, and their commit does not overflow the queue by which
	// PostgreSQL tells other connections of changes, which would cost those all their caches.
	batchSize  = 25
	maxWorkers = 4
)

// A job is some transactions on a worker's connection, which has a creator of its own.
type job func(context.Context, *pgconn.PgConn, *creator) error

// applyInSteps makes the changes in small transactions, on several connections.
func (e *Engine) applyInSteps(ctx context.Context, conn *pgconn.PgConn, c *changes) error {
	for batch := range slices.Chunk(c.drops, batchSize) {
		if err := exec(ctx, conn, yielding+strings.Join(batch, "")); err != nil {
			return err
		}
	}
	isLinked := map[string]bool{}
	for _, l := range c.links {
		isLinked[l.table], isLinked[l.parent] = true, true
	}
	var long, linked, rest []*definition
	for _, d := range c.creates {
		switch {
		case len(d.table.Name) >= longestName || strings.HasPrefix(d.table.Name, "_"):
			long = append(long, d)
		case isLinked[d.name]:
			linked = append(linked, d)
		default:
			rest = append(rest, d)
		}
	}
	// The array types of long names are named by trial, which is safe only in turn.
	if err := e.work(ctx, c, 1, creations(long)); err != nil {
		return err
	}
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	if err := e.work(ctx, c, workers, creations(linked)); err != nil {
		return err
	}
	// Foreign keys lock their parents, so one worker adds them all while the others go on.
	return e.work(ctx, c, workers, append([]job{linking(c.links)}, creations(rest)...))
}

func creations(tables []*definition) []job {
	var jobs []job
	for batch := range slices.Chunk(tables, batchSize) {
		jobs = append(jobs, func(ctx context.Context, conn *pgconn.PgConn, c *creator) error {
			return exec(ctx, conn, c.script(batch))
		})
	}
	return jobs
}

func linking(links []link) job {
	return func(ctx context.Context, conn *pgconn.PgConn, _ *creator) error {
		for batch := range slices.Chunk(links, batchSize) {
			if err := exec(ctx, conn, yielding+linkScript(batch)); err != nil {
				return err
			}
		}
		return nil
	}
}

// work starts the jobs in their order. A worker keeps its connection, whose caches are then warm.
func (e *Engine) work(ctx context.Context, c *changes, workers int, jobs []job) error {
	queue := make(chan job, len(jobs))
	for _, j := range jobs {
		queue <- j
	}
	close(queue)
	group, ctx := errgroup.WithContext(ctx)
	for range min(workers, len(jobs)) {
		group.Go(func() error {
			return e.asOwner(ctx, func(conn *pgconn.PgConn) error {
				creator := newCreator(c.creates)
				for j := range queue {
					if err := j(ctx, conn, creator); err != nil {
						return err
					}
				}
				return exec(ctx, conn, dropPatterns)
			})
		})
	}
	return group.Wait()
}
