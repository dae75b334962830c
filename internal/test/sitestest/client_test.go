package sitestest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

type client struct {
	*pgconn.PgConn
	t *testing.T
}

// serve takes risgw.yaml without its prefixes, and further files as name, text.
func serve(t *testing.T, config string, more ...string) client {
	t.Helper()
	files := map[string]string{"risgw.yaml": "prefixes: {'': 'e:'}\n" + config}
	for i := 0; i < len(more); i += 2 {
		files[more[i]] = more[i+1]
	}
	return connect(t, gatewaytest.Start(t, files).URL)
}

func connect(t *testing.T, url string) client {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), url+"&client_encoding=UTF8")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return client{conn, t}
}

// ask returns the values of a script's last statement with spaces between them, or its error.
func (c client) ask(script string) string {
	results, err := c.Exec(c.t.Context(), script).ReadAll()
	if err != nil {
		return err.Error()
	}
	var values []string
	for _, row := range results[len(results)-1].Rows {
		for _, value := range row {
			values = append(values, string(value))
		}
	}
	return strings.Join(values, " ")
}

func (c client) expect(script, want string) {
	c.t.Helper()
	if got := c.ask(script); got != want {
		c.t.Errorf("%.300s\n got %.300s\nwant %.300s", script, got, want)
	}
}

func (c client) expectPart(script, want string) {
	c.t.Helper()
	if got := c.ask(script); !strings.Contains(got, want) {
		c.t.Errorf("%.300s\n got %.1000s\nwant a part %s", script, got, want)
	}
}

// list joins the format, filled with each number from 1 to n.
func list(format string, n int, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(items, separator)
}
