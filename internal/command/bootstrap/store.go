package bootstrap

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	driver "go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/federation/mongo"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// A store is a MongoDB database.
type store struct {
	name string
	db   *driver.Database
}

// A collection is what a sample shows of one.
type collection struct {
	name     string
	root     *field // stands for the documents
	complete bool   // the sample is all of it
	indexed  names  // the fields that have a unique index to themselves

	*entity
	key      *field // that the template is over
	keyBound bool   // something refers to that key
	secrets  []secretField
}

const reachTimeout = 5 * time.Second

func openStore(name, address string) (*store, error) {
	checked, err := mongo.Open(name, address)
	if err != nil {
		return nil, err
	}
	checked.Close()
	s := &store{name: name}
	client, err := driver.Connect(options.Client().SetAppName("risgw").SetServerSelectionTimeout(reachTimeout).ApplyURI(address))
	if err != nil {
		return nil, s.failure(err)
	}
	path, _, _ := strings.Cut(address, "?")
	database, _ := url.PathUnescape(path[strings.LastIndexByte(path, '/')+1:])
	s.db = client.Database(database)
	return s, nil
}

func (s *store) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.db.Client().Disconnect(ctx) // the sockets are closed either way
}

// failure passes on only the server's own words, as the driver's may quote the URL.
func (s *store) failure(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	if refusal, ok := errors.AsType[driver.CommandError](err); ok && refusal.Code != 0 {
		return sqlerr.New(sqlerr.InvalidParameterValue, "source %q refuses: %s", s.name, refusal.Message)
	}
	return sqlerr.New(sqlerr.InvalidParameterValue, "source %q cannot be reached, or refuses the login", s.name).
		WithHint("Check the host, the port, the user, the password and authSource in its URL.")
}

func (s *store) sample(ctx context.Context, size int) ([]*collection, error) {
	found, err := s.db.ListCollectionNames(ctx, bson.D{}, options.ListCollections().SetAuthorizedCollections(true))
	if err != nil {
		return nil, s.failure(err)
	}
	slices.Sort(found)
	var collections []*collection
	for _, name := range slices.DeleteFunc(found, func(name string) bool { return strings.HasPrefix(name, "system.") }) {
		c := &collection{name: name, indexed: names{}}
		if err := s.read(ctx, c, size); err != nil {
			return nil, s.failure(err)
		}
		collections = append(collections, c)
	}
	return collections, nil
}

// read takes all of a small collection. Of a large one it takes the oldest and the newest documents,
// where its schema differs most, and some at random if the server can choose them.
func (s *store) read(ctx context.Context, c *collection, size int) error {
	stage := func(name string, value any) bson.D { return bson.D{{Key: name, Value: value}} }
	observe := func(stages ...bson.D) error {
		cursor, err := s.db.Collection(c.name).Aggregate(ctx, stages)
		if err != nil {
			return err
		}
		defer cursor.Close(ctx)
		for cursor.Next(ctx) {
			c.root.observe(bson.RawValue{Type: bson.TypeEmbeddedDocument, Value: cursor.Current}, 0)
		}
		return cursor.Err()
	}
	c.root = newField("")
	if err := observe(stage("$limit", size+1)); err != nil {
		return err
	}
	if c.complete = c.root.count() <= size; c.complete {
		return nil
	}
	// These only add to what is known, and a view or a server may not offer them.
	_ = observe(stage("$sort", stage("_id", -1)), stage("$limit", size/2+1))
	_ = observe(stage("$sample", stage("size", size/2+1)))
	indexes, _ := s.db.Collection(c.name).Indexes().ListSpecifications(ctx)
	for _, index := range indexes {
		if keys, _ := index.KeysDocument.Elements(); len(keys) == 1 && index.Unique != nil && *index.Unique {
			c.indexed[keys[0].Key()] = true
		}
	}
	return ctx.Err()
}

// count returns how many documents have, in a field, a value whose text is one of values.
func (s *store) count(ctx context.Context, c *collection, field string, values []string) (int, error) {
	var stored bson.A
	for _, value := range values {
		stored = append(stored, value)
		if n, err := strconv.ParseInt(value, 10, 64); err == nil && strconv.FormatInt(n, 10) == value {
			stored = append(stored, n)
		}
		if id, err := bson.ObjectIDFromHex(value); err == nil {
			stored = append(stored, id)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	n, err := s.db.Collection(c.name).CountDocuments(ctx, bson.D{{Key: field, Value: bson.D{{Key: "$in", Value: stored}}}})
	if err != nil {
		return 0, s.failure(err)
	}
	return int(n), nil
}
