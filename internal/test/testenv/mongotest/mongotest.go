// Package mongotest gives a test a MongoDB database of its own. It needs no TestMain.
//
// A real MongoDB is the one whose mongodb:// URL is in RISGW_TEST_MONGODB. Without that,
// a mongod is started for each test binary, on first use, and ends with it.
package mongotest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/internal/embedded/docstore"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

const serverVariable = "RISGW_TEST_MONGODB"

// Server is a kind of server that speaks MongoDB's protocol.
type Server string

const (
	// Embedded is the document store of the demo. It holds no Decimal128, NaN or nested array.
	Embedded Server = "embedded"
	// Real is MongoDB itself. A test that asks for it is skipped if there is none, and fails in CI.
	Real Server = "mongod"
)

// OnEach runs a test on the embedded store, and again on MongoDB.
func OnEach(t *testing.T, test func(*testing.T, Server)) {
	t.Helper()
	for _, server := range []Server{Embedded, Real} {
		t.Run(string(server), func(t *testing.T) { test(t, server) })
	}
}

// Database is Server.Database for a test that any server will do for. It takes the
// embedded store, unless RISGW_TEST_MONGODB is set.
func Database(t testing.TB, collections map[string]string) string {
	t.Helper()
	if os.Getenv(serverVariable) != "" {
		return Real.Database(t, collections)
	}
	return Embedded.Database(t, collections)
}

// Database returns the URL of a fresh database that lasts until the test ends.
// Each collection is given as a JSON array of documents in Extended JSON.
func (s Server) Database(t testing.TB, collections map[string]string) string {
	t.Helper()
	var databaseURL string
	if s == Embedded {
		store, err := docstore.Start()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(store.Close)
		databaseURL = store.URL("test")
	} else {
		databaseURL = databaseOn(t, realServer(t))
	}
	Insert(t, databaseURL, collections)
	return databaseURL
}

// Insert adds documents to a database.
func Insert(t testing.TB, databaseURL string, collections map[string]string) {
	t.Helper()
	if err := docstore.Insert(t.Context(), databaseURL, collections); err != nil {
		t.Fatal(err)
	}
}

// Connect returns the driver's handle of a database, which lasts until the test ends.
func Connect(t testing.TB, databaseURL string) *mongo.Database {
	t.Helper()
	u, err := url.Parse(databaseURL)
	if err != nil {
		t.Fatal(err)
	}
	client, err := mongo.Connect(options.Client().ApplyURI(databaseURL))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Disconnect(context.Background()) })
	return client.Database(strings.TrimPrefix(u.Path, "/"))
}

var mongod = sync.OnceValues(func() (*daemon.Server, error) {
	s, err := daemon.Start("mongod", func(folder, port string) []string {
		return []string{
			"--dbpath", folder, "--bind_ip", "127.0.0.1", "--port", port, "--nounixsocket",
			"--wiredTigerCacheSizeGB", "0.25", "--setParameter", "diagnosticDataCollectionEnabled=false",
		}
	})
	if err == nil {
		stopSpilling("mongodb://" + s.Address)
	}
	return s, err
})

// stopSpilling speeds up a debug build, such as conda-forge's, which writes every $group to disk on purpose.
func stopSpilling(serverURL string) {
	ctx := context.Background()
	if client, err := mongo.Connect(options.Client().ApplyURI(serverURL)); err == nil {
		const parameter = "internalQuerySlotBasedExecutionHashAggIncreasedSpilling"
		client.Database("admin").RunCommand(ctx, bson.D{{Key: "setParameter", Value: 1}, {Key: parameter, Value: "never"}}) // other builds may lack it
		_ = client.Disconnect(ctx)
	}
}

func realServer(t testing.TB) string {
	t.Helper()
	if given := os.Getenv(serverVariable); given != "" {
		return given
	}
	s, err := mongod()
	if errors.Is(err, daemon.ErrNotInstalled) {
		testenv.Missing(t, "this test needs MongoDB: %v with micromamba on the PATH, or set %s", err, serverVariable)
	} else if err != nil {
		t.Fatal(err)
	}
	return "mongodb://" + s.Address
}

func databaseOn(t testing.TB, serverURL string) string {
	t.Helper()
	u, err := url.Parse(serverURL)
	if err != nil {
		t.Fatalf("%s does not hold a URL", serverVariable)
	}
	if query := u.Query(); u.User != nil && !query.Has("authSource") {
		query.Set("authSource", "admin")
		u.RawQuery = query.Encode()
	}
	u.Path = "/risgw_test_" + strings.ToLower(rand.Text())
	database := Connect(t, u.String())
	t.Cleanup(func() {
		if err := database.Drop(context.Background()); err != nil {
			t.Error(err)
		}
	})
	return u.String()
}
