package engine

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const createHint = "Make it with CREATE DATABASE name OWNER role TEMPLATE template0 ENCODING 'UTF8' " +
	"LC_COLLATE 'C' LC_CTYPE 'C.UTF-8', for a role that has CREATEROLE."

// surveyQuery finds out whether a database can be the engine. The last
// column is a table or view that neither a gateway nor an extension made.
const surveyQuery = `SELECT d.oid, r.rolsuper, r.rolsuper OR r.rolcreaterole AND pg_has_role(d.datdba, 'USAGE'),
	(SELECT min(c.oid::regclass::text) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
	WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^(pg_|` + copyPrefix + `|` + storedPrefix + `)' AND n.nspname <> 'information_schema'
		AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid AND starts_with(polname, '` + policyPrefix + `'))
		AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))
FROM pg_database d, pg_roles r WHERE d.datname = current_database() AND r.rolname = current_user`

const limitTempFiles = `DO $$ BEGIN EXECUTE format('ALTER DATABASE %%I SET temp_file_limit = %d', current_database()); END $$`

// adopt prepares the database at a URL. It changes nothing in one that is unfit.
func (e *Engine) adopt(ctx context.Context, opts Options) (err error) {
	if e.db, err = postgres.OpenEngine(opts.URL, nil); err != nil {
		return err
	}
	if e.owner, err = ownerConfig(opts.URL); err != nil {
		return err
	}
	traits, err := e.db.Traits(ctx)
	if err != nil {
		return err
	}
	if !traits.CodePointOrder || !traits.UnicodeCase {
		return unfit("must be in UTF8, with a collation that sorts by code point and changes case as Unicode says")
	}
	if err := e.asOwner(ctx, func(conn *pgconn.PgConn) error { return e.prepareExternal(ctx, conn, opts) }); err != nil {
		return e.db.Explain(ctx, err)
	}
	return nil
}

func (e *Engine) prepareExternal(ctx context.Context, conn *pgconn.PgConn, opts Options) error {
	rows, err := query(ctx, conn, surveyQuery)
	if err != nil {
		return err
	}
	oid, superuser, capable, stranger := string(rows[0][0]), string(rows[0][1]) == "t", string(rows[0][2]) == "t", rows[0][3]
	switch {
	case stranger != nil:
		return unfit("must be for this gateway alone, but it holds " + string(stranger))
	case !capable:
		return unfit("must be owned by the role in its URL, and that role needs CREATEROLE")
	}
	// Roles belong to the whole server, which other gateways may share.
	e.roles.prefix, e.roles.secret = "risgw_"+oid+"_", rand.Text()
	if superuser {
		return exec(ctx, conn, setupScript+lockdownScript+fmt.Sprintf(limitTempFiles, opts.tempFileLimit()))
	}
	if err := exec(ctx, conn, setupScript); err != nil {
		return err
	}
	if rows, err = query(ctx, conn, "SELECT has_function_privilege('public', 'lo_create(oid)', 'EXECUTE')"); err != nil {
		return err
	}
	if string(rows[0][0]) == "t" {
		e.log.Warn("clients can share large objects, advisory locks and notifications in the engine; " +
			"start once with a superuser's URL to withdraw them")
	}
	return nil
}

func unfit(cause string) error {
	return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "the engine's database %s", cause).WithHint(createHint)
}
