package session_test

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/front/session"
)

// slowStatements read a source that takes ten minutes, each by another route.
var slowStatements = []string{
	"TABLE mapping.slow",
	"SELECT pg_typeof(id) FROM mapping.slow",
	"BEGIN; DECLARE c CURSOR FOR TABLE mapping.slow; FETCH c",
	"COPY mapping.slow TO STDOUT",
}

// begin starts a statement, and returns what waits for its error.
func (c *client) begin(text string) (wait func() error) {
	failure := make(chan error, 1)
	go func() {
		_, err := c.try(text)
		failure <- err
	}()
	return func() error { return <-failure }
}

func TestSourceWorkStops(t *testing.T) {
	f := start(t)
	signal := func(function string) func(*client) {
		return func(c *client) { dial(c.t, f.URL).expect(fmt.Sprintf("SELECT %s(%d)", function, c.PID()), "t") }
	}
	for name, way := range map[string]struct {
		stop func(*client)
		code string
	}{
		"CancelRequest":        {func(c *client) { _ = c.CancelRequest(c.t.Context()) }, "57014"},
		"pg_cancel_backend":    {signal("pg_catalog.pg_cancel_backend"), "57014"},
		"pg_terminate_backend": {signal("pg_terminate_backend"), "57P01"},
		"dropped client":       {func(c *client) { c.Conn().Close() }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			source := dial(t, f.source)
			for _, text := range slowStatements {
				c := dial(t, f.URL)
				wait := c.begin(text)
				source.await(running, "1")
				way.stop(c)
				if err := wait(); way.code != "" {
					wantCode(t, err, way.code)
				}
				source.await(running, "0")
				if way.code == "57014" {
					c.expect("ROLLBACK; SELECT count(*) FROM teams", "2")
				}
			}
		})
	}

	t.Run("statement_timeout", func(t *testing.T) {
		c, source := dial(t, f.URL), dial(t, f.source)
		for _, text := range append(slowStatements, "SELECT pg_sleep(600)") {
			c.run("SET statement_timeout = '300ms'")
			if e := c.refused(text, "57014"); !strings.HasPrefix(e.Message, "canceling statement due to statement timeout") {
				t.Errorf("%s: got %q", text, e.Message)
			}
			source.await(running, "0")
			c.expect("ROLLBACK; RESET statement_timeout; SELECT count(*) FROM teams", "2")
		}
	})

	t.Run("only by who may", func(t *testing.T) {
		c, other, source := dial(t, f.URL, "user=ann"), dial(t, f.URL, "user=bob"), dial(t, f.source)
		wait := c.begin("TABLE mapping.slow")
		source.await(running, "1")
		other.refused(fmt.Sprintf("SELECT pg_cancel_backend(%d)", c.PID()), "42501")
		other.run(fmt.Sprintf("DO $$ BEGIN RAISE INFO USING ERRCODE = 'RIS01', MESSAGE = '%d'; END $$", c.PID()))
		socket, err := net.Dial("tcp", c.Conn().RemoteAddr().String())
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		request, _ := (&pgproto3.CancelRequest{ProcessID: c.PID(), SecretKey: other.SecretKey()}).Encode(nil)
		_, _ = socket.Write(request)
		_, _ = socket.Read(request) // until the gateway has dealt with it
		dial(t, f.URL, "user=ann").expect(fmt.Sprintf("SELECT pg_terminate_backend(%d)", c.PID()), "t")
		wantCode(t, wait(), "57P01")
		source.await(running, "0")
	})

	t.Run("on the engine", func(t *testing.T) {
		c, observer := dial(t, f.URL), dial(t, f.URL)
		for _, stop := range []func(){func() { _ = c.CancelRequest(t.Context()) }, func() { c.Conn().Close() }} {
			wait := c.begin("SELECT pg_sleep(600) FROM teams")
			observer.await("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'", "1")
			stop()
			if wait() == nil {
				t.Error("the statement ended without an error")
			}
			observer.await(running, "0")
		}
	})

	t.Run("cursors stream", func(t *testing.T) {
		source := dial(t, f.source)
		for _, end := range []string{"CLOSE c", "DISCARD ALL", ""} {
			c := dial(t, f.URL)
			c.run("BEGIN; DECLARE c CURSOR WITH HOLD FOR TABLE lines; FETCH c; COMMIT; FETCH c")
			source.expect(running, "1")
			if end == "" {
				_ = c.Close(t.Context())
			} else {
				c.run(end)
			}
			source.await(running, "0")
		}
	})

	t.Run("shutdown", func(t *testing.T) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error, 1)
		go func() { ended <- session.NewServer(f.Gateway, session.Options{}).Serve(ctx, listener) }()
		url, source := "postgres://ann@"+listener.Addr().String()+"/ris", dial(t, f.source)
		idle, wait := dial(t, url), dial(t, url).begin("TABLE mapping.slow")
		source.await(running, "1")
		stop()
		wantCode(t, wait(), "57P01")
		wantCode(t, idle.WaitForNotification(t.Context()), "57P01")
		if err := <-ended; err != nil {
			t.Error(err)
		}
		source.await(running, "0")
	})
}
