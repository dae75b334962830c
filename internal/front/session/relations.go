package session

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

var explainColumns = []schema.Column{{Name: "stage"}, {Name: "detail"}}

// shapes returns the columns of each relation before the parameters are known,
// and whether they are the real ones. Those that a column list will cast are text.
func (s *session) shapes(ctx context.Context, p *plan) (shapes [][]schema.Column, isFixed bool, err error) {
	shapes, isFixed = make([][]schema.Column, len(p.query.Relations)), true
	for i, r := range p.query.Relations {
		switch {
		case r.Explain:
			shapes[i] = explainColumns
		case r.SPARQL.Param > 0 || r.Terms.Param > 0:
			isFixed = false
			for n := range r.Declared() {
				shapes[i] = append(shapes[i], schema.Column{Name: "c" + strconv.Itoa(n)})
			}
		default: // No type depends on the strategy, which may be a parameter.
			if shapes[i], err = s.columns(ctx, p, r, s.request(r)); err != nil {
				return nil, false, err
			}
		}
	}
	return shapes, isFixed, nil
}

// request asks for a relation with the arguments that are constants.
func (s *session) request(r *sql.Relation) prepare.Request {
	request := prepare.Request{
		Schema: r.Schema, Table: r.Table,
		SPARQL: r.SPARQL.Text, Terms: r.Terms.Text == "true", Explain: r.Explain, Strategy: r.Strategy.Text,
	}
	if r.Lineage {
		request.Lineage = &prepare.Lineage{Subject: r.Subject.Text, Property: r.Property.Text}
	}
	if r.Schema == "ris" && r.Table == "activity" {
		request.Activity = s.activities
	}
	return request
}

// permit refuses a request that the user may not make.
func (s *session) permit(r *sql.Relation, request *prepare.Request) error {
	err := s.authorize(request)
	if err == nil {
		err = s.policy.CheckQuery(request.SPARQL)
	}
	return relocate(err, r.Position)
}

func (s *session) columns(ctx context.Context, p *plan, r *sql.Relation, request prepare.Request) (columns []schema.Column, err error) {
	if r.Explain {
		return explainColumns, r.Check(explainColumns)
	}
	if err := s.permit(r, &request); err != nil {
		return nil, err
	}
	err = s.work(ctx, func(ctx context.Context) (err error) {
		defer metrics.Compile.Since(time.Now())
		columns, err = p.system.Columns(ctx, request)
		return relocate(err, r.Position)
	})
	if err != nil {
		return nil, err
	}
	return columns, r.Check(columns)
}

// compile has a statement planned for some parameters, which are in the client's encoding, and tells the client its notices.
func (s *session) compile(ctx context.Context, p *plan, given sql.Params) (*prepare.Bound, error) {
	params, err := s.decodeParams(given)
	if err != nil {
		return nil, err
	}
	requests := make([]prepare.Request, len(p.query.Relations))
	for i, r := range p.query.Relations {
		requests[i] = s.request(r)
		if err := fillArguments(&requests[i], r, params); err != nil {
			return nil, err
		}
		if err := s.permit(r, &requests[i]); err != nil {
			return nil, err
		}
	}
	run := sql.Execution{Params: params, TimeZone: s.settings.output["TimeZone"], AsWritten: !s.settings.conventions.let(p.query)}
	run.HasOwnStyles = prepare.HasOwnStyles(s.settings.output)
	run.Ask = func(query string) ([][]byte, error) { return s.askValue(ctx, query, given) }
	var bound *prepare.Bound
	err = s.work(ctx, func(ctx context.Context) (err error) {
		defer metrics.Compile.Since(time.Now())
		bound, err = p.prepared.Bind(ctx, requests, run)
		return err
	})
	if err != nil {
		return nil, err
	}
	s.noteSize(p)
	s.notify(bound.Notices...)
	bound.Settings = s.settings.output
	bound.IsShippable = bound.IsShippable && (!run.AsWritten || p.shippable)
	return bound, nil
}

// askValue is the Ask of an sql.Execution.
func (s *session) askValue(ctx context.Context, query string, params sql.Params) ([][]byte, error) {
	query, err := s.encode(ctx, query)
	if err != nil {
		return nil, err
	}
	var row [][]byte
	var rowErr error
	err = s.ask(ctx, func(r reply) error {
		if r.kind == dataRow {
			row = rowValues(nil, slices.Clone(r.body))
			columns := []wire.Column{{OID: binary.BigEndian.Uint32(row[1])}, {OID: pgtype.OIDOID}, {OID: pgtype.TextOID}}
			row, rowErr = convertRow(row, columns, allBinary, s.settings.charset.decodeBytes)
		}
		return nil
	}, query, arguments{params, allBinary})
	return row, relocate(cmp.Or(err, rowErr), nowhere)
}

// fillArguments sets the arguments of a call that are parameters.
func fillArguments(request *prepare.Request, r *sql.Relation, params sql.Params) error {
	var terms string
	lineage := cmp.Or(request.Lineage, &prepare.Lineage{})
	for _, a := range []struct {
		param int
		into  *string
	}{
		{r.SPARQL.Param, &request.SPARQL}, {r.Strategy.Param, &request.Strategy}, {r.Terms.Param, &terms},
		{r.Subject.Param, &lineage.Subject}, {r.Property.Param, &lineage.Property},
	} {
		i := a.param - 1
		switch {
		case i < 0:
			continue
		case i >= len(params.Values):
			return errNoParameter(a.param)
		case params.Values[i] == nil:
			return sqlerr.New(sqlerr.NullValueNotAllowed, "parameter $%d must not be null", a.param).At(r.Position(0))
		}
		isText := layoutOf(params.OIDs[i], wire.Format(params.Formats, i)) == allText
		if isBool := a.into == &terms && params.OIDs[i] == pgtype.BoolOID; !isText && !isBool {
			return sqlerr.New(sqlerr.DatatypeMismatch, "parameter $%d has the wrong type", a.param).At(r.Position(0))
		}
		*a.into = string(params.Values[i])
	}
	if r.Terms.Param == 0 {
		return nil
	}
	switch strings.ToLower(strings.TrimSpace(terms)) {
	case "\x01", "t", "true", "y", "yes", "on", "1":
		request.Terms = true
	case "\x00", "f", "false", "n", "no", "off", "0":
	default:
		return sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type boolean: %q", terms)
	}
	return nil
}

// selectList returns a SELECT of an expression for each column, under the column's name.
func selectList(columns []schema.Column, expression func(int, schema.Column) string) string {
	items := make([]string, len(columns))
	for i, c := range columns {
		items[i] = expression(i, c) + " AS " + quote.Ident(c.Name)
	}
	return "SELECT " + strings.Join(items, ", ")
}
