// Package redis reads the strings and hashes under a key pattern as a table.
//
// Where a scan fixes every placeholder of the pattern, its keys are looked up.
// Otherwise they are found with SCAN, which never blocks the server.
package redis

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	client "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// The waits of a URL that sets no dial_timeout or read_timeout.
const (
	reachTimeout = 3 * time.Second
	replyTimeout = 10 * time.Second
)

// DB is one database of a server. It is safe for concurrent use.
type DB struct {
	name   string
	client *client.Client
}

var (
	_ source.Scanner   = (*DB)(nil)
	_ source.Estimator = (*DB)(nil)
)

func init() { logging.Disable() } // failures reach the statement instead

// Open checks the URL of a source. It does not connect.
func Open(name, rawURL string) (*DB, error) {
	options, err := client.ParseURL(rawURL)
	if err != nil { // whose text may quote the password
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "source %q: the URL is not a valid Redis URL", name).
			WithHint("Write redis://USER:PASSWORD@HOST:PORT/NUMBER, or rediss:// for TLS.")
	}
	if options.DialTimeout == 0 {
		options.DialTimeout = reachTimeout
	}
	if options.ReadTimeout == 0 {
		options.ReadTimeout = replyTimeout
	}
	options.Protocol, options.DisableIdentity, options.ContextTimeoutEnabled = 2, true, true
	options.MaxRetries, options.DialerRetries, options.OnConnect = 1, 1, refuseCluster
	return &DB{name: name, client: client.NewClient(options)}, nil
}

var errCluster = sqlerr.New(sqlerr.FeatureNotSupported, "the server is one node of a Redis Cluster, and has only some of the keys")

func refuseCluster(ctx context.Context, conn *client.Conn) error {
	// A user who may not ask is taken at their word.
	if info, _ := conn.Info(ctx, "cluster").Result(); strings.Contains(info, "cluster_enabled:1") {
		return errCluster
	}
	return nil
}

// Close drops the connections.
func (db *DB) Close() { db.client.Close() }

// A keyspace is the Handle of a table, whose first columns are the placeholders of its pattern.
type keyspace struct {
	pattern
	fields   cell.Fields
	mappings []string
}

// Describe implements source.Source without a connection. Mappings with the same pattern share a table.
func (db *DB) Describe(_ context.Context, mappings []*config.Mapping) ([]*schema.Body, []error, error) {
	bodies, tables := make([]*schema.Body, len(mappings)), map[string]*schema.Table{}
	for i, m := range mappings {
		columns, inKey := slices.Clone(m.Columns), make([]config.Column, len(m.Keys.Columns))
		name, identity := m.Keys.Parts[0], fmt.Sprintf("%q", m.Keys)
		for k, placeholder := range m.Keys.Columns {
			c := &columns[slices.IndexFunc(columns, func(c config.Column) bool { return c.Name == placeholder })]
			c.Path = "{" + placeholder + "}"
			inKey[k], name, identity = *c, name+c.Path+m.Keys.Parts[k+1], identity+fmt.Sprintf("%d%q", c.Type, c.Format)
		}
		if tables[identity] == nil {
			tables[identity] = db.newTable(name, m, inKey)
		}
		k := tables[identity].Handle.(*keyspace)
		k.mappings = append(k.mappings, m.Name)
		bodies[i] = k.fields.Add(tables[identity], m.Name, columns)
	}
	return bodies, make([]error, len(mappings)), nil
}

func (db *DB) newTable(name string, m *config.Mapping, inKey []config.Column) *schema.Table {
	k := &keyspace{pattern: m.Keys.Parts}
	t := &schema.Table{Source: db.name, Name: name, Handle: k}
	k.fields.Add(t, m.Name, inKey)
	var key []int
	for i, c := range inKey {
		if t.Columns[i].NotNull = isSpelledOneWay(c.Type); t.Columns[i].NotNull {
			key = append(key, i)
		}
	}
	if len(key) > 0 && len(key) == len(inKey) {
		t.Keys = [][]int{key}
	}
	return t
}

// isSpelledOneWay holds for the types of placeholder whose value gives the key back.
func isSpelledOneWay(t schema.Type) bool { return t == schema.Text || t == schema.Int }

// Estimate implements source.Estimator with the number of all keys, which is what a SCAN would walk.
func (db *DB) Estimate(ctx context.Context, _ *schema.Table) (float64, error) {
	var size *client.IntCmd
	if err := db.send(ctx, func(p client.Pipeliner) { size = p.DBSize(ctx) }); err != nil {
		return 0, source.Failure(ctx, db.name, err)
	}
	return float64(size.Val()), nil
}

// send runs commands in one round trip. A key that is missing, or has just changed its type, is no error.
func (db *DB) send(ctx context.Context, queue func(client.Pipeliner)) error {
	pipeline, done := db.client.Pipeline(), make(chan error, 1)
	queue(pipeline)
	go func() { done <- execute(ctx, pipeline) }() // the driver does not watch for a cancellation
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		return err
	}
}

func execute(ctx context.Context, pipeline client.Pipeliner) (err error) {
	defer sqlerr.Recover(&err)
	commands, err := pipeline.Exec(ctx)
	for i := 0; i < len(commands) && isHarmless(err); i++ {
		err = commands[i].Err()
	}
	dial, _ := errors.AsType[*net.OpError](err)
	_, refused := errors.AsType[client.Error](err)
	switch {
	case isHarmless(err):
		return nil
	case errors.Is(err, errCluster):
		return errCluster
	case dial != nil && dial.Op == "dial":
		return sqlerr.New(sqlerr.FDWUnableToConnect, "cannot connect: %v", err)
	case client.IsAuthError(err) || client.IsPermissionError(err): // whose text may name the user or a key
		return sqlerr.New(sqlerr.InsufficientPrivilege, "access denied: the password is wrong, or the user may not read these keys")
	case refused:
		return err
	}
	return fmt.Errorf("the reply is late, cut short or broken: %w", err)
}

func isHarmless(err error) bool {
	return err == nil || errors.Is(err, client.Nil) || client.HasErrorPrefix(err, "WRONGTYPE")
}
