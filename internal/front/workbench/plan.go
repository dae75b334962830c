package workbench

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// planNode is what one database received when a statement ran.
type planNode struct {
	Source       string     `json:"source"` // empty for the engine
	Text         string     `json:"text"`
	Rows         float64    `json:"rows"`
	Milliseconds float64    `json:"milliseconds"`
	Keys         *int       `json:"keys,omitempty"` // how many were sent along
	Inputs       []planNode `json:"inputs"`
	// InSession is set if the statement ran on the session's own connection to the engine.
	InSession bool `json:"inSession,omitempty"`
}

// plan runs the editor's text under EXPLAIN ANALYZE.
func (wb *workbench) plan(r *http.Request) (any, error) {
	q, err := wb.readQuery(r)
	if err != nil {
		return nil, err
	}
	kinds, err := q.kinds()
	if err != nil {
		return nil, err
	}
	if len(kinds) != 1 || kinds[0] != sql.Select {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "a plan is drawn only for a single SELECT")
	}
	st := q.statement("EXPLAIN (ANALYZE, FORMAT JSON) ")
	var explained []byte
	err = wb.inSession(r, nil, func(ctx context.Context, conn *pgconn.PgConn) error {
		result := conn.ExecParams(ctx, st.sql, nil, nil, nil, nil).Read()
		if result.Err == nil && len(result.Rows) == 1 {
			explained = result.Rows[0][0]
		}
		return result.Err
	})
	if err != nil {
		return nil, st.message(err)
	}
	return readPlan(explained, q.statement("").sql)
}

var heading = regexp.MustCompile(`^(?:Run on|  ->  Fetch from) (?:the engine|source (.+?))(?: by (\d+) keys)? \(actual time=([\d.]+) ms rows=(\d+)\)$`)

// readPlan reads the JSON of EXPLAIN ANALYZE: the gateway's lines, or else the engine's own plan.
func readPlan(explained []byte, statement string) (planNode, error) {
	var plans []struct {
		Milliseconds float64 `json:"Execution Time"`
		Plan         struct {
			Rows  float64 `json:"Actual Rows"`
			Lines []string
		}
	}
	if err := json.Unmarshal(explained, &plans); err != nil || len(plans) != 1 {
		return planNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN gave no plan")
	}
	top := plans[0]
	if len(top.Plan.Lines) == 0 {
		return planNode{Text: statement, Rows: top.Plan.Rows, Milliseconds: top.Milliseconds, Inputs: []planNode{}, InSession: true}, nil
	}
	var nodes []planNode
	var texts [][]string
	for _, line := range top.Plan.Lines {
		if match := heading.FindStringSubmatch(line); match != nil {
			nodes, texts = append(nodes, nodeOf(match)), append(texts, nil)
			continue
		}
		margin := "        "
		switch len(nodes) {
		case 0:
			return planNode{}, sqlerr.New(sqlerr.InternalError, "EXPLAIN began with %q", line)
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

func nodeOf(match []string) planNode {
	node := planNode{Source: match[1], Inputs: []planNode{}}
	if keys, err := strconv.Atoi(match[2]); err == nil {
		node.Keys = &keys
	}
	node.Milliseconds, _ = strconv.ParseFloat(match[3], 64)
	node.Rows, _ = strconv.ParseFloat(match[4], 64)
	return node
}
