// Package redistest gives a test a real Redis server of its own. It needs no TestMain.
package redistest

import (
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
)

// Start returns the URL of an empty server that lasts until the test ends, and a client of it.
func Start(t testing.TB, options ...string) (string, *redis.Client) {
	t.Helper()
	s, err := daemon.Start("redis-server", func(folder, port string) []string {
		return append([]string{"--bind", "127.0.0.1", "--port", port, "--dir", folder, "--save", ""}, options...)
	})
	if err != nil {
		testenv.Missing(t, "this test needs Redis: %v", err)
	}
	client := redis.NewClient(&redis.Options{Addr: s.Address, Protocol: 2, DisableIdentity: true})
	t.Cleanup(func() {
		client.Close()
		s.Stop()
	})
	return "redis://" + s.Address + "/0", client
}
