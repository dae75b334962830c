package mongotest

import (
	"errors"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

// Sharded starts a router and two shards for one test, of which the first also holds the cluster's
// configuration. It returns the URL of a database whose collections are spread by a hash of _id.
func Sharded(t testing.TB, collections map[string]string) string {
	t.Helper()
	start := func(program string, flags func(folder string) []string) string {
		s, err := daemon.Start(program, func(folder, port string) []string {
			return append(flags(folder), "--bind_ip", "127.0.0.1", "--port", port, "--nounixsocket", "--setParameter", "diagnosticDataCollectionEnabled=false")
		})
		if errors.Is(err, daemon.ErrNotInstalled) {
			t.Skipf("this test needs MongoDB: %v with micromamba on the PATH", err)
		} else if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(s.Stop)
		return s.Address
	}
	command := func(address string, command ...bson.E) {
		if err := Connect(t, "mongodb://"+address+"/admin?directConnection=true").RunCommand(t.Context(), bson.D(command)).Err(); err != nil {
			t.Fatalf("%v: %v", command, err)
		}
	}
	replicaSet := func(name, role string) string {
		address := start("mongod", func(folder string) []string {
			return []string{role, "--replSet", name, "--dbpath", folder, "--wiredTigerCacheSizeGB", "0.25"}
		})
		command(address, bson.E{Key: "replSetInitiate", Value: bson.M{"_id": name, "members": bson.A{bson.M{"_id": 0, "host": address}}}})
		return name + "/" + address
	}
	first, second := replicaSet("first", "--configsvr"), replicaSet("second", "--shardsvr")
	router := start("mongos", func(string) []string { return []string{"--configdb", first} })
	command(router, bson.E{Key: "transitionFromDedicatedConfigServer", Value: 1})
	command(router, bson.E{Key: "addShard", Value: second})
	for name := range collections {
		command(router, bson.E{Key: "shardCollection", Value: "test." + name}, bson.E{Key: "key", Value: bson.M{"_id": "hashed"}})
	}
	url := "mongodb://" + router + "/test"
	Insert(t, url, collections)
	return url
}
