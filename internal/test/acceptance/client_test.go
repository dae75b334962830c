package acceptance

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
)

const namespace = "http://example.org/"

var strategies = []string{"rew-c", "rew-ca", "rew", "mat"}

// A client is one connection to a gateway.
type client struct {
	*gatewaytest.Server
	conn    *pgconn.PgConn
	notices []*pgconn.Notice // of the last statement
}

// A system is the parts of a configuration. The ontology and the facts are Turtle without prefix declarations.
type system struct {
	sources                 map[string]string
	config, ontology, facts string
}

func (s system) files() map[string]string {
	prologue := fmt.Sprintf("@prefix : <%s> . @prefix rdfs: <%s> . @prefix owl: <%s> . @prefix xsd: <%s> .\n", namespace, rdf.RDFS, rdf.OWL, rdf.XSD)
	files, config := map[string]string{}, ""
	for key, turtle := range map[string]string{"ontology": s.ontology, "facts": s.facts} {
		if turtle != "" {
			files[key+".ttl"], config = prologue+turtle, config+key+": ["+key+".ttl]\n"
		}
	}
	config += "sources: {"
	for name, url := range s.sources {
		config += fmt.Sprintf("%s: %q, ", name, url)
	}
	if config += "}\n" + s.config; !strings.Contains(config, "\nprefixes:") {
		config += fmt.Sprintf("\nprefixes: {'': %q}", namespace)
	}
	files["risgw.yaml"] = config
	return files
}

func serve(t *testing.T, s system) *client {
	t.Helper()
	return serveFiles(t, s.files())
}

func serveFiles(t *testing.T, files map[string]string) *client {
	t.Helper()
	c := &client{Server: gatewaytest.Start(t, files)}
	config, err := pgconn.ParseConfig(c.URL + "&TimeZone=UTC")
	if err != nil {
		t.Fatal(err)
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { c.notices = append(c.notices, n) }
	if c.conn, err = pgconn.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.conn.Close(context.Background()) })
	return c
}

func (c *client) reload(t *testing.T, files map[string]string) {
	t.Helper()
	if err := c.Reload(t, files); err != nil {
		t.Fatal(err)
	}
}

// run sends a simple query, and returns the result of its last statement.
func (c *client) run(t *testing.T, sql string) (*pgconn.Result, error) {
	c.notices = nil
	results, err := c.conn.Exec(t.Context(), sql).ReadAll()
	if err != nil {
		return &pgconn.Result{}, err
	}
	return results[len(results)-1], nil
}

// rows returns each row as its values with spaces between them. NULL is a dash.
func (c *client) rows(t *testing.T, sql string) []string {
	t.Helper()
	result, err := c.run(t, sql)
	if err != nil {
		t.Errorf("%.2000s\nfailed: %v", sql, err)
	}
	return linesOf(result)
}

func linesOf(result *pgconn.Result) []string {
	var lines []string
	for _, row := range result.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = abbreviate(string(cell)); cell == nil {
				cells[i] = "-"
			}
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	return lines
}

var (
	prefixes  = strings.NewReplacer(namespace, ":", rdf.RDF, "rdf:", rdf.RDFS, "rdfs:", rdf.XSD, "xsd:")
	bracketed = regexp.MustCompile(`<((rdf|rdfs|xsd|):[^>]*)>`)
)

func abbreviate(text string) string { return bracketed.ReplaceAllString(prefixes.Replace(text), "$1") }

// fault returns the error of a statement that must fail, and checks that the connection lives on.
func (c *client) fault(t *testing.T, sql string) *pgconn.PgError {
	t.Helper()
	_, err := c.run(t, sql)
	var fault *pgconn.PgError
	if !errors.As(err, &fault) {
		t.Fatalf("%.2000s\ngave %v; want an error from the server", sql, err)
	}
	c.expect(t, "SELECT 1", "1")
	return fault
}

// query returns the statement that asks a SPARQL query, with further arguments of ris_query.
func query(sparql string, args ...string) string {
	return "SELECT * FROM ris_query(" + strings.Join(append([]string{"$q$" + sparql + "$q$"}, args...), ", ") + ")"
}

func terms(sparql string) string { return query(sparql, "terms => true") }

func by(strategy string) string { return "strategy => '" + strategy + "'" }

// expect compares the rows of a statement, in any order.
func (c *client) expect(t *testing.T, sql string, want ...string) {
	t.Helper()
	same(t, sql, sorted(c.rows(t, sql)), sorted(want))
}

func (c *client) expectInOrder(t *testing.T, sql string, want ...string) {
	t.Helper()
	same(t, sql, c.rows(t, sql), want)
}

// expectAnswers asks a SPARQL query by every strategy.
func (c *client) expectAnswers(t *testing.T, sparql string, want ...string) {
	t.Helper()
	for _, strategy := range strategies {
		c.expect(t, query(sparql, by(strategy)), want...)
	}
}

func sorted(lines []string) []string { return slices.Sorted(slices.Values(lines)) }

func same(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%.2000s\n got %q\nwant %q", what, got, want)
	}
}

// stages returns the lines of ris_explain by stage.
func (c *client) stages(t *testing.T, sparql string, args ...string) map[string][]string {
	t.Helper()
	result, err := c.run(t, strings.Replace(query(sparql, args...), "ris_query", "ris_explain", 1))
	if err != nil {
		t.Errorf("explaining %.2000s: %v", sparql, err)
	}
	stages := map[string][]string{}
	for _, row := range result.Rows {
		stages[string(row[0])] = append(stages[string(row[0])], strings.Split(string(row[1]), "\n")...)
	}
	return stages
}
