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

// PlanNode is what one database received when a statement ran.
type PlanNode struct {
	Source       string     `json:"source"` // empty for the engine
	Text         string     `json:"text"`
	Rows         float64    `json:"rows"`
	Milliseconds float64    `json:"milliseconds"`
	Keys         *int       `json:"keys,omitempty"` // how many were sent along
	Inputs       []PlanNode `json:"inputs"`
	// InSession is set if the statement ran on the session's own connection to the engine.
	InSession bool `json:"inSession,omitempty"`
}

// Plan runs a query, and returns what each database received.
func (c Client) Plan(ctx context.Context, q Query) (PlanNode, error) {
	if err := c.CheckBeneath(); err != nil {
		return PlanNode{}, err
	}
	explained, err := c.explain(ctx, q, "ANALYZE, FORMAT JSON")
	if err != nil {
		return PlanNode{}, err
	}
	return readPlan([]byte(explained), q.statement("").sql)
}

// Outline is the plan of a query that has not run.
type Outline struct {
	Text string
	Rows *float64 // an estimate, if there is one
}

// Outline returns what EXPLAIN tells the user.
func (c Client) Outline(ctx context.Context, q Query) (Outline, error) {
	text, err := c.explain(ctx, q, "FORMAT TEXT")
	return Outline{Text: text}, err
}

func (c Client) explain(ctx context.Context, q Query, options string) (string, error) {
	if err := q.CheckSelect("a plan is drawn only for"); err != nil {
		return "", err
	}
	st := q.statement("EXPLAIN (" + options + ") ")
	var lines []string
	err := c.inSession(ctx, nil, func(conn *pgconn.PgConn) error {
		result := conn.ExecParams(ctx, st.sql, nil, nil, nil, nil).Read()
		for _, row := range result.Rows {
			lines = append(lines, string(row[0]))
		}
		return result.Err
	})
	if err != nil {
		return "", st.message(err)
	}
	return strings.Join(lines, "\n"), nil
}

var heading = regexp.MustCompile(`^(?:Run on|  ->  Fetch from) (?:the engine|source (.+?))(?: by (\d+) keys)? \(actual time=([\d.]+) ms rows=(\d+)\)$`)

// readPlan reads the JSON of EXPLAIN ANALYZE: the gateway's lines, or else the engine's own plan.
func readPlan(explained []byte, statement string) (PlanNode, error) {
	var plans []struct {
		Milliseconds float64 `json:"Execution Time"`
		Plan         struct {
			Rows  float64 `json:"Actual Rows"`
			Lines []string
		}
	}
	if err := json.Unmarshal(explained, &plans); err != nil || len(plans) != 1 {
		return PlanNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN gave no plan")
	}
	top := plans[0]
	if len(top.Plan.Lines) == 0 {
		return PlanNode{Text: statement, Rows: top.Plan.Rows, Milliseconds: top.Milliseconds, Inputs: []PlanNode{}, InSession: true}, nil
	}
	var nodes []PlanNode
	var texts [][]string
	for _, line := range top.Plan.Lines {
		if match := heading.FindStringSubmatch(line); match != nil {
			nodes, texts = append(nodes, nodeOf(match)), append(texts, nil)
			continue
		}
		margin := "        "
		switch len(nodes) {
		case 0:
			return PlanNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN began with %q", line)
		case 1:
			margin = "  "
		}
		texts[len(texts)-1] = append(texts[len(texts)-1], strings.TrimPrefix(line, margin))
	}
	for i := range nodes {
		nodes[i].Text = strings.Join(texts[i], "\n")
	}
	nodes[0].Inputs = nodes[1:]
	return nodes[0], nil
}

func nodeOf(match []string) PlanNode {
	node := PlanNode{Source: match[1], Inputs: []PlanNode{}}
	if keys, err := strconv.Atoi(match[2]); err == nil {
		node.Keys = &keys
	}
	node.Milliseconds, _ = strconv.ParseFloat(match[3], 64)
	node.Rows, _ = strconv.ParseFloat(match[4], 64)
	return node
}
