package postgres

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Query is one SELECT. Only pg_catalog is on its search path.
type Query struct {
	SQL           string
	Params        [][]byte
	ParamOIDs     []uint32
	ParamFormats  []int16
	ResultFormats []int16
	Settings      map[string]string // overrides of Traits.Settings for this query alone
	Staged        []Staged          // only on the engine
}

// Field describes a column of a result.
type Field struct {
	Name         string
	OID          uint32
	Size         int16
	TypeModifier int32
	Format       int16
}

// Query starts q and waits for its first row. Cancelling ctx, or closing the rows early,
// stops it on the server. Errors are *sqlerr.Error with the server's code, hint and position.
func (db *DB) Query(ctx context.Context, q Query) (*Rows, error) {
	began := time.Now()
	r, err := db.query(ctx, q)
	if err != nil || r.ended {
		metrics.Source(db.name).Query(ctx, began, 0, err)
	} else {
		r.began = began
	}
	return r, err
}

func (db *DB) query(ctx context.Context, q Query) (*Rows, error) {
	if len(q.Staged) > 0 && !db.engine {
		return nil, sqlerr.New(sqlerr.InternalError, "rows cannot be staged on %s, which is read-only", db.label)
	}
	q, err := q.WithinProtocol()
	if err != nil {
		return nil, err
	}
	// Each repeat uses up a stale connection or a stale statement, so the repeats end.
	for ctx.Err() == nil {
		c, err := db.pool.acquire(ctx)
		if err != nil {
			return nil, db.failure(ctx, err)
		}
		r := &Rows{db: db, ctx: ctx, conn: c}
		r.unwatch = context.AfterFunc(ctx, r.interrupt)
		if err = r.start(&q); err == nil {
			return r, nil
		}
		diedIdle := lost(err) && !r.accepted && !c.idleSince.IsZero()
		isFrozen := c.silence.isFrozen.Load()
		r.fail(err)
		switch {
		case isFrozen:
			db.pool.flush()
			return nil, r.err
		case diedIdle && ctx.Err() == nil:
			db.pool.flush()
		case errors.Is(err, sqlerr.ErrStale), r.unchecked != nil && !lost(err) && db.hasChanged(ctx, r.unchecked):
			return nil, db.stale(ctx)
		case !r.cached || !columnsChanged(err):
			return nil, r.err
		}
	}
	return nil, db.failure(ctx, ctx.Err())
}

func columnsChanged(err error) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return ok && server.Code == sqlerr.FeatureNotSupported && server.Routine == "RevalidateCachedQuery"
}

// start makes one round trip, after those that staging takes.
func (r *Rows) start(q *Query) (err error) {
	if r.settings, err = r.db.defaults.Load().with(q.Settings); err != nil {
		r.accepted = true
		return err
	}
	if r.staged = len(q.Staged) > 0; r.staged {
		if err := r.stage(q.Staged); err != nil {
			return err
		}
	}
	c := r.conn
	r.rollsBack = r.staged || c.pooled
	s := r.findStatement(q)
	isArming := r.cached && s.guard != nil && !s.guard.isArmed
	if isArming {
		if err := c.arm(s); err != nil {
			return err
		}
	}
	switch {
	case !c.pooled:
		c.sendSettings(r.settings)
	case r.staged:
		c.sendLocalSettings(r.settings)
	default:
		c.queue(beginReading)
		c.sendLocalSettings(r.settings)
	}
	r.send(q)
	if err := c.wire.Flush(); err != nil {
		return r.unsent(err)
	}
	if err := r.check(isArming); err != nil {
		return err
	}
	if r.ahead, err = r.read(); err != nil {
		return err
	}
	r.fields = s.fields
	if !r.ahead {
		r.finish()
	}
	return nil
}

// findStatement sets the statement that the query runs as, and queues the closing of those that make room for it.
func (r *Rows) findStatement(q *Query) *statement {
	cache := r.conn.statements
	s := &statement{}
	if !r.conn.pooled && cacheable(q) {
		r.key = keyOf(q, r.settings, r.db.watch)
		if s, r.cached = cache.Get(r.key); !r.cached {
			s = cache.add(r.key)
		}
	}
	if !r.cached {
		s.guard = r.db.watch.guardOf(q.SQL)
		r.conn.isBloated = r.conn.isBloated || !r.conn.pooled && cache.bloats(q)
	}
	for _, name := range cache.evicted {
		r.conn.wire.SendClose(&pgproto3.Close{ObjectType: 'S', Name: name})
	}
	cache.evicted = nil
	r.statement, r.unchecked = s, s.guard
	return s
}

// check reads the row of the statement's guard, if it has one.
func (r *Rows) check(isArming bool) error {
	g := r.unchecked
	if g == nil {
		return nil
	}
	if _, err := r.read(); err != nil {
		return err
	}
	r.unchecked, r.count = nil, 0
	if !g.accepts(r.values[0], isArming) {
		return sqlerr.ErrStale
	}
	return nil
}

// send queues the query. It is executed without a row limit, which would rule out a parallel plan.
func (r *Rows) send(q *Query) {
	wire, s := r.conn.wire, r.statement
	if !r.cached {
		wire.SendParse(&pgproto3.Parse{Name: s.name, Query: q.SQL, ParameterOIDs: q.ParamOIDs})
	}
	wire.SendBind(&pgproto3.Bind{
		PreparedStatement: s.name, Parameters: q.Params,
		ParameterFormatCodes: q.ParamFormats, ResultFormatCodes: q.ResultFormats,
	})
	if !r.cached || !slices.Equal(s.formats, q.ResultFormats) {
		s.formats = slices.Clone(q.ResultFormats)
		wire.SendDescribe(&pgproto3.Describe{ObjectType: 'P'})
	}
	if s.guard != nil {
		r.conn.sendGuard(s)
	}
	wire.SendExecute(&pgproto3.Execute{})
	wire.SendSync(&pgproto3.Sync{})
	if r.rollsBack {
		wire.SendQuery(&pgproto3.Query{String: "ROLLBACK"})
	}
}

// unsent tells a query that does not fit into the protocol's messages from a broken connection.
func (r *Rows) unsent(err error) error {
	if _, broken := errors.AsType[*net.OpError](err); broken {
		return err
	}
	r.accepted = true
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "the query cannot be sent to %s: %v", r.db.label, innermost(err))
}
