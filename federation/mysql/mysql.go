// Package mysql reads MySQL and MariaDB.
//
// A mapping's body means what the server says it means. Everything around it follows PostgreSQL:
// a part of a plan is sent only in a form that gives PostgreSQL's result, under any collation and sql_mode.
package mysql

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	client "github.com/go-sql-driver/mysql"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// reachTimeout is how long a server gets to let a connection in, unless the URL sets timeout.
	reachTimeout = 5 * time.Second
	// killTimeout is how long a server gets to stop a query.
	killTimeout = time.Second
	// sortedBytes is how much of a text the server looks at when it sorts.
	sortedBytes = 1024
	mostIdle    = 16
)

// DB is one database of a server. It is safe for concurrent use.
type DB struct {
	name string
	pool *sql.DB
	// longestPacket is the server's max_allowed_packet, as the last connection found it.
	longestPacket atomic.Int64
}

var (
	_ source.Scanner = (*DB)(nil)
	_ source.Planner = (*DB)(nil)
)

// Open checks the URL of a source, which must name a database. It does not connect.
func Open(name, rawURL string) (*DB, error) {
	settings, err := parseURL(rawURL)
	var plain driver.Connector
	if err == nil {
		plain, err = client.NewConnector(settings)
	}
	if err != nil {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "source %q: %v", name, err).
			WithHint("Write mysql://USER:PASSWORD@HOST:PORT/DATABASE. The options are tls, socket and timeout.")
	}
	db := &DB{name: name}
	db.longestPacket.Store(1 << 20)
	pool := sql.OpenDB(connector{plain, settings.Timeout, &db.longestPacket})
	pool.SetMaxIdleConns(mostIdle)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	db.pool = pool
	return db, nil
}

// Close drops the connections.
func (db *DB) Close() { db.pool.Close() }

// Select returns all rows of a query as the server prints them. A nil value is NULL.
func (db *DB) Select(ctx context.Context, query string) ([][]*string, error) {
	var rows [][]*string
	_, err := db.query(ctx, query, func(raw []sql.RawBytes) bool {
		row := make([]*string, len(raw))
		for i, value := range raw {
			if value != nil {
				row[i] = new(string(value))
			}
		}
		rows = append(rows, row)
		return true
	})
	if err != nil {
		return nil, source.Failure(ctx, db.name, explained(err))
	}
	return rows, nil
}

// parseURL never quotes the URL.
func parseURL(rawURL string) (*client.Config, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	c := client.NewConfig()
	c.Net, c.Addr = "tcp", net.JoinHostPort(cmp.Or(u.Hostname(), "localhost"), cmp.Or(u.Port(), "3306"))
	c.User, c.DBName = u.User.Username(), strings.TrimPrefix(u.Path, "/")
	c.Passwd, _ = u.User.Password()
	c.TLSConfig, c.Timeout, c.Logger, c.DialFunc = "preferred", reachTimeout, &client.NopLogger{}, dial
	if c.DBName == "" {
		return nil, errors.New("the URL names no database")
	}
	for option, values := range u.Query() {
		switch value := values[0]; option {
		case "tls":
			if c.TLSConfig = value; !slices.Contains([]string{"true", "false", "skip-verify", "preferred"}, value) {
				return nil, errors.New("the option tls must be true, skip-verify, preferred or false")
			}
		case "socket":
			c.Net, c.Addr = "unix", value
		case "timeout":
			if c.Timeout, err = time.ParseDuration(value); err != nil || c.Timeout <= 0 {
				return nil, errors.New("the option timeout must be a time such as 10s")
			}
		default:
			return nil, errors.New("the URL has an unknown option")
		}
	}
	return c, nil
}

// sessionSetup overrides the server's settings that would change or cut short an answer.
var sessionSetup = []string{
	"SET NAMES utf8mb4, time_zone = '+00:00', sql_select_limit = 18446744073709551615, sql_auto_is_null = 0, net_write_timeout = 3600",
	fmt.Sprintf("SET max_sort_length = %d, group_concat_max_len = %d, max_error_count = 65535", sortedBytes, 1<<24),
	"SET SESSION TRANSACTION READ ONLY",
}

type connector struct {
	driver.Connector
	timeout       time.Duration
	longestPacket *atomic.Int64
}

type driverConn interface {
	driver.Conn
	driver.QueryerContext
	driver.ExecerContext
	driver.SessionResetter
	driver.Validator
}

// A session is a connection that knows the number by which KILL names it.
type session struct {
	driverConn
	id     string
	socket net.Conn
}

// sessionKey leads from a context to the session that is being connected.
type sessionKey struct{}

func dial(ctx context.Context, network, address string) (socket net.Conn, err error) {
	socket, err = new(net.Dialer).DialContext(ctx, network, address)
	ctx.Value(sessionKey{}).(*session).socket = socket
	return socket, err
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	s := &session{}
	conn, err := c.Connector.Connect(context.WithValue(ctx, sessionKey{}, s))
	if err == nil {
		s.driverConn = conn.(driverConn)
		if err = s.setUp(ctx, c.longestPacket); err == nil {
			return s, nil
		}
		conn.Close()
	}
	if ctx.Err() != nil {
		err = errors.New("the server did not answer in time")
	} else if refusal, ok := errors.AsType[*client.MySQLError](err); ok && slices.Contains(accessDenied, refusal.Number) {
		err = fmt.Errorf("access denied (error %d)", refusal.Number) // the server's words name the user
	}
	return nil, sqlerr.New(sqlerr.FDWUnableToConnect, "cannot connect: %v", err)
}

func (s *session) setUp(ctx context.Context, longestPacket *atomic.Int64) error {
	for _, statement := range sessionSetup {
		if _, err := s.ExecContext(ctx, statement, nil); err != nil {
			return err
		}
	}
	rows, err := s.QueryContext(ctx, "SELECT CAST(CONNECTION_ID() AS UNSIGNED), CAST(@@max_allowed_packet AS SIGNED)", nil)
	if err != nil {
		return err
	}
	defer rows.Close()
	row := make([]driver.Value, 2)
	err = rows.Next(row)
	s.id = fmt.Sprintf("%d", row[0])
	if size, ok := row[1].(int64); ok {
		longestPacket.Store(min(size, 64<<20)) // which is the driver's own limit
	}
	return err
}

// accessDenied holds the server's errors for a missing privilege or a wrong password.
var accessDenied = []uint16{1044, 1045, 1142, 1143, 1698}

// query calls each for every row until it returns false. A query that is left early is stopped on the server.
func (db *DB) query(ctx context.Context, text string, each func(row []sql.RawBytes) bool) ([]*sql.ColumnType, error) {
	return db.queryThen(ctx, text, each, nil)
}

// queryThen is query. Once all rows are read it calls after, unless that is nil, on the same connection.
func (db *DB) queryThen(ctx context.Context, text string, each func(row []sql.RawBytes) bool, after func(*sql.Conn) error) (columns []*sql.ColumnType, err error) {
	conn, err := db.pool.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	var s *session
	if err := conn.Raw(func(c any) error { s = c.(*session); return nil }); err != nil {
		return nil, err
	}
	// The driver does not watch a context while it skips the rest of a result.
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	unwatch := context.AfterFunc(ctx, func() { db.kill(s) })
	defer func() {
		if !unwatch() {
			_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // which drops it from the pool
		}
	}()
	rows, err := conn.QueryContext(context.WithoutCancel(ctx), text)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if columns, err = rows.ColumnTypes(); err != nil {
		return nil, err
	}
	row, places := make([]sql.RawBytes, len(columns)), make([]any, len(columns))
	for i := range row {
		places[i] = &row[i]
	}
	for rows.Next() {
		if err := rows.Scan(places...); err != nil {
			return nil, err
		}
		if !each(row) {
			// Reading on for a moment may reach the end, which saves the connection.
			grace := time.AfterFunc(2*time.Millisecond, abandon)
			rows.Close()
			grace.Stop()
			return columns, nil
		}
	}
	if rows.Err() != nil || after == nil {
		return columns, rows.Err()
	}
	return columns, after(conn)
}

func (db *DB) kill(s *session) {
	defer sqlerr.Recover(new(error)) // it runs on a goroutine of its own
	s.socket.Close()
	ctx, cancel := context.WithTimeout(context.Background(), killTimeout)
	defer cancel()
	_, _ = db.pool.ExecContext(ctx, "KILL QUERY "+s.id) // it may have ended by itself
}

const outOfRange = 1690

// explained words an error of the driver for a client.
func explained(err error) error {
	refusal, refused := errors.AsType[*client.MySQLError](err)
	_, worded := errors.AsType[*sqlerr.Error](err)
	switch {
	case err == nil || worded:
		return err
	case !refused:
		return fmt.Errorf("the connection was lost, or the reply is broken: %w", err)
	case refusal.Number == outOfRange: // The server's words quote the query, bodies included.
		return sqlerr.New("22003", "a number is out of range")
	case slices.Contains(accessDenied, refusal.Number):
		return sqlerr.New(sqlerr.InsufficientPrivilege, "access denied to a table or a column (error %d)", refusal.Number)
	}
	return fmt.Errorf("%s (error %d)", refusal.Message, refusal.Number)
}
