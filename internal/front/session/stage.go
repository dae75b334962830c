package session

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// maxStaged bounds the bytes of the arrays of one statement, which the session holds in memory.
const maxStaged = 256 << 20

// arrayTypes are the types whose values can be handed to the engine in an array.
var arrayTypes = map[uint32]uint32{
	pgtype.BoolOID: pgtype.BoolArrayOID, pgtype.ByteaOID: pgtype.ByteaArrayOID, pgtype.UUIDOID: pgtype.UUIDArrayOID,
	pgtype.Int2OID: pgtype.Int2ArrayOID, pgtype.Int4OID: pgtype.Int4ArrayOID, pgtype.Int8OID: pgtype.Int8ArrayOID,
	pgtype.Float4OID: pgtype.Float4ArrayOID, pgtype.Float8OID: pgtype.Float8ArrayOID, pgtype.NumericOID: pgtype.NumericArrayOID,
	pgtype.TextOID: pgtype.TextArrayOID, pgtype.VarcharOID: pgtype.VarcharArrayOID,
	pgtype.JSONOID: pgtype.JSONArrayOID, pgtype.JSONBOID: pgtype.JSONBArrayOID,
	pgtype.DateOID: pgtype.DateArrayOID, pgtype.TimeOID: pgtype.TimeArrayOID, pgtype.IntervalOID: pgtype.IntervalArrayOID,
	pgtype.TimestampOID: pgtype.TimestampArrayOID, pgtype.TimestamptzOID: pgtype.TimestamptzArrayOID,
}

// staging gathers finished rows as further parameters of a statement, an array for each column.
// They are in binary format, which no setting can change.
type staging struct {
	arguments
	size int
}

// route plans a statement. One that is not shippable may become so once the session has computed its constants.
// It returns nil for CREATE TABLE AS or a cursor that scrolls, if they need only the result of their query.
func (s *session) route(ctx context.Context, p *plan, params sql.Params) (*prepare.Bound, error) {
	if p.inner != nil && p.inner.shippable && !slices.ContainsFunc(p.inner.columns, hasNoArray) {
		return nil, nil
	}
	return s.compile(ctx, p, params)
}

// stage returns a statement that the engine can run in the place of one that route has not found shippable.
func (s *session) stage(ctx context.Context, p *plan, bound *prepare.Bound, args arguments) (sql.Spliced, arguments, error) {
	g := &staging{arguments: arguments{results: args.results}}
	for i, value := range args.Values {
		g.add(value, args.OIDs[i], wire.Format(args.Formats, i))
	}
	if bound == nil {
		rows, err := s.ship(ctx, p.inner, args.Params)
		if err != nil {
			return sql.Spliced{}, args, err
		}
		query, err := s.gather(ctx, g, rows)
		return p.statement.WithInner(query), g.arguments, err
	}
	queries, err := s.stageRelations(ctx, g, p, bound.Relations)
	if err != nil {
		return sql.Spliced{}, args, err
	}
	return bound.Splice(queries), g.arguments, nil
}

func hasNoArray(c wire.Column) bool { return arrayTypes[c.OID] == 0 || c.TypeModifier != -1 }

func (s *session) stageRelations(ctx context.Context, g *staging, p *plan, relations []*prepare.Relation) ([]string, error) {
	queries := make([]string, len(relations))
	for i, relation := range relations {
		rows := &stream{open: func(ctx context.Context, formats []int16) (source.Rows, error) {
			rows, err := p.system.Run(ctx, prepare.Statement{
				Relations: []*prepare.Relation{relation}, Splice: arraysAsText(relation.Columns), ResultFormats: formats, Settings: s.settings.output,
			})
			return rows, relocate(err, nowhere)
		}}
		for _, c := range relation.Columns {
			if c.Type.IsArray() {
				c.Type = schema.Text
			}
			rows.columns = append(rows.columns, wire.Column{Name: c.Name, OID: c.Type.OID()})
		}
		rows.isEnded = p.statement.Kind == sql.Explain && !p.statement.Explain.Analyze
		query, err := s.gather(ctx, g, rows)
		if err != nil {
			return nil, err
		}
		queries[i] = withArrays(relation.Columns, "("+query+")")
	}
	return queries, nil
}

func (g *staging) add(value []byte, oid uint32, format int16) (param string) {
	g.Values, g.OIDs, g.Formats = append(g.Values, value), append(g.OIDs, oid), append(g.Formats, format)
	return "$" + strconv.Itoa(len(g.Values))
}

// arrayHeader is the length of what precedes the elements of an array of one dimension.
const arrayHeader = 20

// gather reads a stream to its end, and returns the query that gives its rows in order.
func (s *session) gather(ctx context.Context, g *staging, rows *stream) (string, error) {
	arrays := make([][]byte, len(rows.columns))
	for i := range arrays {
		arrays[i] = make([]byte, arrayHeader)
	}
	n, err := s.pull(ctx, rows, allBinary, sql.All, func(row [][]byte) error {
		for i, value := range row {
			value, err := convertValue(value, rows.columns[i].OID, wire.Binary, s.settings.charset.encode)
			if err != nil {
				return err
			}
			arrays[i] = appendValue(arrays[i], value)
			g.size += 4 + len(value)
		}
		if limit := min(maxStaged, s.policy.StagedBytes); int64(g.size) > limit {
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "the statement needs more than %d bytes of virtual rows in the engine", limit).
				WithHint("Filter or aggregate them first, in CREATE TEMP TABLE AS or in a SELECT that reads only virtual relations.")
		}
		return budget.Hold(ctx, int64(g.size))
	})
	if err != nil {
		return "", err
	}
	if len(arrays) == 0 {
		return fmt.Sprintf("SELECT FROM pg_catalog.generate_series(1, %d)", n), nil
	}
	columns, calls, names := make([]schema.Column, len(arrays)), make([]string, len(arrays)), make([]string, len(arrays))
	for i, c := range rows.columns {
		// Dimensions, flags, element type, length and lower bound. PostgreSQL finds the NULLs itself.
		for j, field := range []uint32{1, 0, c.OID, uint32(n), 1} {
			binary.BigEndian.PutUint32(arrays[i][4*j:], field)
		}
		columns[i].Name, names[i] = c.Name, "c"+strconv.Itoa(i)
		calls[i] = "pg_catalog.unnest(" + g.add(arrays[i], arrayTypes[c.OID], wire.Binary) + ")"
	}
	return fmt.Sprintf("%s FROM ROWS FROM (%s) AS r (%s)",
		selectList(columns, func(i int, _ schema.Column) string { return "r." + names[i] }),
		strings.Join(calls, ", "), strings.Join(names, ", ")), nil
}
