// Package sqlite reads SQLite files, and never writes to one.
//
// A column of SQLite may hold a value of any type. Each is converted to the column's declared type as
// a document's field would be, by functions that the queries call, so that SQLite computes with the same values.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/sources/sqlsource"
)

// DB is one file. It is safe for concurrent use.
type DB struct {
	sqlsource.Source
	path string
	pool *sql.DB
}

var (
	_ source.Scanner = (*DB)(nil)
	_ source.Planner = (*DB)(nil)
)

// Open does not touch the file, which need not exist yet.
func Open(name, path string) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	registerFunctions()
	// A writer may hold the file for a moment. What the file itself defines may call no function with side effects.
	address := url.URL{Scheme: "file", Path: path, RawQuery: "mode=ro&_pragma=busy_timeout(10000)&_pragma=query_only(1)&_pragma=trusted_schema(0)"}
	pool, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxIdleConns(0) // so that a file that has been replaced is read from the next statement on
	db := &DB{path: path, pool: pool}
	db.Source = sqlsource.Source{Name: name, DB: dialect{db}}
	return db, nil
}

// Close implements source.Source.
func (db *DB) Close() { db.pool.Close() }

// Select returns all rows of a query as text. A nil value is NULL.
func (db *DB) Select(ctx context.Context, query string) ([][]*string, error) {
	var rows [][]*string
	_, err := db.query(ctx, query, func(values []any) bool {
		row := make([]*string, len(values))
		for i, value := range values {
			if text, fits := toText(value); fits {
				row[i] = &text
			}
		}
		rows = append(rows, row)
		return true
	})
	if err != nil {
		return nil, source.Failure(ctx, db.Name, err)
	}
	return rows, nil
}

// query calls each for every row until it returns false.
func (db *DB) query(ctx context.Context, text string, each func([]any) bool) ([]*sql.ColumnType, error) {
	if _, err := os.Stat(db.path); errors.Is(err, fs.ErrNotExist) {
		return nil, sqlerr.New(sqlerr.FDWUnableToConnect, "there is no file %s", filepath.Base(db.path))
	}
	rows, err := db.pool.QueryContext(ctx, text)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	values, places := make([]any, len(columns)), make([]any, len(columns))
	for i := range values {
		places[i] = &values[i]
	}
	for rows.Next() {
		if err := rows.Scan(places...); err != nil {
			return nil, err
		}
		if !each(values) {
			break
		}
	}
	return columns, rows.Err()
}

// Run implements sqlsource.Database. Each value is tagged with its storage class.
func (d dialect) Run(ctx context.Context, query string, _ []*schema.Table, each func(row [][]byte) bool) error {
	var row [][]byte
	_, err := d.file.query(ctx, query, func(values []any) bool {
		row = row[:0]
		for _, value := range values {
			row = append(row, tagged(value))
		}
		return each(row)
	})
	return err
}
