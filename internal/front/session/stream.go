package session

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/budget"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// stream is rows that come from the gateway, in UTF-8. The first pull starts
// it, since only then does a cursor learn the formats that the client wants.
type stream struct {
	columns []wire.Column
	open    func(ctx context.Context, formats []int16) (source.Rows, error)

	rows    source.Rows // nil unless it is running
	stop    context.CancelCauseFunc
	idle    *time.Timer // runs while it is half read
	formats []int16
	read    int64 // how many rows so far
	isEnded bool
}

// ship returns the stream of a shippable statement. The parameters are in the client's encoding.
func (s *session) ship(ctx context.Context, p *plan, params sql.Params) (*stream, error) {
	bound, err := s.compile(ctx, p, params)
	if err != nil {
		return nil, err
	}
	return s.stream(p, bound, params), nil
}

func (s *session) stream(p *plan, bound *prepare.Bound, params sql.Params) *stream {
	statement := bound.Statement
	return &stream{columns: p.columns, open: func(ctx context.Context, formats []int16) (source.Rows, error) {
		statement.ResultFormats = formats
		rows, err := p.system.Run(ctx, statement)
		if errors.Is(err, sqlerr.ErrStale) {
			return s.shipAgain(ctx, p, params, formats, err)
		}
		if err != nil {
			return nil, relocate(err, statement.Outer.Position)
		}
		if err := checkTypes(rows, p.columns, formats); err != nil {
			rows.Close()
			return nil, err
		}
		return rows, nil
	}}
}

// checkTypes guards against a source of another version, where a function may return another type than in the engine.
func checkTypes(rows prepare.Rows, columns []wire.Column, formats []int16) error {
	fields := rows.Fields()
	if len(fields) != len(columns) {
		return sqlerr.New(sqlerr.InternalError, "the statement returned %d columns instead of %d", len(fields), len(columns))
	}
	for i, field := range fields {
		if field.OID != columns[i].OID && wire.Format(formats, i) == wire.Binary {
			return sqlerr.New(sqlerr.DatatypeMismatch, "column %q has another type on the source than in the engine", columns[i].Name).
				WithHint("Cast the column to the type that you want.")
		}
	}
	return nil
}

func (s *session) decodeParams(params sql.Params) (sql.Params, error) {
	c := s.settings.charset
	params.Values = slices.Clone(params.Values)
	for i, value := range params.Values {
		var err error
		if params.Values[i], err = convertValue(value, params.OIDs[i], wire.Format(params.Formats, i), c.decodeBytes); err != nil {
			return params, err
		}
	}
	return params, nil
}

// pull hands up to limit rows to take, which must not keep them, and returns how many there were.
// An error ends the stream. The formats count only if this pull starts it.
func (s *session) pull(ctx context.Context, from *stream, formats []int16, limit int64, take func([][]byte) error) (n int64, err error) {
	if from.isEnded || limit == 0 {
		return 0, nil
	}
	if from.rows == nil {
		if err := s.checkStreams(); err != nil {
			return 0, err
		}
	}
	stopTimer(&from.idle)
	defer s.watchIdleStream(from)
	err = s.work(ctx, func(ctx context.Context) (err error) {
		// Rows that may outlive this message have a context of their own.
		life := ctx
		if from.rows == nil && limit != sql.All {
			life, from.stop = context.WithCancelCause(budget.WithUser(s.life, s.login.Name))
		}
		if stop := from.stop; stop != nil {
			detach := context.AfterFunc(ctx, func() { stop(context.Cause(ctx)) })
			defer func() {
				if !detach() && !from.isEnded && err == nil {
					err = context.Cause(ctx)
				}
			}()
		}
		if from.rows == nil {
			rows, err := from.open(life, formats)
			if err != nil {
				return s.discreet(err)
			}
			from.rows, from.formats = rows, formats
		}
		n, err = s.readRows(from, limit, take)
		return err
	})
	if err != nil {
		from.close()
	}
	return n, err
}

func (s *session) readRows(from *stream, limit int64, take func([][]byte) error) (n int64, err error) {
	for ; n < limit; n++ {
		if !from.rows.Next() {
			if !s.user.IsRestricted() {
				s.notify(from.rows.Warnings()...)
			} else {
				s.notify(prepare.SafeWarnings(from.rows.Warnings())...)
			}
			err = s.discreet(from.rows.Err())
			from.close()
			return n, err
		}
		from.read++
		if err := take(from.rows.Values()); err != nil {
			return n, err
		}
	}
	return n, nil
}

// discreet withholds what an error may show from beneath a user's tables. The system of a role does that by itself.
func (s *session) discreet(err error) error {
	if s.user.HasTables() {
		return prepare.SafeError(err)
	}
	return err
}

func (st *stream) close() {
	stopTimer(&st.idle)
	if st.rows != nil {
		st.rows.Close()
	}
	if st.stop != nil {
		st.stop(nil)
	}
	st.rows, st.isEnded = nil, true
}

// sendRows sends the client up to limit rows.
func (s *session) sendRows(ctx context.Context, from *stream, formats []int16, limit int64) (int64, error) {
	c, needsReformat := s.settings.charset, from.rows != nil && !from.hasFormats(formats)
	return s.pull(ctx, from, formats, limit, func(row [][]byte) (err error) {
		if !c.isUTF8 {
			if row, err = convertRow(row, from.columns, from.formats, c.encode); err != nil {
				return err
			}
		}
		if needsReformat {
			if row, err = s.reformat(ctx, row, from, formats); err != nil {
				return err
			}
		}
		s.client.DataRow(row)
		return s.checkClient()
	})
}

func (st *stream) hasFormats(formats []int16) bool {
	for i := range st.columns {
		if wire.Format(formats, i) != wire.Format(st.formats, i) {
			return false
		}
	}
	return true
}

// reformat has the engine convert a row, for a FETCH that asks for other formats than the cursor's first did.
func (s *session) reformat(ctx context.Context, row [][]byte, from *stream, formats []int16) ([][]byte, error) {
	params := sql.Params{Values: row, Formats: from.formats}
	for _, column := range from.columns {
		params.OIDs = append(params.OIDs, column.OID)
	}
	return s.askRow(ctx, selectParams(len(row)), arguments{params, formats})
}

// selectParams returns the statement that gives back n parameters.
func selectParams(n int) string {
	items := make([]string, n)
	for i := range items {
		items[i] = "$" + strconv.Itoa(i+1)
	}
	return "SELECT " + strings.Join(items, ", ")
}

func convertRow(row [][]byte, columns []wire.Column, formats []int16, convert func([]byte) ([]byte, error)) (converted [][]byte, err error) {
	converted = make([][]byte, len(row))
	for i, value := range row {
		if converted[i], err = convertValue(value, columns[i].OID, wire.Format(formats, i), convert); err != nil {
			return nil, err
		}
	}
	return converted, nil
}
