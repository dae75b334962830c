package engine

import (
	"context"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
)

// installPostGIS keeps the extension from clients, who have no use of its schema. The lock is for two statements that ask at once.
const installPostGIS = `DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgis') THEN
        PERFORM pg_advisory_xact_lock(1);
        CREATE SCHEMA IF NOT EXISTS postgis;
        CREATE EXTENSION IF NOT EXISTS postgis SCHEMA postgis;
        GRANT USAGE ON SCHEMA postgis TO ` + stagingRole + `;
    END IF;
END $$`

// PostGIS returns the quoted schema of PostGIS in the engine, or the empty string.
// A private engine installs it at the first call, if the machine has it.
func (e *Engine) PostGIS(ctx context.Context) (string, error) {
	schema, err := e.findPostGIS(ctx)
	if err != nil || schema != "" || e.private == nil {
		return schema, err
	}
	if err := e.asOwner(ctx, func(conn *pgconn.PgConn) error { return exec(ctx, conn, installPostGIS) }); err != nil {
		return "", e.db.Explain(ctx, err)
	}
	return e.findPostGIS(ctx)
}

func (e *Engine) findPostGIS(ctx context.Context) (schema string, err error) {
	rows, err := e.db.Query(ctx, postgres.Query{SQL: postgres.PostGISQuery})
	if err != nil {
		return "", err
	}
	defer rows.Close()
	for rows.Next() {
		schema = string(rows.Values()[0])
	}
	return schema, rows.Err()
}
