package sitestest

import (
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/mysqltest"
)

// A relay passes bytes on to a server until it is frozen. It still takes connections then, as the kernel does for a stopped process.
type relay struct{ isFrozen atomic.Bool }

// before returns the URL that leads through the relay.
func (r *relay) before(t *testing.T, serverURL string) string {
	t.Helper()
	u, err := url.Parse(serverURL)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func(address string) {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go r.connect(near, address)
		}
	}(u.Host)
	u.Host = listener.Addr().String()
	return u.String()
}

func (r *relay) connect(near net.Conn, address string) {
	defer near.Close()
	far, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer far.Close()
	go func() { _, _ = io.Copy(valve{near, r}, far) }()
	_, _ = io.Copy(valve{far, r}, near)
}

type valve struct {
	out io.Writer
	*relay
}

func (v valve) Write(data []byte) (int, error) {
	if v.isFrozen.Load() {
		return len(data), nil
	}
	return v.out.Write(data)
}

func TestAFrozenSourceIsNamed(t *testing.T) {
	t.Parallel()
	var r relay
	c := serve(t, `
limits: {statement_time: 2min}
sources:
  my: "`+r.before(t, mysqltest.Database(t, "CREATE TABLE t (id int); INSERT INTO t VALUES (1)"))+`"
  docs: "`+r.before(t, mongotest.Database(t, map[string]string{"t": `[{"id": 1}]`}))+`"
mappings:
  - {name: my, source: my, sql: SELECT id FROM t, head: ":my/{id} a :Row ."}
  - {name: docs, source: docs, collection: t, head: ":docs/{id} a :Document ."}`)
	clients := map[string]client{"my": c, "docs": connect(t, "postgres://ris@"+c.Conn().RemoteAddr().String()+"/ris?sslmode=disable")}
	for name, c := range clients {
		c.expect("TABLE mapping."+name, "1")
	}
	r.isFrozen.Store(true)
	var asking sync.WaitGroup
	for name, c := range clients {
		asking.Go(func() {
			got := c.ask("TABLE mapping." + name)
			if !strings.Contains(got, `source "`+name+`"`) || !strings.Contains(got, "SQLSTATE HV") {
				t.Errorf("%s: got %s", name, got)
			}
		})
	}
	asking.Wait()
}
