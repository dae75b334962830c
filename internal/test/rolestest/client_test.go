package rolestest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// password is every user's.
const password = "open-sesame"

// shop is the small system that most tests add keys to.
const shop = `
prefixes: {"": "e:"}
sources: {db: %q}
mappings:
  - {name: orders, source: db, sql: "SELECT * FROM orders", head: ":order/{id} a :Order ; :amount {amount} ."}
  - {name: notes, source: db, sql: "SELECT * FROM note", head: ":order/{id} :note {words} ."}
  - {name: large, sql: "SELECT id FROM mapping.orders WHERE amount > 15", head: ":order/{id} a :Large ."}
roles:
  regional: {orders: {rows: "region = ANY (ris_attribute('regions'))"}, large: all}
  public: {orders: {rows: "amount = 10"}}
`

const shopUsers = `
users:
  ann: {password: open-sesame, role: regional, attributes: {regions: EU}}
  bob: {role: regional, attributes: {regions: [US, Asia]}}
  pool: {password: open-sesame, role: regional, may_become: [ann, bob]}
  boss: {password: open-sesame}
  kiosk: {password: open-sesame, role: regional, attributes: {regions: US}, tables: [class.order]}
`

const (
	amounts       = "SELECT amount FROM class.order ORDER BY 1"
	amountsSPARQL = "SELECT ?a { [] :amount ?a } ORDER BY ?a"
)

type shopServer struct {
	*gatewaytest.Server
	system string
}

func startShop(t *testing.T, keys string) shopServer {
	t.Helper()
	system := fmt.Sprintf(shop, pgtest.Database(t, `
		CREATE TABLE orders (id int PRIMARY KEY, region text, amount int);
		INSERT INTO orders VALUES (1, 'EU', 10), (2, 'US', 20), (3, 'Asia', 30);
		CREATE TABLE note (id int, words text)`))
	return shopServer{gatewaytest.Start(t, map[string]string{"risgw.yaml": system + keys}), system}
}

func (s shopServer) reload(t *testing.T, keys string) {
	t.Helper()
	if err := s.Reload(t, map[string]string{"risgw.yaml": s.system + keys}); err != nil {
		t.Fatal(err)
	}
}

// A client is a SQL connection.
type client struct {
	*pgconn.PgConn
	t       *testing.T
	notices []string
}

func connect(t *testing.T, s *gatewaytest.Server, user, secret string) (*client, error) {
	t.Helper()
	cfg, err := pgconn.ParseConfig(s.URL)
	if err != nil {
		t.Fatal(err)
	}
	c := &client{t: t}
	cfg.User, cfg.Password = user, secret
	cfg.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { c.notices = append(c.notices, n.Message) }
	if c.PgConn, err = pgconn.ConnectConfig(t.Context(), cfg); err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = c.Close(context.Background()) })
	return c, nil
}

func as(t *testing.T, s *gatewaytest.Server, user string) *client {
	t.Helper()
	c, err := connect(t, s, user, password)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// rows returns those of a text's last statement, or one that tells of its error.
func (c *client) rows(text string) []string {
	results, err := c.Exec(c.t.Context(), text).ReadAll()
	if err != nil {
		return []string{told(err)}
	}
	return linesOf(results[len(results)-1])
}

func linesOf(result *pgconn.Result) []string {
	var lines []string
	for _, row := range result.Rows {
		values := make([]string, len(row))
		for i, value := range row {
			values[i] = string(value)
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	return lines
}

// told is all that a client learns from an error.
func told(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.TrimSpace(fmt.Sprint(e.Code, " ", e.Message, " ", e.Detail, " ", e.Hint))
	}
	return fmt.Sprint(err)
}

// expect takes the rows with spaces between them, or the start of an error.
func (c *client) expect(text, want string) {
	c.t.Helper()
	got := strings.Join(c.rows(text), " ")
	if start, isError := strings.CutPrefix(want, "error "); got != want && (!isError || !strings.HasPrefix(got, start)) {
		c.t.Errorf("%s\n got %q\nwant %q", text, got, want)
	}
}

type reply struct {
	status int
	header http.Header
	body   string
}

// lines returns the rows of an answer in CSV, with spaces between them.
func (r reply) lines() string {
	if r.status != http.StatusOK {
		return fmt.Sprint(r.status)
	}
	return strings.Join(strings.Fields(r.body)[1:], " ")
}

// send makes a request. Headers come as name, value; the name "user" stands for Basic authentication.
func send(t *testing.T, method, address, body string, headers ...string) reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Accept", "text/csv")
	for pair := range slices.Chunk(headers, 2) {
		if pair[0] == "user" {
			request.SetBasicAuth(pair[1], password)
		} else {
			request.Header.Set(pair[0], pair[1])
		}
	}
	request.Host = request.Header.Get("Host")
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, string(text)}
}

func ask(t *testing.T, s *gatewaytest.Server, query string, headers ...string) reply {
	t.Helper()
	return send(t, http.MethodGet, s.HTTP+"/sparql?query="+url.QueryEscape(query), "", headers...)
}

func expectAmounts(t *testing.T, s *gatewaytest.Server, want string, headers ...string) reply {
	t.Helper()
	r := ask(t, s, amountsSPARQL, headers...)
	if r.lines() != want {
		t.Errorf("with %.60q: got %s (%s), want %s", headers, r.lines(), r.body, want)
	}
	return r
}
