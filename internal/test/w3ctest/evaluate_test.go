package w3ctest

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/results"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/internal/test/testenv"
)

var explain = flag.Bool("explain", false, "show the stages of each query that fails")

// patience ends a query that would never end.
const patience = time.Minute

func evaluationCases(t *testing.T) []Case {
	return slices.DeleteFunc(Cases(t, "QueryEvaluationTest", "CSVResultFormatTest"), func(c Case) bool {
		return strings.Contains(c.Name, "/entailment/") || strings.Contains(c.Name, "/service/")
	})
}

func TestExceptionsAreFewAndReal(t *testing.T) {
	cases := evaluationCases(t)
	if len(cases) < 440 || len(exceptions)*50 > len(cases) {
		t.Errorf("%d exceptions among %d cases; want at most 2%% of at least 440", len(exceptions), len(cases))
	}
	for name, reason := range exceptions {
		if reason == "" || !slices.ContainsFunc(cases, func(c Case) bool { return c.Name == name }) {
			t.Errorf("the exception %s needs a case and a reason", name)
		}
	}
}

func TestEvaluation(t *testing.T) {
	cases, e := evaluationCases(t), startEngine(t)
	var ran, passed int
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			ran++
			v := newEvaluation(t, c)
			fault := v.run(t, e)
			switch reason, excepted := exceptions[c.Name]; {
			case fault == "" && excepted:
				t.Error("the case passes; remove it from the exceptions")
			case fault == "":
				passed++
			case excepted:
				t.Skipf("%s\n%s", reason, fault)
			default:
				t.Errorf("%s\n%s", strings.TrimSpace(fault), v)
			}
		})
	}
	t.Logf("%d of %d cases pass", passed, ran)
}

func startEngine(t *testing.T) *engine.Engine {
	e, err := engine.Start(context.Background(), engine.Options{Progress: os.Stderr})
	if err != nil {
		testenv.Missing(t, "this test needs PostgreSQL: %v", err)
	}
	t.Cleanup(e.Close)
	return e
}

// fact is an entry of "facts" in a configuration.
type fact struct {
	File  string `json:"file"`
	Graph string `json:"graph,omitempty"`
}

func openGateway(t *testing.T, e *engine.Engine, facts []fact) (*gateway.Gateway, error) {
	text, err := json.Marshal(map[string]any{"reasoning": "none", "facts": append([]fact{}, facts...)})
	must(t, err)
	cfg, err := config.Parse(string(text), "risgw.yaml")
	must(t, err)
	g, err := gateway.Open(t.Context(), cfg, gateway.Options{Engine: e, Log: slog.New(slog.DiscardHandler)})
	if err == nil {
		t.Cleanup(g.Close)
	}
	return g, err
}

// evaluation is a case with its files read.
type evaluation struct {
	comparison
	request prepare.Request
	facts   []fact
	asCSV   bool
	want    table
	stages  string // of a failure, with -explain
}

func newEvaluation(t *testing.T, c Case) *evaluation {
	action := c.Get("action")
	file := action.Get("query").Term
	v := &evaluation{
		request: prepare.Request{SPARQL: Text(t, file), Base: file.Value, Terms: true},
		asCSV:   c.Type == "CSVResultFormatTest",
	}
	var err error
	v.query, err = sparql.Parse(v.request.SPARQL, sparql.Options{Base: file.Value})
	must(t, err)
	v.reduced = localName(c.Get("resultCardinality").Value) == "LaxCardinality"
	v.want = readExpected(t, c.Get("result").Term, results.IsGraph(v.query.Form))

	for _, data := range action.All("data") {
		v.facts = append(v.facts, fact{File: Path(t, data.Term)})
	}
	// The gateway fetches nothing, so a graph that FROM names is loaded under that name.
	var named algebra.Dataset
	if v.query.Dataset != nil {
		named = *v.query.Dataset
	}
	graphs := slices.Concat(named.Default, named.Named)
	for _, data := range action.All("graphData") {
		graphs = append(graphs, data.Term)
	}
	for _, graph := range graphs {
		if f := (fact{File: Path(t, graph), Graph: graph.Value}); !slices.Contains(v.facts, f) {
			v.facts = append(v.facts, f)
		}
	}
	return v
}

// String shows the files and the query, without its prologue and comments.
func (v *evaluation) String() string {
	text := "query: " + strings.TrimPrefix(v.request.Base, "file://") + "\ndata:"
	for _, f := range v.facts {
		if text += " " + filepath.Base(f.File); f.Graph != "" {
			text += "(named)"
		}
	}
	for line := range strings.Lines(v.request.SPARQL) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !strings.HasPrefix(strings.ToUpper(line), "PREFIX") {
			text += "\n| " + line
		}
	}
	return text + v.stages
}

// run returns what is wrong, or "". A panic is one more fault, so that the other cases still run.
func (v *evaluation) run(t *testing.T, e *engine.Engine) (fault string) {
	defer func() {
		if r := recover(); r != nil {
			_, stack, _ := strings.Cut(string(debug.Stack()), "\npanic(")
			lines := strings.Split(stack, "\n")
			fault += fmt.Sprintf("panic: %v\n%s", r, strings.Join(lines[2:min(len(lines), 12)], "\n"))
		}
	}()
	g, err := openGateway(t, e, v.facts)
	if err != nil {
		return describe("loading", err)
	}
	got, fault := v.answer(t, g.System())
	if fault == "" {
		fault = v.diff(got, v.want)
	}
	if fault != "" && *explain {
		request := v.request
		request.Explain, request.Terms = true, false
		fault += ask(t, g.System(), request, func(a results.Answer) error {
			for a.Rows.Next() {
				v.stages += fmt.Sprintf("\n%s: %s", a.Rows.Values()[0], a.Rows.Values()[1])
			}
			return a.Rows.Err()
		})
	}
	return fault
}

// answer takes the rows through a result format, as a client gets them.
func (v *evaluation) answer(t *testing.T, system *gateway.System) (got table, fault string) {
	format, read := results.JSON, readJSON
	if v.asCSV {
		format, read = results.CSV, readCSV
	}
	var text strings.Builder
	if fault = ask(t, system, v.request, func(a results.Answer) error { return results.Write(&text, format, a) }); fault != "" {
		return table{}, fault
	}
	return read(t, text.String()), ""
}

func ask(t *testing.T, system *gateway.System, request prepare.Request, use func(results.Answer) error) (fault string) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	relation, err := system.Relation(ctx, request)
	if err != nil {
		return describe("compiling", err)
	}
	rows, err := system.Run(ctx, prepare.Statement{Relations: []*prepare.Relation{relation}})
	if err == nil {
		defer rows.Close()
		err = use(results.Answer{Form: relation.Form, Columns: relation.Columns, Rows: rows})
	}
	if err != nil {
		return describe("running", err)
	}
	return ""
}

func describe(step string, err error) string {
	e := sqlerr.From(err)
	return strings.TrimSpace(fmt.Sprintf("%s: %s: %v\n%s\n%s", step, e.Code, err, e.Detail, e.Hint)) + "\n"
}
