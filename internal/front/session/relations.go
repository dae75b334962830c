package session

import (
	"cmp"
	"context"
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

// consult runs a call of the gateway about a relation that the user may read.
func (s *session) consult(ctx context.Context, r *sql.Relation, request *prepare.Request, call func(context.Context) error) error {
	err := s.authorize(request)
	if err == nil {
		err = s.policy.CheckQuery(request.SPARQL)
	}
	if err != nil {
		return relocate(err, r.Position)
	}
	return s.work(ctx, func(ctx context.Context) error {
		defer metrics.Compile.Since(time.Now())
		if err := call(ctx); err != nil {
			return relocate(err, r.Position)
		}
		return nil
	})
}

func (s *session) columns(ctx context.Context, p *plan, r *sql.Relation, request prepare.Request) (columns []schema.Column, err error) {
	if r.Explain {
		return explainColumns, r.Check(explainColumns)
	}
	err = s.consult(ctx, r, &request, func(ctx context.Context) (err error) {
		columns, err = p.system.Columns(ctx, request)
		return err
	})
	if err != nil {
		return nil, err
	}
	return columns, r.Check(columns)
}

// compile returns a statement's relations, each cut down to what the statement needs of it, and tells
// the client their notices. The parameters are in UTF-8.
func (s *session) compile(ctx context.Context, p *plan, params sql.Params) ([]*prepare.Relation, *sql.Analysis, error) {
	relations, analysis := p.relations, p.analysis
	if relations == nil {
		var requests []prepare.Request
		var err error
		if requests, analysis, err = s.requests(ctx, p, params); err != nil {
			return nil, nil, err
		}
		isConstant := len(params.Values) == 0
		relations = make([]*prepare.Relation, len(requests))
		for i, request := range requests {
			err := s.consult(ctx, p.query.Relations[i], &request, func(ctx context.Context) (err error) {
				relations[i], err = p.system.Relation(ctx, request)
				return err
			})
			if err != nil {
				return nil, nil, err
			}
			isConstant = isConstant && !request.Explain && request.Schema != "ris"
		}
		if isConstant {
			p.relations = relations
		}
		s.noteSize(p, relations)
	}
	for i, relation := range relations {
		for _, notice := range relation.Notices {
			s.notify(notice.At(p.query.Relations[i].Position(notice.Position)))
		}
	}
	return relations, analysis, nil
}

func (s *session) requests(ctx context.Context, p *plan, params sql.Params) ([]prepare.Request, *sql.Analysis, error) {
	requests := make([]prepare.Request, len(p.query.Relations))
	shapes := make([][]schema.Column, len(requests))
	for i, r := range p.query.Relations {
		requests[i] = s.request(r)
		err := fillArguments(&requests[i], r, params)
		if err == nil && p.analysis == nil {
			shapes[i], err = s.columns(ctx, p, r, requests[i])
		}
		if err != nil {
			return nil, nil, err
		}
	}
	analysis := p.analysis
	if analysis == nil {
		analysis = p.query.Analyze(shapes)
	}
	for i, need := range analysis.Needs {
		if requests[i].Reading = need.Reading(params); !p.shippable {
			requests[i].Reading.Summary = nil // the statement will run as it is written
		}
	}
	return requests, analysis, nil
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
