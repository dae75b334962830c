package gatewaytest

import (
	"context"
	"os"
	"testing"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/test/testenv"
)

// idle holds the engines that no test is using. Starting one takes a second, whereas
// the next gateway only has to replace its tables. They end with the test binary.
var idle = make(chan *engine.Engine, 16)

// borrowEngine gives a test an engine of its own until it ends.
func borrowEngine(t testing.TB) *engine.Engine {
	t.Helper()
	var e *engine.Engine
	select {
	case e = <-idle:
	default:
		var err error
		if e, err = engine.Start(context.Background(), engine.Options{Progress: os.Stderr}); err != nil {
			testenv.Missing(t, "this test needs PostgreSQL: %v", err)
		}
	}
	t.Cleanup(func() {
		select {
		case idle <- e:
		default:
			e.Close()
		}
	})
	return e
}
