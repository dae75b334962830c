package sourcestest

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

const prefixes = "prefixes: {'': 'http://example.org/'}\n"

func ris(query string) string { return "SELECT * FROM ris_query(" + quote.Literal(query) + ")" }

func terms(query string) string {
	return "SELECT * FROM ris_query(" + quote.Literal(query) + ", terms => true)"
}

var shorten = strings.NewReplacer("http://example.org/", ":", "http://www.w3.org/2001/XMLSchema#", "xsd:")

// ask returns the sorted rows of a statement, with | between values and ∅ for NULL.
func ask(t *testing.T, conn *pgx.Conn, statement string) ([]string, error) {
	t.Helper()
	results, err := conn.PgConn().Exec(t.Context(), statement).ReadAll()
	if err != nil {
		return nil, err
	}
	var rows []string
	for _, row := range results[len(results)-1].Rows {
		var values []string
		for _, value := range row {
			if value == nil {
				value = []byte("∅")
			}
			values = append(values, shorten.Replace(string(value)))
		}
		rows = append(rows, strings.Join(values, "|"))
	}
	slices.Sort(rows)
	return rows, nil
}

func expect(t *testing.T, conn *pgx.Conn, statement string, want ...string) {
	t.Helper()
	slices.Sort(want)
	if got, err := ask(t, conn, statement); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s\ngot  %q, %v\nwant %q", statement, got, err, want)
	}
}

func expectError(t *testing.T, conn *pgx.Conn, statement, want string) {
	t.Helper()
	if got, err := ask(t, conn, statement); !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("%s\ngot %q, %v\nwant an error with %s", statement, got, err, want)
	}
}

// The ways in which a relay can behave.
const (
	healthy = "healthy"
	down    = "down"
	slow    = "slow"
	broken  = "broken"
)

// A relay stands between the gateway and a server of the test. It counts, holds back or garbles the replies.
type relay struct {
	url     string
	mode    atomic.Value
	replied atomic.Int64 // bytes
	conns   sync.Map
}

func newRelay(t *testing.T, address string) *relay {
	t.Helper()
	u, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	network, target := "tcp", u.Host
	if options := u.Query(); options.Has("host") {
		network, target, u.RawQuery = "unix", options.Get("host")+"/.s.PGSQL."+options.Get("port"), "sslmode=disable"
	}
	u.Host = listener.Addr().String()
	r := &relay{url: u.String()}
	r.set(healthy)
	t.Cleanup(func() {
		listener.Close()
		r.set(down)
	})
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.serve(client, network, target)
		}
	}()
	return r
}

// set drops the present connections, but for a relay that turns slow or broken.
func (r *relay) set(mode string) {
	if r.mode.Store(mode); mode == healthy || mode == down {
		for conn := range r.conns.Range {
			conn.(net.Conn).Close()
		}
	}
}

func (r *relay) serve(client net.Conn, network, target string) {
	r.conns.Store(client, true)
	defer r.conns.Delete(client)
	defer client.Close()
	server, err := net.Dial(network, target)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	for buffer := make([]byte, 32<<10); r.mode.Load() != down; {
		n, err := server.Read(buffer)
		switch mode := r.mode.Load(); {
		case err != nil:
			return
		case mode == broken:
			_, _ = client.Write(append(buffer[:n/2], "garbage\r\n"...))
			return
		case mode == healthy:
			r.replied.Add(int64(n))
			_, _ = client.Write(buffer[:n])
		}
	}
}
