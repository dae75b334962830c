package postgres

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// probe is a statement that the source may refuse without harm to the others, and its outcome.
type probe struct {
	sql       string
	ownPath   bool // it is read under the source's own search path
	parseOnly bool

	refusal *pgconn.PgError
	fields  []pgconn.FieldDescription // of parseOnly
	lines   []string                  // otherwise, the first column
}

// start notes the source's search path and leaves it.
func (d *describer) start(ctx context.Context) error {
	err := d.conn.QueryRow(ctx, `SELECT pg_catalog.current_setting('search_path'), pg_catalog.current_schemas(true)`).
		Scan(&d.searchPath, &d.schemas)
	if err != nil {
		return err
	}
	_, err = d.conn.Exec(ctx, `SET LOCAL search_path = pg_catalog; SET LOCAL lock_timeout = '10s'; SAVEPOINT probe`)
	return err
}

// send runs probes in one round trip, and undoes each before the next.
func (d *describer) send(ctx context.Context, probes ...*probe) error {
	if len(probes) == 0 {
		return nil
	}
	pipeline := d.conn.PgConn().StartPipeline(ctx)
	for _, p := range probes {
		if p.ownPath {
			pipeline.SendQueryParams(`SELECT set_config('search_path', $1, true)`, [][]byte{[]byte(d.searchPath)}, nil, nil, nil)
		}
		if p.parseOnly {
			pipeline.SendPrepare("", p.sql, nil)
		} else {
			pipeline.SendQueryParams(p.sql, nil, nil, nil, nil)
		}
		pipeline.SendPipelineSync()
		pipeline.SendQueryParams("ROLLBACK TO probe", nil, nil, nil, nil)
		pipeline.SendPipelineSync()
	}
	if err := pipeline.Flush(); err != nil {
		return err
	}
	for _, p := range probes {
		err := p.receive(pipeline)
		if err == nil {
			err = new(probe).receive(pipeline) // of the rollback
		}
		if err != nil {
			_ = d.conn.PgConn().Conn().Close() // Closing the pipeline would wait for all the rest.
			return err
		}
	}
	return pipeline.Close()
}

func (p *probe) receive(pipeline *pgconn.Pipeline) error {
	for {
		result, err := pipeline.GetResults()
		switch result := result.(type) {
		case *pgconn.PipelineSync:
			return nil
		case *pgconn.StatementDescription:
			p.fields = slices.Clone(result.Fields)
		case *pgconn.ResultReader:
			for p.lines = nil; result.NextRow(); {
				p.lines = append(p.lines, string(result.Values()[0]))
			}
			_, err = result.Close()
		}
		if err != nil {
			if p.refusal, _ = errors.AsType[*pgconn.PgError](err); lost(err) || !blamesStatement(p.refusal) {
				return err
			}
		}
	}
}

// blamesStatement is false for a lack of resources, a lock that is not given up, and a cancellation.
func blamesStatement(e *pgconn.PgError) bool {
	return e.Code != pgerrcode.LockNotAvailable && !pgerrcode.IsInsufficientResources(e.Code) && !pgerrcode.IsOperatorIntervention(e.Code)
}

var plannedRows = regexp.MustCompile(` rows=(\d+) width=\d+\)$`)

// estimate returns the rows that an EXPLAIN expects, or 0.
func (p *probe) estimate() float64 {
	if p.refusal != nil || len(p.lines) == 0 {
		return 0
	}
	match := plannedRows.FindStringSubmatch(p.lines[0])
	if match == nil {
		return 0
	}
	rows, _ := strconv.ParseFloat(match[1], 64)
	return rows
}
