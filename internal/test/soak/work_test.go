package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// faults is odd while a source is down. Only work that overlaps such a time may fail.
type faults struct{ atomic.Int64 }

func (f *faults) begin() { f.Add(1) }
func (f *faults) end()   { f.Add(1) }

func (f *faults) since(state int64) bool { return state%2 == 1 || f.Load() != state }

// A work is something that a client does. Each answer follows from the id of a person.
type work struct {
	name string
	run  func(c *client, id int) (got, want string, err error)
}

var works = []work{
	{"prepared lookup", func(c *client, id int) (string, string, error) {
		got, err := c.ask("SELECT name FROM people WHERE id = $1", id)
		return got, fmt.Sprint("p", id), err
	}},
	{"class table", func(c *client, id int) (string, string, error) {
		got, err := c.ask("SELECT name FROM class.person WHERE iri = $1", fmt.Sprint("http://example.org/person/", id))
		return got, fmt.Sprint("p", id), err
	}},
	{"three sources", func(c *client, id int) (string, string, error) {
		got, err := c.ask("SELECT concat(p, t) FROM ris_query($1) AS r(p bigint, t text)", joined(id))
		return got, fmt.Sprintf("%dt%d", 3*id, id%teams), err
	}},
	{"aggregate", func(c *client, id int) (string, string, error) {
		got, err := c.script(fmt.Sprint("SELECT sum(points) FROM scores JOIN people USING (id) WHERE id <= ", id))
		return got, fmt.Sprint(3 * id * (id + 1) / 2), err
	}},
	{"temporary table", func(c *client, id int) (string, string, error) {
		got, err := c.script(fmt.Sprintf(`CREATE TEMP TABLE t ON COMMIT DROP AS SELECT %d AS id; SELECT name FROM t JOIN people USING (id)`, id))
		return got, fmt.Sprint("p", id), err
	}},
	{"cursor left half read", func(c *client, id int) (string, string, error) {
		got, err := c.script(fmt.Sprintf("DECLARE c CURSOR FOR SELECT name FROM people ORDER BY id; MOVE %d c; FETCH c", id-1))
		return got, fmt.Sprint("p", id), err
	}},
	{"copy", func(c *client, _ int) (string, string, error) {
		var out strings.Builder
		_, err := c.conn.PgConn().CopyTo(context.Background(), &out, "COPY people TO STDOUT")
		return fmt.Sprint(strings.Count(out.String(), "\n")), fmt.Sprint(people), err
	}},
	{"catalog", func(c *client, _ int) (string, string, error) {
		got, err := c.ask("SELECT count(*)::text FROM pg_tables WHERE schemaname = 'mapping'")
		return got, "7", err
	}},
	{"error", func(c *client, id int) (string, string, error) {
		_, err := c.ask("SELECT (1 / (id - $1))::text FROM people WHERE id = $1", id)
		return expecting("22012", err)
	}},
	{"changing type", func(c *client, id int) (string, string, error) {
		got, err := c.script("SELECT sum(amount)::float8 FROM mapping." + []string{"direct", "pooled"}[id%2])
		return got, "5", err
	}},
	{"changing key", func(c *client, id int) (string, string, error) {
		got, err := c.ask(fmt.Sprintf("SELECT count(*)::text FROM ris_query('SELECT ?x { ?x a :%s }')", []string{"Direct", "Pooled"}[id%2]))
		return got, "2", err
	}},
	{"cancel", (*client).cancel},
	{"hang up", (*client).hangUp},
	{"HTTP", (*client).overHTTP},
}

func joined(id int) string {
	return fmt.Sprintf("SELECT ?p ?t { <http://example.org/person/%d> :points ?p ; :team [ :title ?t ] }", id)
}

func expecting(code string, err error) (got, want string, other error) {
	if codeOf(err) == code {
		return code, code, nil
	}
	return "no error", code, err
}

func codeOf(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}

type client struct {
	*run
	number int
	random *rand.Rand
	conn   *pgx.Conn // nil between two connections
	web    *http.Client
}

func newClient(r *run, number int) *client {
	return &client{run: r, number: number, random: rand.New(rand.NewPCG(1, uint64(number))), web: &http.Client{Transport: &http.Transport{}}}
}

func (r *run) url(client int) string {
	return fmt.Sprintf("%s&user=u%d&password=secret", r.URL, client%3)
}

func (c *client) close() {
	c.web.CloseIdleConnections()
	if c.conn != nil {
		_ = c.conn.Close(context.Background())
	}
}

func (c *client) do(w work) {
	if c.conn == nil {
		var err error
		if c.conn, err = pgx.Connect(context.Background(), c.url(c.number)); err != nil {
			c.t.Errorf("connecting: %v", err)
			return
		}
	}
	_ = c.conn.PgConn().Conn().SetDeadline(time.Now().Add(2 * time.Minute)) // so that a hang is reported
	state := c.faults.Load()
	switch got, want, err := w.run(c, 1+c.random.IntN(people)); {
	case err == nil && got == want:
		c.count(w.name)
	case err == nil:
		c.t.Errorf("%s: got %q, want %q", w.name, got, want)
	case strings.HasPrefix(codeOf(err), "HV") && c.faults.since(state):
		c.count("failed with a source")
	default:
		c.t.Errorf("%s: %v", w.name, err)
	}
}

// ask uses the extended protocol, and returns all values of the one column.
func (c *client) ask(query string, args ...any) (string, error) {
	rows, _ := c.conn.Query(context.Background(), query, args...)
	values, err := pgx.CollectRows(rows, pgx.RowTo[string])
	return strings.Join(values, " "), err
}

// script uses the simple protocol, and returns all values of the last statement.
func (c *client) script(text string) (string, error) {
	results, err := c.conn.PgConn().Exec(context.Background(), text).ReadAll()
	if err != nil {
		return "", err
	}
	var values []string
	for _, row := range results[len(results)-1].Rows {
		values = append(values, string(row[0]))
	}
	return strings.Join(values, " "), nil
}

func (c *client) cancel(int) (string, string, error) {
	ended := make(chan error, 1)
	go func() {
		_, err := c.script("TABLE mapping.slow")
		ended <- err
	}()
	for wait := time.Duration(c.random.IntN(20)) * time.Millisecond; ; wait += 50 * time.Millisecond {
		select {
		case err := <-ended:
			return expecting("57014", err)
		case <-time.After(wait):
			_ = c.conn.PgConn().CancelRequest(context.Background())
		}
	}
}

// hangUp drops the socket in the middle of a statement. What that leaves behind is counted at the end.
func (c *client) hangUp(id int) (string, string, error) {
	conn := c.conn.PgConn()
	conn.Exec(context.Background(), []string{"TABLE mapping.slow", "SELECT pg_sleep(600)", "SELECT * FROM people a, people b"}[id%3])
	time.Sleep(time.Duration(c.random.IntN(20)) * time.Millisecond)
	c.conn = nil
	return "", "", conn.Conn().Close()
}

func (c *client) overHTTP(id int) (string, string, error) {
	request, _ := http.NewRequest(http.MethodGet, c.HTTP+"/sparql?query="+url.QueryEscape(joined(id)), nil)
	request.SetBasicAuth("u0", "secret")
	request.Header.Set("Accept", "text/csv")
	response, err := c.web.Do(request)
	if err != nil {
		return "", "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if _, code, failed := strings.Cut(string(body), "sqlstate: "); failed {
		err = &pgconn.PgError{Code: strings.TrimSpace(code), Message: string(body)}
	}
	return string(body), fmt.Sprintf("p,t\r\n%d,t%d\r\n", 3*id, id%teams), err
}
