// Package mongotest gives a test a MongoDB database of its own. It needs no TestMain.
//
// The server is the embedded document store, or the one whose mongodb:// URL is in RISGW_TEST_MONGODB.
package mongotest

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"

	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/risgw/risgw/internal/docstore"
)

const serverVariable = "RISGW_TEST_MONGODB"

// Embedded reports whether tests run on the embedded store, which holds no Decimal128, NaN or nested array.
func Embedded() bool { return os.Getenv(serverVariable) == "" }

// Database returns the URL of a fresh database that lasts until the test ends.
// Each collection is given as a JSON array of documents in Extended JSON.
func Database(t testing.TB, collections map[string]string) string {
	t.Helper()
	var databaseURL string
	if Embedded() {
		store, err := docstore.Start()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(store.Close)
		databaseURL = store.URL("test")
	} else {
		databaseURL = external(t)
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

func external(t testing.TB) string {
	t.Helper()
	u, err := url.Parse(os.Getenv(serverVariable))
	if err != nil {
		t.Fatalf("%s does not hold a URL", serverVariable)
	}
	if query := u.Query(); u.User != nil && !query.Has("authSource") {
		query.Set("authSource", "admin")
		u.RawQuery = query.Encode()
	}
	name := "risgw_test_" + strings.ToLower(rand.Text())
	u.Path = "/" + name
	client, err := mongo.Connect(options.Client().ApplyURI(u.String()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		ctx := context.Background()
		if err := client.Database(name).Drop(ctx); err != nil {
			t.Error(err)
		}
		_ = client.Disconnect(ctx)
	})
	return u.String()
}
