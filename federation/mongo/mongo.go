// Package mongo reads collections from servers that speak MongoDB's protocol.
//
// What a document means is decided here: paths are followed, arrays unwound and values converted by
// the gateway's rules, so every server gives the same rows. For a scan the server only narrows what is moved.
// For an offered plan it also computes, but only on the documents that it certainly reads as the gateway would.
// The others, which are called odd, come back as they are, and the site computes their share.
package mongo

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/url"
	"strings"
	"sync"
	"syscall"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
	"go.mongodb.org/mongo-driver/v2/mongo/readpref"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

const (
	// reachTimeout is how long a statement waits for a server, unless the URL sets serverSelectionTimeoutMS.
	reachTimeout = 3 * time.Second
	// releaseTimeout is how long a server gets to drop a cursor or a connection.
	releaseTimeout = time.Second
)

// DB is one database of a server. It is safe for concurrent use.
type DB struct {
	name, url, database string

	mu        sync.Mutex
	client    *driver.Client // nil until something is read
	closed    bool
	ferretV1  *bool // nil until the server has been asked
	estimates map[string]estimate
	samples   map[string]sample // whether values repeat
	dotted    map[string]sample // whether a name has a dot

	shares *lru.Cache[[sha256.Size]byte, share] // by a digest of the aggregation
	// doubted holds when odd documents last spoilt an attempt, by a digest of its stages.
	doubted *lru.Cache[[sha256.Size]byte, time.Time]
}

var (
	_ source.Scanner   = (*DB)(nil)
	_ source.Estimator = (*DB)(nil)
	_ source.Disjoiner = (*DB)(nil)
	_ source.Planner   = (*DB)(nil)
	_ source.Examiner  = (*rows)(nil)
)

// Open checks the URL of a source, which must name a database. It does not connect.
func Open(name, rawURL string) (*DB, error) {
	invalid := sqlerr.New(sqlerr.InvalidParameterValue, "source %q: the URL is not a valid MongoDB URL", name).
		WithHint("Write mongodb://USER:PASSWORD@HOST/DATABASE?OPTION=VALUE, and percent-encode any of : / ? # @ %% in the password.")
	scheme, rest, _ := strings.Cut(rawURL, "://")
	switch scheme {
	case "mongodb":
		// The driver's message may quote a piece of a badly escaped password.
		if err := options.Client().ApplyURI(rawURL).Validate(); err != nil {
			if cause, ok := errors.AsType[syscall.Errno](err); ok {
				return nil, sqlerr.New(sqlerr.InvalidParameterValue, "source %q: the URL names a TLS file that cannot be read: %v", name, cause)
			}
			return nil, invalid
		}
	case "mongodb+srv": // the driver cannot check it without asking DNS
	default:
		return nil, invalid
	}
	rest, _, _ = strings.Cut(rest, "?")
	_, path, _ := strings.Cut(rest, "/")
	database, err := url.PathUnescape(path)
	if err != nil || strings.Contains(path, "@") {
		return nil, invalid
	}
	if database == "" {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "source %q: the URL names no database", name).
			WithHint("Put it after the host, as in mongodb://HOST/DATABASE.")
	}
	db := &DB{name: name, url: rawURL, database: database, estimates: map[string]estimate{}, samples: map[string]sample{}, dotted: map[string]sample{}}
	db.shares, _ = lru.New[[sha256.Size]byte, share](keptShares)
	db.doubted, _ = lru.New[[sha256.Size]byte, time.Time](keptShares)
	return db, nil
}

// Close drops the connections.
func (db *DB) Close() {
	db.mu.Lock()
	client := db.client
	db.client, db.closed = nil, true
	db.mu.Unlock()
	if client != nil {
		ctx, cancel := context.WithTimeout(context.Background(), releaseTimeout)
		defer cancel()
		_ = client.Disconnect(ctx) // the sockets are closed either way
	}
}

// connect returns the database, starting the driver's pool on the first call.
func (db *DB) connect() (*driver.Database, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.closed {
		return nil, driver.ErrClientDisconnected
	}
	if db.client == nil {
		client, err := driver.Connect(options.Client().
			SetAppName("risgw").
			SetServerSelectionTimeout(reachTimeout).
			ApplyURI(db.url))
		if err != nil {
			return nil, unreachableError{err}
		}
		db.client = client
	}
	return db.client.Database(db.database), nil
}

// command runs one that only reads, also on a replica set that has no primary.
func command(ctx context.Context, database *driver.Database, cmd bson.D) (bson.Raw, error) {
	return database.RunCommand(ctx, cmd, options.RunCmd().SetReadPreference(readpref.PrimaryPreferred())).Raw()
}

// isFerretV1 reports whether the server is FerretDB 1, whose only indexed filter is {_id: value}.
func (db *DB) isFerretV1(ctx context.Context, database *driver.Database) (bool, error) {
	db.mu.Lock()
	known := db.ferretV1
	db.mu.Unlock()
	if known != nil {
		return *known, nil
	}
	info, err := command(ctx, database, doc("buildInfo", 1))
	if err != nil && !isRefusal(err) {
		return false, err
	}
	// FerretDB 2 reports its version under another name.
	_, found := info.Lookup("ferretdbVersion").StringValueOK()
	db.mu.Lock()
	db.ferretV1 = &found
	db.mu.Unlock()
	return found, nil
}
