package engine

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// longestName is the number of bytes that PostgreSQL keeps of a name.
const longestName = 63

// roles gives each user a role, so that PostgreSQL itself keeps users from seeing or cancelling each other's statements.
type roles struct {
	prefix string // empty on a private engine, where a role is named after its user
	secret string // empty on a private engine, which asks for no password

	mu sync.Mutex // two changes of one role would conflict
}

// Connect opens an unprivileged connection for one client. The user is the name that the
// client gave, and params are the settings of its start-up packet.
// A refusal by the server is a *pgconn.PgError.
func (e *Engine) Connect(ctx context.Context, user string, params map[string]string) (*pgconn.PgConn, error) {
	if err := e.revive(ctx); err != nil {
		return nil, err
	}
	config := e.owner.Copy()
	config.Database = cmp.Or(config.Database, config.User)
	config.User = e.roles.name(user)
	config.Password = e.roles.password(config.User)
	config.RuntimeParams = map[string]string{}
	for name, value := range params {
		if name != "user" && name != "database" && name != "replication" && !strings.HasPrefix(name, "_pq_.") {
			config.RuntimeParams[name] = value
		}
	}
	if err := e.ensureRole(ctx, config.User); err != nil {
		return nil, e.db.Explain(ctx, err)
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if hasCode(err, pgerrcode.InvalidPassword) { // an earlier run of the gateway chose it
		if err = e.alterRole(ctx, "ALTER ROLE "+quote.Ident(config.User)+e.roles.passwordClause(config.User)); err == nil {
			conn, err = pgconn.ConnectConfig(ctx, config)
		}
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return nil, refusal
	}
	if err != nil {
		return nil, e.db.Explain(ctx, err)
	}
	return conn, nil
}

// Terminate ends the process behind one of a user's connections. A statement can ignore a request to cancel, but not this.
func (e *Engine) Terminate(ctx context.Context, user string, pid uint32) error {
	connect := func() (*pgconn.PgConn, error) { return e.Connect(ctx, user, nil) }
	if e.private != nil { // whose owner is a superuser, and gets in also when it is full
		connect = func() (*pgconn.PgConn, error) { return pgconn.ConnectConfig(ctx, e.owner) }
	}
	conn, err := connect()
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return exec(ctx, conn, fmt.Sprintf("SELECT pg_catalog.pg_terminate_backend(pid) FROM pg_catalog.pg_stat_activity WHERE pid = %d AND usename = %s",
		pid, quote.Literal(e.roles.name(user))))
}

// roleQuery has no row for a role that is absent. PostgreSQL lets any role give
// itself default settings, which would reach the user's other connections.
const roleQuery = `SELECT EXISTS (SELECT FROM pg_db_role_setting WHERE setrole = r.oid AND setdatabase IN (0, d.oid)), d.datname
FROM pg_roles r, pg_database d WHERE r.rolname = $1 AND d.datname = current_database()`

func (e *Engine) ensureRole(ctx context.Context, name string) error {
	rows, err := e.db.Query(ctx, postgres.Query{SQL: roleQuery, Params: [][]byte{[]byte(name)}})
	if err != nil {
		return err
	}
	role, script := quote.Ident(name), ""
	if !rows.Next() {
		script = "CREATE ROLE " + role + " LOGIN NOINHERIT" + e.roles.passwordClause(name)
	} else if row := rows.Values(); string(row[0]) == "t" {
		script = fmt.Sprintf("ALTER ROLE %[1]s RESET ALL; ALTER ROLE %[1]s IN DATABASE %s RESET ALL", role, quote.Ident(string(row[1])))
	}
	rows.Close()
	if rows.Err() != nil || script == "" {
		return rows.Err()
	}
	return e.alterRole(ctx, script)
}

func (e *Engine) alterRole(ctx context.Context, script string) error {
	e.roles.mu.Lock()
	defer e.roles.mu.Unlock()
	err := e.asOwner(ctx, func(conn *pgconn.PgConn) error { return exec(ctx, conn, yielding+script) })
	if hasCode(err, pgerrcode.DuplicateObject) { // another connection of the user was quicker
		return nil
	}
	return err
}

// name gives different users different roles, and none of them a role of PostgreSQL's or the gateway's.
func (r *roles) name(user string) string {
	name := r.prefix + user
	reserved := user == "" || name == "public" || name == "none" || strings.HasPrefix(name, "pg_") || strings.HasPrefix(user, "risgw_")
	if reserved || len(name) > longestName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		sum := sha256.Sum256([]byte(user))
		return r.prefix + "risgw_user_" + hex.EncodeToString(sum[:16])
	}
	return name
}

func (r *roles) password(role string) string {
	if r.secret == "" {
		return ""
	}
	return hex.EncodeToString(mac([]byte(r.secret), role))
}

// passwordClause holds a SCRAM verifier (RFC 5803), so that the server's log never sees the password.
func (r *roles) passwordClause(role string) string {
	if r.secret == "" {
		return ""
	}
	const iterations = 4096
	salt := []byte(rand.Text())
	salted, _ := pbkdf2.Key(sha256.New, r.password(role), salt, iterations, sha256.Size)
	stored := sha256.Sum256(mac(salted, "Client Key"))
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf(" PASSWORD 'SCRAM-SHA-256$%d:%s$%s:%s'", iterations, encode(salt), encode(stored[:]), encode(mac(salted, "Server Key")))
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}
