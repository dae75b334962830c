// Package docstore runs a document store inside the process, for the demo and for tests.
//
// It is FerretDB on SQLite: it speaks MongoDB's protocol on a loopback port, asks
// for no password, reports to nobody, and keeps its data only until it is closed.
package docstore

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"

	"github.com/FerretDB/FerretDB/ferretdb"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
)

// Store is a running document store.
type Store struct {
	url, dir string
	stop     context.CancelFunc
	stopped  chan struct{}
}

// Start starts an empty store.
func Start() (*Store, error) { return StartIn(os.TempDir()) }

// StartIn is Start with the store's files below a given folder.
func StartIn(parent string) (*Store, error) {
	dir, err := os.MkdirTemp(parent, "risgw-docstore-")
	if err != nil {
		return nil, fmt.Errorf("starting the document store: %w", err)
	}
	// Nothing here outlives the process, so nothing needs to wait for the disk.
	files := url.URL{Scheme: "file", Path: dir + "/", OmitHost: true, RawQuery: "_pragma=synchronous(off)"}
	server, err := ferretdb.New(&ferretdb.Config{
		Listener:  ferretdb.ListenerConfig{TCP: "127.0.0.1:0"},
		Logger:    slog.New(slog.DiscardHandler),
		Handler:   "sqlite",
		SQLiteURL: files.String(),
	})
	if err != nil {
		_ = os.RemoveAll(dir)
		return nil, fmt.Errorf("starting the document store: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Store{url: server.MongoDBURI(), dir: dir, stop: stop, stopped: make(chan struct{})}
	go func() {
		defer close(s.stopped)
		_ = server.Run(ctx) // it returns no error once New has succeeded
	}()
	return s, nil
}

// URL returns the address of a database, which comes into being with its first document.
func (s *Store) URL(database string) string { return s.url + url.PathEscape(database) }

// Close stops the store and removes its files. It waits some seconds for clients that are still connected.
func (s *Store) Close() {
	s.stop()
	<-s.stopped
	_ = os.RemoveAll(s.dir)
}

// Insert adds documents to the database that a URL names, on any server.
// Each collection is given as a JSON array of documents in Extended JSON.
func Insert(ctx context.Context, databaseURL string, collections map[string]string) error {
	parsed, err := url.Parse(databaseURL)
	if err != nil {
		return err
	}
	client, err := mongo.Connect(options.Client().ApplyURI(databaseURL))
	if err != nil {
		return err
	}
	defer func() { _ = client.Disconnect(ctx) }()
	database := client.Database(strings.TrimPrefix(parsed.Path, "/"))
	for name, text := range collections {
		documents, err := parseDocuments(text)
		if err == nil && len(documents) > 0 {
			_, err = database.Collection(name).InsertMany(ctx, documents)
		}
		if err != nil {
			return fmt.Errorf("collection %q: %w", name, err)
		}
	}
	return nil
}

func parseDocuments(text string) ([]bson.D, error) {
	var texts []json.RawMessage
	if err := json.Unmarshal([]byte(text), &texts); err != nil {
		return nil, err
	}
	documents := make([]bson.D, len(texts))
	for i, one := range texts {
		if err := bson.UnmarshalExtJSON(one, false, &documents[i]); err != nil {
			return nil, fmt.Errorf("document %d: %w", i+1, err)
		}
	}
	return documents, nil
}
