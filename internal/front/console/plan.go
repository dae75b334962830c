package console

import (
	"context"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// PlanNode is what one database receives for a statement.
type PlanNode struct {
	Source   string   `json:"source"` // empty for the engine
	Text     string   `json:"text"`
	Reads    string   `json:"reads,omitempty"` // the tables or collections of a fetch
	Estimate *float64 `json:"estimate,omitempty"`
	// Kept lists what is not pushed down to the source, each with its reason.
	Kept   []string   `json:"kept,omitempty"`
	Inputs []PlanNode `json:"inputs"`
	// InSession is set if the statement runs on the session's own connection to the engine.
	InSession bool `json:"inSession,omitempty"`

	// These are known once the statement has run.
	Rows         float64  `json:"rows"`
	Milliseconds float64  `json:"milliseconds"`
	Keys         *float64 `json:"keys,omitempty"` // how many were sent along
	Examined     *float64 `json:"examined,omitempty"`
}

// Plan returns where a query runs and what each source receives. With analyze it runs the query.
func (c Client) Plan(ctx context.Context, q Query, analyze bool) (PlanNode, error) {
	if err := c.CheckBeneath(); err != nil {
		return PlanNode{}, c.Refuse(ctx, q, err)
	}
	if err := q.CheckSelect("a plan is drawn only for"); err != nil {
		return PlanNode{}, c.Refuse(ctx, q, err)
	}
	inSession := PlanNode{Text: q.statement("").sql, Inputs: []PlanNode{}, InSession: true}
	if obstacle := c.obstacle(q); obstacle != "" {
		inSession.Kept = []string{"the statement: it uses " + obstacle + ", so it runs on the finished rows of its relations"}
		if !analyze { // The engine's estimate would be made without those rows.
			return inSession, nil
		}
	}
	st := q.statement("EXPLAIN (ANALYZE " + strconv.FormatBool(analyze) + ", FORMAT JSON) ")
	var explained []byte
	err := c.inSession(ctx, nil, func(conn *pgconn.PgConn) error {
		result := conn.ExecParams(ctx, st.sql, nil, nil, nil, nil).Read()
		if result.Err == nil && len(result.Rows) == 1 {
			explained = result.Rows[0][0]
		}
		return result.Err
	})
	if err != nil {
		return PlanNode{}, st.message(err)
	}
	return readPlan(explained, inSession)
}

// obstacle names what keeps a single SELECT from being sent to a source. Its faults are left for the session to report.
func (c Client) obstacle(q Query) string {
	system, err := c.System()
	if err != nil || q.Language == SPARQL {
		return ""
	}
	statements, _ := q.statements()
	resolved, _ := c.resolve(system, statements[0])
	if resolved == nil {
		return ""
	}
	return resolved.Obstacle()
}

var heading = regexp.MustCompile(`^(?:Run on|  ->  Fetch from) (?:the engine|source (.+?))(?: by (\d+) keys|, by the keys .*)?` +
	`(?: \(actual time=([\d.]+) ms rows=(\d+)\))?$`)

// readPlan reads the JSON of EXPLAIN: the gateway's lines, or else the engine's own plan, which it adds to inSession.
func readPlan(explained []byte, inSession PlanNode) (PlanNode, error) {
	var plans []struct {
		Milliseconds float64 `json:"Execution Time"`
		Plan         struct {
			Rows     float64  `json:"Actual Rows"`
			Estimate *float64 `json:"Plan Rows"`
			Lines    []string
		}
	}
	if err := json.Unmarshal(explained, &plans); err != nil || len(plans) != 1 {
		return PlanNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN gave no plan")
	}
	top := plans[0]
	if len(top.Plan.Lines) == 0 {
		inSession.Rows, inSession.Milliseconds, inSession.Estimate = top.Plan.Rows, top.Milliseconds, top.Plan.Estimate
		return inSession, nil
	}
	var nodes []PlanNode
	for _, line := range top.Plan.Lines {
		if match := heading.FindStringSubmatch(line); match != nil {
			nodes = append(nodes, nodeOf(match))
			continue
		}
		switch len(nodes) {
		case 0:
			return PlanNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN began with %q", line)
		case 1:
			nodes[0].addLine(strings.TrimPrefix(line, "  "))
		default:
			nodes[len(nodes)-1].addLine(strings.TrimPrefix(line, "        "))
		}
	}
	nodes[0].Inputs = nodes[1:]
	return nodes[0], nil
}

func nodeOf(match []string) PlanNode {
	node := PlanNode{Source: match[1], Keys: number(match[2]), Inputs: []PlanNode{}}
	node.Milliseconds, _ = strconv.ParseFloat(match[3], 64)
	node.Rows, _ = strconv.ParseFloat(match[4], 64)
	return node
}

// addLine takes a note, all of which come before the text, or a line of the text.
func (n *PlanNode) addLine(line string) {
	if n.Text != "" {
		n.Text += "\n" + line
		return
	}
	switch label, value, _ := strings.Cut(line, ": "); label {
	case "-- Reads":
		n.Reads = value
	case "-- Estimated rows":
		n.Estimate = number(value)
	case "-- Examined":
		n.Examined = number(value)
	case "-- Not pushed down":
		n.Kept = append(n.Kept, value)
	default:
		n.Text = line
	}
}

func number(text string) *float64 {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return nil
	}
	return &n
}
