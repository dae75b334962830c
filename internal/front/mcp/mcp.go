// Package mcp serves the Model Context Protocol, so that an agent can learn the ontology and query through it.
//
// Its tools only read. The package console does their work, in sessions of the agent's user.
package mcp

import (
	"context"
	"errors"
	"io"
	"net/http"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
)

const instructions = `risgw answers SQL and SPARQL over an ontology that is mapped to several databases, with reasoning.
In SQL, which is PostgreSQL's, each class is a table class.NAME with the key iri, and each property is a table
property.NAME with the columns subject and object. Join them on those. A class holds the instances of its subclasses too.
Start with search, read a table or a saved query with describe, then call query. If an answer is empty or slow, call explain.`

// Handler serves the streamable HTTP transport. It keeps nothing between requests, so each is judged by its own credentials.
// The server that mounts it must check the host and the origin, and bound the body.
func Handler(clientOf func(*http.Request) console.Client, version string) http.Handler {
	schemas := sdk.NewSchemaCache()
	server := func(r *http.Request) *sdk.Server {
		return newServer(agent{life: r.Context(), client: func() (console.Client, error) { return clientOf(r), nil }}, version, schemas)
	}
	return sdk.NewStreamableHTTPHandler(server, &sdk.StreamableHTTPOptions{
		Stateless: true, JSONResponse: true, DisableLocalhostProtection: true, MaxRequestBodyBytes: -1,
	})
}

// Serve speaks to one agent, a message a line, until its input or ctx ends. It asks for the client before each call.
func Serve(ctx context.Context, in io.Reader, out io.Writer, client func() (console.Client, error), version string) error {
	transport := &sdk.IOTransport{Reader: io.NopCloser(in), Writer: unclosed{out}}
	if closer, ok := in.(io.ReadCloser); ok {
		transport.Reader = closer
	}
	return newServer(agent{life: ctx, client: client}, version, nil).Run(ctx, transport)
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// An agent is the other side of a connection.
type agent struct {
	life   context.Context // ends with the HTTP request, or with the process
	client func() (console.Client, error)
}

func newServer(a agent, version string, schemas *sdk.SchemaCache) *sdk.Server {
	s := sdk.NewServer(&sdk.Implementation{Name: "risgw", Version: version}, &sdk.ServerOptions{
		Instructions: instructions, SchemaCache: schemas,
		Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}}, // the tools never change
	})
	addTool(s, a, "search", search, "Find classes, properties, views and saved queries by words in their names, IRIs, comments and columns. "+
		"The best matches come first. Without words it lists them all.")
	addTool(s, a, "describe", describe, "Describe a class, a property or a view: its columns, how it joins to other tables, "+
		"its place in the hierarchy and some sample rows. Of a saved query it gives the text.")
	addTool(s, a, "explain", explain, "Check a query without running it. It gives its faults, what each source would be asked, "+
		"the estimated rows, and the reason if the mappings prove that it has no answer.")
	addTool(s, a, "query", query, "Run one SQL SELECT or one SPARQL query. Values come as text, in UTC. "+
		"If the answer has more rows than the limit, truncated is true: aggregate in the query instead of counting rows.")
	return s
}

func addTool[In, Out any](s *sdk.Server, a agent, name string, run func(context.Context, console.Client, In) (Out, error), description string) {
	tool := &sdk.Tool{
		Name: name, Description: description,
		Annotations: &sdk.ToolAnnotations{ReadOnlyHint: true, IdempotentHint: true, DestructiveHint: new(false), OpenWorldHint: new(false)},
	}
	call := func(ctx context.Context, in In) (out Out, err error) {
		defer sqlerr.Recover(&err)
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		defer context.AfterFunc(a.life, func() { cancel(context.Cause(a.life)) })()
		c, err := a.client()
		if err != nil {
			return out, err
		}
		return run(ctx, c, in)
	}
	sdk.AddTool(s, tool, func(ctx context.Context, _ *sdk.CallToolRequest, in In) (*sdk.CallToolResult, Out, error) {
		out, err := call(ctx, in)
		if err == nil {
			return nil, out, nil
		}
		text := ""
		if q, isQuery := any(in).(interface{ text() string }); isQuery {
			text = q.text()
		}
		m := console.MessageOf(err)
		return nil, out, errors.New(wording(m, text) + "\nsqlstate: " + m.Code)
	})
}

// wording writes a message about a query's text with all that helps to mend it.
func wording(m *console.Message, text string) string {
	line := sparql.Locate(text, &sqlerr.Error{Message: m.Text, Position: m.Position})
	if m.Detail != "" {
		line += "\ndetail: " + m.Detail
	}
	if m.Hint != "" {
		line += "\nhint: " + m.Hint
	}
	return line
}
