package engine

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// storedPrefix starts the name of every schema that holds the copy of a mapping or a view. A key follows, of
// letters and digits. While a copy is built, and after it has been replaced, its schema has a suffix too.
const storedPrefix = "risgw_stored_"

// StoredTable returns the qualified name of the table that holds the copy with a key.
func StoredTable(key string) string { return storedPrefix + key + ".rows" }

// Stored describes the copy of a mapping or a view.
type Stored struct {
	Began       time.Time // no row was read earlier
	Rows, Bytes int64
}

// Store builds a copy aside, in a schema that no client can read, and swaps it in at once. A statement that
// is running keeps the rows that it started with, and none waits. Calls for one key must not overlap.
func (e *Engine) Store(ctx context.Context, key string, t CopyTable) (*Stored, error) {
	if err := e.revive(ctx); err != nil {
		return nil, err
	}
	began := time.Now()
	rows, err := t.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var stored *Stored
	err = e.asOwner(ctx, func(conn *pgconn.PgConn) error {
		name := storedPrefix + key
		if err := e.fill(ctx, conn, name+"_new", t, rows, began); err != nil {
			return err
		}
		// Once it has begun, the swap must end with the caller knowing of it.
		whole := context.WithoutCancel(ctx)
		if stored, err = readStored(whole, conn, name+"_new"); err != nil {
			return err
		}
		err := exec(whole, conn, fmt.Sprintf(`DO $$ BEGIN
			IF to_regnamespace('%s') IS NOT NULL THEN EXECUTE 'ALTER SCHEMA %[1]s RENAME TO %[1]s_' || txid_current(); END IF;
			ALTER SCHEMA %[1]s_new RENAME TO %[1]s;
		END $$`, name))
		if err == nil {
			_ = dropSchemas(ctx, conn, name+"_") // or else the next build does
		}
		return err
	})
	switch {
	case rows.Err() != nil:
		return nil, rows.Err()
	case err != nil:
		return nil, e.db.Explain(ctx, err)
	}
	return stored, nil
}

func (e *Engine) fill(ctx context.Context, conn *pgconn.PgConn, name string, t CopyTable, rows source.Rows, began time.Time) error {
	reader := "CURRENT_USER"
	if e.private != nil {
		reader = stagingRole
	}
	if err := exec(ctx, conn, fmt.Sprintf("DROP SCHEMA IF EXISTS %s CASCADE; CREATE SCHEMA %[1]s; GRANT USAGE ON SCHEMA %[1]s TO %s", name, reader)); err != nil {
		return err
	}
	stream := &copyStream{rows: rows, longest: make([]int, len(t.Table.Columns))}
	if err := stream.store(ctx, conn, name+".rows", t, reader); err != nil {
		return err
	}
	return exec(ctx, conn, fmt.Sprintf("CREATE TABLE %s.state AS SELECT %d::bigint AS began, %d::bigint AS count", name, began.UnixMicro(), stream.count))
}

func readStored(ctx context.Context, conn *pgconn.PgConn, name string) (*Stored, error) {
	rows, err := query(ctx, conn, fmt.Sprintf("SELECT began, count, pg_total_relation_size('%s.rows') FROM %[1]s.state", name))
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	var numbers [3]int64
	for i := range numbers {
		if numbers[i], err = strconv.ParseInt(string(rows[0][i]), 10, 64); err != nil {
			return nil, err
		}
	}
	return &Stored{Began: time.UnixMicro(numbers[0]), Rows: numbers[1], Bytes: numbers[2]}, nil
}

// FindStored returns the copy that the engine holds under a key, perhaps from an earlier run, or nil.
func (e *Engine) FindStored(ctx context.Context, key string) (stored *Stored, err error) {
	err = e.asOwner(ctx, func(conn *pgconn.PgConn) error {
		stored, err = readStored(ctx, conn, storedPrefix+key)
		return err
	})
	if err != nil && !hasCode(err, pgerrcode.UndefinedTable, pgerrcode.InvalidSchemaName) {
		return nil, e.db.Explain(ctx, err)
	}
	return stored, nil
}

// StoredKeys returns the keys under which the engine holds anything.
func (e *Engine) StoredKeys(ctx context.Context) (keys []string, err error) {
	err = e.asOwner(ctx, func(conn *pgconn.PgConn) error {
		rows, err := query(ctx, conn, "SELECT DISTINCT split_part(nspname, '_', 3) FROM pg_namespace WHERE starts_with(nspname, '"+storedPrefix+"')")
		for _, row := range rows {
			keys = append(keys, string(row[0]))
		}
		return err
	})
	return keys, err
}

// DropStored drops what the engine holds under a key, unless a statement is reading it.
func (e *Engine) DropStored(ctx context.Context, key string) error {
	return e.asOwner(ctx, func(conn *pgconn.PgConn) error { return dropSchemas(ctx, conn, storedPrefix+key) })
}

// dropSchemas drops those whose names start alike. One that is still being read is left for the next time.
func dropSchemas(ctx context.Context, conn *pgconn.PgConn, prefix string) error {
	names, err := query(ctx, conn, "SELECT nspname FROM pg_namespace WHERE starts_with(nspname, "+quote.Literal(prefix)+")")
	for _, name := range names {
		drop := yielding + "DROP SCHEMA " + quote.Ident(string(name[0])) + " CASCADE"
		if err := exec(ctx, conn, drop); err != nil && !hasCode(err, pgerrcode.LockNotAvailable) {
			return err
		}
	}
	return err
}
