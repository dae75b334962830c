package session

import (
	"context"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// arguments are what Bind adds to a statement. Their text is in the client's encoding.
type arguments struct {
	sql.Params
	results []int16 // the formats of the columns
}

var allBinary = []int16{wire.Binary}

// portal is a statement with its arguments, or a cursor. Unless run is set, the engine has it under the same name.
type portal struct {
	statement  *sql.Statement // nil if it is not known
	text       string         // for ris.activity
	parameters []*string      // for the audit log
	mappings   []string       // that were read when it was bound
	cursor     sql.CursorOptions
	number     int // in the order of opening
	// position maps the position of an error to the client's text. Nil leaves it as it is.
	position func(int) int

	// run sends up to limit rows, and returns the command's tag unless it is suspended.
	run     func(ctx context.Context, limit int64) (tag string, err error)
	columns []wire.Column // nil if it returns no rows
	formats []int16
	rows    *stream // the rows that it owns, if any
	isSpent bool    // it has failed, or is a command that has run
	// rebind, unless it is nil, makes the portal again from a new plan.
	rebind func(context.Context) (*portal, error)
}

// isHeld reports whether the session has the portal, and not the engine.
func (p *portal) isHeld() bool { return p != nil && p.run != nil }

func errDuplicateCursor(name string) error {
	return sqlerr.New(sqlerr.DuplicateCursor, "cursor %q already exists", name)
}

func errSpent(name string) error {
	return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "portal %q cannot be run", name)
}

func (s *session) addPortal(name string, p *portal) {
	s.dropPortal(name)
	s.tx.opened++
	p.number, s.portals[name] = s.tx.opened, p
}

func (s *session) dropPortal(name string) {
	if p := s.portals[name]; p != nil && p.rows != nil {
		p.rows.close()
	}
	delete(s.portals, name)
}

func (s *session) dropPortals(ends func(*portal) bool) {
	for name, p := range s.portals {
		if ends(p) {
			s.dropPortal(name)
		}
	}
}

// bind chooses a statement's route. Only one that runs on the engine reads its sources now.
func (s *session) bind(ctx context.Context, name string, p *plan, args arguments) (*portal, error) {
	st := p.statement
	switch isInnerShippable := p.inner != nil && p.inner.shippable; {
	case st.Kind == sql.Prepare:
		return command("PREPARE", func(ctx context.Context) error { return s.prepare(ctx, st) }), nil
	case st.IsRefresh:
		return s.bindRefresh(p, args), nil
	case p.query == nil:
		return s.bindEngine(ctx, name, st, st.Text, st.Position, args)
	case st.Kind == sql.CreateTempView:
		return s.bindTempView(ctx, name, p)
	case s.isLastingTable(st):
		return nil, sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied to create a table that is not temporary").WithHint("%s", st.ViewHint())
	case st.Kind == sql.CopyTo:
		return &portal{run: func(ctx context.Context, _ int64) (string, error) { return s.copyOut(ctx, p) }}, nil
	case isInnerShippable && st.Kind == sql.Declare && !st.Cursor.Scroll:
		return command("DECLARE CURSOR", func(ctx context.Context) error { return s.declare(ctx, p, args.Params) }), nil
	case isInnerShippable && st.Kind == sql.Explain:
		return s.bindExplain(ctx, p, args)
	}
	bound, err := s.route(ctx, p, args.Params)
	switch {
	case err != nil:
		return nil, err
	case bound != nil && bound.IsShippable:
		return s.reader(s.stream(p, bound, args.Params), args.results), nil
	}
	return s.bindStaged(ctx, name, p, bound, args)
}

// bindStaged hands the rows of a statement's relations to the engine. They count against the budget of memory until it has them.
func (s *session) bindStaged(ctx context.Context, name string, p *plan, bound *prepare.Bound, args arguments) (*portal, error) {
	var spliced sql.Spliced
	var staged arguments
	end := func() {}
	defer func() { end() }()
	err := s.work(ctx, func(ctx context.Context) error {
		admitted, err := p.system.Admit(ctx, func(ctx context.Context) (err error) {
			spliced, staged, err = s.stage(ctx, p, bound, args)
			return err
		})
		if err == nil {
			end = admitted
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	text, staged, err := s.withinProtocol(ctx, spliced.Text, staged)
	if err != nil {
		return nil, err
	}
	return s.bindEngine(ctx, name, p.statement, text, spliced.Position, staged)
}

// bindEngine opens a portal on the engine for a text that stands for st.
func (s *session) bindEngine(ctx context.Context, name string, st *sql.Statement, text string, position func(int) int, args arguments) (*portal, error) {
	text, err := s.encode(ctx, text)
	if err != nil {
		return nil, err
	}
	if err := s.exchange(ctx, ignore, bindScratch(name, text, args)...); err != nil {
		return nil, relocate(err, position)
	}
	return &portal{statement: st, position: position}, nil
}

// command returns the portal of a statement that returns no rows.
func command(tag string, do func(context.Context) error) *portal {
	return &portal{run: func(ctx context.Context, _ int64) (string, error) { return tag, do(ctx) }}
}

// reader returns the portal that sends a stream's rows.
func (s *session) reader(rows *stream, formats []int16) *portal {
	return &portal{rows: rows, columns: rows.columns, formats: formats, run: func(ctx context.Context, limit int64) (string, error) {
		n, err := s.sendRows(ctx, rows, formats, limit)
		if n == limit {
			return "", err
		}
		return counted("SELECT", n), err
	}}
}

func counted(tag string, n int64) string { return tag + " " + strconv.FormatInt(n, 10) }

// describePortal sends a portal's columns. In the simple protocol, nothing is said of having none.
func (s *session) describePortal(ctx context.Context, name string, p *portal, sendsNoData bool) error {
	switch {
	case !p.isHeld():
		return s.exchange(ctx, func(r reply) error {
			if r.kind != noData || sendsNoData {
				s.client.Forward(r.kind, r.body)
			}
			return nil
		}, &pgproto3.Describe{ObjectType: wire.Portal, Name: name})
	case p.columns == nil && !sendsNoData:
		return nil
	case p.columns != nil && s.tx.status == wire.Failed:
		return errInFailedTransaction
	}
	return s.sendColumns(p.columns, p.formats)
}

func (s *session) sendColumns(columns []wire.Column, formats []int16) (err error) {
	if columns == nil {
		s.client.NoData()
		return nil
	}
	if c := s.settings.charset; !c.isUTF8 {
		columns = slices.Clone(columns)
		for i := range columns {
			if columns[i].Name, err = c.encodeString(columns[i].Name); err != nil {
				return err
			}
		}
	}
	s.client.RowDescription(columns, formats)
	return nil
}

// execute runs a portal until it has sent maxRows rows, or to its end if that is 0.
func (s *session) execute(ctx context.Context, name string, p *portal, maxRows uint32) (err error) {
	if p.isHeld() {
		err = s.executeHeld(ctx, name, p, maxRows)
	} else {
		err = s.executeOnEngine(ctx, name, p, maxRows)
	}
	if err != nil && p.position != nil {
		return relocate(err, p.position)
	}
	return err
}

func (s *session) executeOnEngine(ctx context.Context, name string, p *portal, maxRows uint32) error {
	relay := s.relay(ctx)
	return s.exchange(ctx, func(r reply) error {
		switch r.kind {
		case commandComplete:
			s.completed(p.statement)
		case portalSuspended:
			s.settings.touch(p.statement)
		}
		return relay(r)
	}, &pgproto3.Execute{Portal: name, MaxRows: maxRows})
}

func (s *session) executeHeld(ctx context.Context, name string, p *portal, maxRows uint32) error {
	if err := s.refresh(ctx); err != nil {
		return err
	}
	if p.isSpent {
		return errSpent(name)
	}
	limit := int64(maxRows)
	if limit == 0 {
		limit = sql.All
	}
	tag, err := p.run(ctx, limit)
	p.isSpent = err != nil || p.columns == nil
	switch {
	case err != nil:
		return err
	case tag == "":
		s.client.PortalSuspended()
	default:
		s.client.CommandComplete(tag)
	}
	return nil
}
