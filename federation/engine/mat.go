package engine

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// copyPrefix starts the name of every schema that holds a copy.
const copyPrefix = "risgw_copy_"

// CopyTable is a table of MAT's saturated copy, or the copy of a mapping or a view.
type CopyTable struct {
	Table *schema.Table
	// Indexes lists the columns of each index. A column with long values ends its index.
	Indexes [][]int
	Open    func(context.Context) (source.Rows, error)
}

// Copy says what a saturated copy is made of.
type Copy struct {
	Schema string // which must start with risgw_copy_
	// Version is the same for two copies if either can stand in for the other.
	Version string
	Tables  func() []CopyTable
}

// StoredCopy describes the copy that an engine holds.
type StoredCopy struct {
	Began   time.Time // no row is older
	Triples int64
	version string
}

// A copySlot is an engine's room for one copy.
type copySlot struct {
	building chan struct{} // full while one is built
	stored   atomic.Pointer[StoredCopy]
}

// StoredCopy returns nil unless the engine holds a copy of that version.
func (e *Engine) StoredCopy(version string) *StoredCopy {
	if stored := e.copy.stored.Load(); stored != nil && stored.version == version {
		return stored
	}
	return nil
}

// StoreCopy builds a copy in a schema that no client can read, unless the engine holds it and again is false.
// The tables are built aside and swapped in at once, so a statement that is running keeps the rows
// that it started with, and one that starts meanwhile does not wait. Every other copy is dropped.
func (e *Engine) StoreCopy(ctx context.Context, c Copy, again bool) error {
	if !again && e.StoredCopy(c.Version) != nil {
		return nil
	}
	slot := &e.copy
	select {
	case slot.building <- struct{}{}:
		defer func() { <-slot.building }()
	case <-ctx.Done():
		return sqlerr.From(ctx.Err())
	}
	if !again && e.StoredCopy(c.Version) != nil {
		return nil
	}
	stored := &StoredCopy{Began: time.Now(), version: c.Version}
	return e.buildCopy(ctx, c, func(rows int64) {
		stored.Triples = rows
		slot.stored.Store(stored)
	})
}

// buildCopy calls swapped once the new copy is in place.
func (e *Engine) buildCopy(ctx context.Context, c Copy, swapped func(rows int64)) error {
	if err := e.revive(ctx); err != nil {
		return err
	}
	const building = copyPrefix + "new"
	var failed error // of a source, which needs no explaining
	var rows int64
	err := e.asOwner(ctx, func(conn *pgconn.PgConn) error {
		reader := "CURRENT_USER"
		if e.private != nil {
			reader = stagingRole
		}
		if err := exec(ctx, conn, fmt.Sprintf("DROP SCHEMA IF EXISTS %s CASCADE; CREATE SCHEMA %[1]s; GRANT USAGE ON SCHEMA %[1]s TO %s", building, reader)); err != nil {
			return err
		}
		for _, t := range c.Tables() {
			stream := &copyStream{longest: make([]int, len(t.Table.Columns))}
			if stream.rows, failed = t.Open(ctx); failed != nil {
				return failed
			}
			err := stream.store(ctx, conn, building+"."+t.Table.Name, t, reader)
			stream.rows.Close()
			if rows, failed = rows+stream.count, stream.rows.Err(); err != nil {
				return err
			}
		}
		// Once it has begun, the swap must end with the engine and the slot in agreement.
		if err := swapCopy(context.WithoutCancel(ctx), conn, building, c.Schema); err != nil {
			return err
		}
		swapped(rows)
		return dropCopies(ctx, conn, c.Schema)
	})
	if err != nil && failed == nil {
		failed = e.db.Explain(ctx, err)
	}
	return failed
}

// swapCopy renames schemas, which waits for no reader.
func swapCopy(ctx context.Context, conn *pgconn.PgConn, building, name string) error {
	return exec(ctx, conn, fmt.Sprintf(`DO $$ BEGIN
		IF to_regnamespace('%s') IS NOT NULL THEN EXECUTE 'ALTER SCHEMA %[1]s RENAME TO %[3]sold_' || txid_current(); END IF;
		ALTER SCHEMA %[2]s RENAME TO %[1]s;
	END $$`, name, building, copyPrefix))
}

// dropCopies drops all but one. A table that is still being read is left for the next time.
func dropCopies(ctx context.Context, conn *pgconn.PgConn, name string) error {
	old, err := query(ctx, conn, fmt.Sprintf(`WITH old AS (SELECT oid, nspname FROM pg_namespace WHERE starts_with(nspname, '%s') AND nspname <> %s)
		SELECT 'DROP TABLE ' || c.oid::regclass FROM old JOIN pg_class c ON relnamespace = old.oid AND relkind = 'r'
		UNION ALL SELECT 'DROP SCHEMA ' || quote_ident(nspname) FROM old ORDER BY 1 DESC`, copyPrefix, quote.Literal(name)))
	for _, drop := range old {
		const stillHasTables = "2BP01"
		if err := exec(ctx, conn, yielding+string(drop[0])); err != nil && !hasCode(err, pgerrcode.LockNotAvailable, stillHasTables) {
			return err
		}
	}
	return err
}

// A copyStream reads rows as the data of COPY.
type copyStream struct {
	rows    source.Rows
	pending []byte
	count   int64
	longest []int // the bytes of each column's longest value
}

func (s *copyStream) Read(p []byte) (int, error) {
	for len(s.pending) < len(p) && s.rows.Next() {
		s.pending, s.count = postgres.AppendCopyRow(s.pending, s.rows.Values()), s.count+1
		for i, value := range s.rows.Values() {
			s.longest[i] = max(s.longest[i], len(value))
		}
	}
	if err := s.rows.Err(); err != nil {
		return 0, err
	}
	if len(s.pending) == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.pending)
	s.pending = s.pending[:copy(s.pending, s.pending[n:])]
	return n, nil
}

// longestIndexed is well within the bytes of an entry of a B-tree.
const longestIndexed = 1500

// store writes a logged table: a crash would empty an unlogged one, and its answers with it.
func (s *copyStream) store(ctx context.Context, conn *pgconn.PgConn, name string, t CopyTable, reader string) error {
	columns := make([]string, len(t.Table.Columns))
	for i, column := range t.Table.Columns {
		if columns[i] = column.Name + " " + column.Type.String(); column.NotNull {
			columns[i] += " NOT NULL"
		}
	}
	if err := exec(ctx, conn, fmt.Sprintf("BEGIN; CREATE TABLE %s (%s); GRANT SELECT ON %[1]s TO %[3]s", name, strings.Join(columns, ", "), reader)); err != nil {
		return err
	}
	if _, err := conn.CopyFrom(ctx, s, "COPY "+name+" FROM STDIN (FREEZE)"); err != nil {
		return err
	}
	script := ""
	for _, index := range t.Indexes {
		var indexed []string
		size := 0
		for _, column := range index {
			if size += s.longest[column]; size <= longestIndexed && len(indexed) < 32 {
				indexed = append(indexed, t.Table.Columns[column].Name)
			}
		}
		if indexed != nil {
			script += fmt.Sprintf("CREATE INDEX ON %s (%s);", name, strings.Join(indexed, ", "))
		}
	}
	return exec(ctx, conn, script+"ANALYZE "+name+"; COMMIT")
}
