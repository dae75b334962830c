package bench

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// A client sends queries to one contestant.
type client interface {
	// ask reads the whole answer. Unless out is nil, it writes the rows there as CSV without a header.
	ask(ctx context.Context, query string, out io.Writer) error
	// prepare returns the fastest way to ask a query again and again.
	prepare(ctx context.Context, query string) (func(context.Context) error, error)
}

// sqlClient speaks to PostgreSQL and to risgw alike, in text format.
type sqlClient struct {
	url        string
	conn       *pgconn.PgConn
	statements int
}

// connect makes sure of a connection; a timeout closes it.
func (c *sqlClient) connect(ctx context.Context) (err error) {
	if c.conn == nil || c.conn.IsClosed() {
		c.conn, err = pgconn.Connect(ctx, c.url)
	}
	return err
}

func (c *sqlClient) close() {
	if c.conn != nil {
		_ = c.conn.Close(context.Background())
	}
}

func (c *sqlClient) ask(ctx context.Context, query string, out io.Writer) error {
	if err := c.connect(ctx); err != nil {
		return err
	}
	return drain(c.conn.ExecParams(ctx, query, nil, nil, nil, nil), out)
}

func (c *sqlClient) prepare(ctx context.Context, query string) (func(context.Context) error, error) {
	name, err := c.named(ctx, query)
	return func(ctx context.Context) error { return drain(c.conn.ExecPrepared(ctx, name, nil, nil, nil), nil) }, err
}

// named prepares a statement and returns its name.
func (c *sqlClient) named(ctx context.Context, query string) (string, error) {
	if err := c.connect(ctx); err != nil {
		return "", err
	}
	c.statements++
	name := fmt.Sprint("s", c.statements)
	_, err := c.conn.Prepare(ctx, name, query, nil)
	return name, err
}

// text returns the rows of a query as lines.
func (c *sqlClient) text(ctx context.Context, query string) (string, error) {
	var out strings.Builder
	err := c.ask(ctx, query, &out)
	return strings.TrimSuffix(out.String(), "\n"), err
}

// drain writes each row with one call. No value of the workload needs quotes.
func drain(rows *pgconn.ResultReader, out io.Writer) error {
	var line []byte
	for rows.NextRow() {
		if out == nil {
			continue
		}
		line = line[:0]
		for i, value := range rows.Values() {
			if i > 0 {
				line = append(line, ',')
			}
			line = append(line, value...)
		}
		line = append(line, '\n')
		_, _ = out.Write(line) // to memory
	}
	_, err := rows.Close()
	return err
}

// endpointClient speaks the SPARQL 1.1 Protocol.
type endpointClient struct{ url string }

func (c endpointClient) ask(ctx context.Context, query string, out io.Writer) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, strings.NewReader(url.Values{"query": {query}}.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept", "text/csv")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(io.LimitReader(response.Body, 300))
		return fmt.Errorf("%s: %s", response.Status, bytes.TrimSpace(text))
	}
	body := bufio.NewReader(response.Body)
	if _, err := body.ReadString('\n'); err != nil {
		return fmt.Errorf("the answer has no header: %w", err)
	}
	if out == nil {
		out = io.Discard
	}
	_, err = io.Copy(out, body)
	return err
}

func (c endpointClient) prepare(_ context.Context, query string) (func(context.Context) error, error) {
	return func(ctx context.Context) error { return c.ask(ctx, query, nil) }, nil
}
