package postgres

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// closeGrace is how long Close reads on, in the hope of reaching the end and keeping the connection.
const closeGrace = 2 * time.Millisecond

// Rows is a streamed result whose values are never decoded. It implements source.Rows.
type Rows struct {
	db  *DB
	ctx context.Context

	// conn belongs to the reader until the stream ends, or to interrupt once unwatch returns false.
	conn        *conn
	unwatch     func() bool
	interrupted atomic.Bool
	ended       bool

	settings  settings
	statement *statement
	key       statementKey // zero if the statement is not in the cache
	cached    bool         // the statement was prepared by an earlier query
	unchecked *guard       // its guard, until that has answered
	staged    bool
	rollsBack bool // a ROLLBACK follows the query
	accepted  bool // the query has begun, and must not be repeated
	tainted   bool // the query changed a setting of the connection

	began time.Time // zero until the query has returned these rows
	count int64

	fields []Field
	values [][]byte
	ahead  bool // values holds a row that Next has yet to return
	err    error
}

// Fields describes the columns. The caller must not change them.
func (r *Rows) Fields() []Field { return r.fields }

// Next implements source.Rows.
func (r *Rows) Next() bool {
	if r.ended {
		return false
	}
	if r.interrupted.Load() {
		r.fail(r.ctx.Err())
		return false
	}
	if r.ahead {
		r.ahead = false
		return true
	}
	more, err := r.read()
	if err != nil {
		r.fail(err)
	} else if !more {
		r.finish()
	}
	return more
}

// Values implements source.Rows.
func (r *Rows) Values() [][]byte { return r.values }

// Err implements source.Rows.
func (r *Rows) Err() error { return r.err }

// Warnings implements source.Rows. The server's notices are dropped: they may show what no mapping exposes.
func (r *Rows) Warnings() []*sqlerr.Error { return nil }

// Close implements source.Rows.
func (r *Rows) Close() {
	if r.ended {
		return
	}
	socket := r.conn.pg.Conn()
	err := socket.SetReadDeadline(time.Now().Add(closeGrace))
	for more := true; more && err == nil; {
		more, err = r.read()
	}
	if err != nil || socket.SetReadDeadline(time.Time{}) != nil {
		r.end(false)
		return
	}
	r.finish()
}

// read moves to the next row, or else to the end of the exchange.
func (r *Rows) read() (more bool, err error) {
	for {
		message, err := r.conn.receive()
		if err != nil {
			return false, err
		}
		switch message := message.(type) {
		case *pgproto3.DataRow:
			r.values = message.Values
			r.count++
			return true, nil
		case *pgproto3.ParseComplete, *pgproto3.BindComplete:
			r.accepted = true
		case *pgproto3.RowDescription:
			r.statement.fields = fieldsOf(message)
		case *pgproto3.ParameterStatus:
			ours := r.settings != r.conn.settings && slices.Contains(settingNames[:], message.Name)
			r.tainted = r.tainted || !ours && !r.rollsBack
		case *pgproto3.ReadyForQuery:
			if r.rollsBack {
				return false, r.conn.awaitReady()
			}
			return false, nil
		}
	}
}

func fieldsOf(description *pgproto3.RowDescription) []Field {
	fields := make([]Field, len(description.Fields))
	for i, f := range description.Fields {
		fields[i] = Field{Name: string(f.Name), OID: f.DataTypeOID, Size: f.DataTypeSize, TypeModifier: f.TypeModifier, Format: f.Format}
	}
	return fields
}

// finish ends a stream that was read to its end.
func (r *Rows) finish() {
	if !r.rollsBack { // otherwise the rollback has undone them
		r.conn.settings = r.settings
	}
	r.end(!r.tainted)
}

// fail ends the stream with an error. The server has rolled back any change of settings.
func (r *Rows) fail(err error) {
	r.err = r.db.failure(r.ctx, err)
	r.conn.statements.Remove(r.key)
	r.end(!lost(err) && !r.staged && r.skipToEnd() == nil)
}

// skipToEnd reads what follows an error of the server.
func (r *Rows) skipToEnd() error {
	if err := r.conn.awaitReady(); err != nil || !r.rollsBack {
		return err
	}
	return r.conn.awaitReady()
}

func (r *Rows) end(reusable bool) {
	r.ended, r.values = true, nil
	if !r.began.IsZero() {
		metrics.Source(r.db.name).Query(r.ctx, r.began, r.count, r.err)
	}
	switch {
	case !r.unwatch():
	case reusable:
		r.db.pool.release(r.conn)
	default:
		r.db.pool.discard(r.conn)
	}
}

// interrupt runs on a goroutine of its own, whether or not the reader is waiting for a row.
// The connection is never used again, so a late cancel request cannot hit another query.
func (r *Rows) interrupt() {
	r.interrupted.Store(true)
	r.db.pool.discard(r.conn)
}
