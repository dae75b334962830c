package session

import (
	"bytes"
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

func (s *session) onParse(ctx context.Context, m *wire.Parse) error {
	if m.Name == "" {
		delete(s.statements, "")
	} else if err := s.checkPrepared(); err != nil {
		return err
	}
	script, err := s.read(ctx, m.Query)
	if err != nil {
		return err
	}
	p := &prepared{text: script.written, oids: slices.Clone(m.ParameterOIDs), isUnseen: m.Name == ""}
	switch {
	case len(script.statements) > 1:
		return sqlerr.New(sqlerr.SyntaxError, "cannot insert multiple commands into a prepared statement")
	case len(script.statements) == 1:
		p.statement = script.statements[0]
	case !script.isUnread:
		p.statement = blank
	}
	if len(script.statements) == 1 && s.mentions(p.statement) {
		if p.plan, err = s.plan(ctx, p.statement, m.ParameterOIDs); err != nil {
			return err
		}
	}
	switch old := s.statements[m.Name]; {
	case old != nil && (old.isHeld() || p.isHeld()):
		return s.unlessFailed(errDuplicateStatement(m.Name))
	case !p.isHeld():
		text, err := s.encode(ctx, script.text)
		if err != nil {
			return err
		}
		if err := s.exchange(ctx, ignore, &pgproto3.Parse{Name: m.Name, Query: text, ParameterOIDs: m.ParameterOIDs}); err != nil {
			return err
		}
	}
	s.statements[m.Name] = p
	s.client.ParseComplete()
	return nil
}

// blank stands for a text without a statement.
var blank = &sql.Statement{}

func (s *session) statement(name string) (*prepared, error) {
	if p := s.statements[name]; p != nil {
		return p, nil
	}
	if name == "" {
		return nil, sqlerr.New(sqlerr.InvalidSQLStatementName, "unnamed prepared statement does not exist")
	}
	return nil, sqlerr.New(sqlerr.InvalidSQLStatementName, "prepared statement %q does not exist", name)
}

// portal finds a portal. One that is not known may have been opened by a function on the engine.
func (s *session) portal(name string) (*portal, error) {
	if p := s.portals[name]; p != nil {
		return p, nil
	}
	if name == "" {
		return nil, sqlerr.New(sqlerr.InvalidCursorName, `portal "" does not exist`)
	}
	return &portal{}, nil
}

func (s *session) onBind(ctx context.Context, m *wire.Bind) error {
	from, err := s.statement(m.PreparedStatement)
	if err != nil {
		return err
	}
	s.activity.start(from.text, s.began)
	s.entry.parameters = s.parametersOf(from, m)
	if err := s.server.gateway.CheckAudit(from.text); err != nil {
		return err
	}
	name := m.DestinationPortal
	if name == "" {
		s.dropPortal("")
	} else if err := s.checkPortals(); err != nil {
		return err
	}
	if old := s.portals[name]; old != nil && (old.isHeld() || from.isHeld() || s.refers(from.statement)) {
		return s.unlessFailed(errDuplicateCursor(name))
	}
	var p *portal
	switch {
	case s.refers(from.statement):
		p, err = s.bindReference(ctx, name, from.statement, m.ResultFormatCodes)
	case from.isHeld():
		p, err = s.bindHeld(ctx, from, m)
	default:
		p = &portal{statement: from.statement}
		err = s.exchange(ctx, ignore, &pgproto3.Bind{
			DestinationPortal: name, PreparedStatement: m.PreparedStatement,
			Parameters: m.Parameters, ParameterFormatCodes: m.ParameterFormatCodes, ResultFormatCodes: m.ResultFormatCodes,
		})
	}
	if err != nil {
		return err
	}
	if n := len(m.ResultFormatCodes); p.columns != nil && n > 1 && n != len(p.columns) {
		return sqlerr.New(sqlerr.ProtocolViolation, "bind message has %d result formats but query has %d columns", n, len(p.columns))
	}
	p.text, p.parameters, p.mappings = from.text, s.entry.parameters, s.entry.reads.Take()
	s.addPortal(name, p)
	s.client.BindComplete()
	return nil
}

func (s *session) bindHeld(ctx context.Context, from *prepared, m *wire.Bind) (*portal, error) {
	if wanted := len(from.plan.paramOIDs); len(m.Parameters) != wanted {
		return nil, sqlerr.New(sqlerr.ProtocolViolation, "bind message supplies %d parameters, but prepared statement %q requires %d",
			len(m.Parameters), m.PreparedStatement, wanted)
	}
	values := make([][]byte, len(m.Parameters))
	for i, value := range m.Parameters {
		values[i] = bytes.Clone(value) // the portal outlives the message
	}
	params := sql.Params{Values: values, OIDs: from.plan.paramOIDs, Formats: m.ParameterFormatCodes}
	name, args := m.DestinationPortal, arguments{params, m.ResultFormatCodes}
	mayChange := from.isUnseen && len(args.results) <= 1
	from.isUnseen = false
	bind := func(ctx context.Context) (*portal, error) {
		if err := s.revalidateOrChange(ctx, from, mayChange); err != nil {
			return nil, err
		}
		return s.bind(ctx, name, from.plan, args)
	}
	p, err := bindFresh(ctx, bind)
	if err == nil {
		p.rebind = bind
	}
	return p, err
}

func (s *session) onDescribe(ctx context.Context, m *wire.Describe) error {
	if m.ObjectType == wire.Portal {
		p, err := s.portal(m.Name)
		if err != nil {
			return err
		}
		return s.describeFresh(ctx, m.Name, p, true)
	}
	p, err := s.statement(m.Name)
	if err != nil {
		return err
	}
	var oids []uint32
	var columns []wire.Column
	switch {
	case p.isHeld():
		err = s.revalidate(ctx, p)
		oids, columns, p.isUnseen = p.plan.paramOIDs, p.plan.columns, false
	case s.refers(p.statement):
		columns, err = s.describeReference(ctx, p.statement)
	default:
		return s.exchange(ctx, s.relay(ctx), &pgproto3.Describe{ObjectType: wire.Statement, Name: m.Name})
	}
	if err != nil {
		return err
	}
	s.client.ParameterDescription(oids)
	return s.sendColumns(columns, nil)
}

func (s *session) onExecute(ctx context.Context, m *wire.Execute) error {
	p, err := s.portal(m.Portal)
	if err != nil {
		return err
	}
	s.activity.start(p.text, s.began)
	s.entry.parameters, s.entry.mappings = p.parameters, p.mappings
	if err := s.server.gateway.CheckAudit(p.text); err != nil {
		return err
	}
	return s.executeFresh(ctx, m.Portal, p, m.MaxRows)
}

func (s *session) onClose(ctx context.Context, m *wire.Close) error {
	var isHeld bool
	if m.ObjectType == wire.Portal {
		isHeld = s.portals[m.Name].isHeld()
		s.dropPortal(m.Name)
	} else {
		isHeld = s.statements[m.Name].isHeld()
		delete(s.statements, m.Name)
	}
	if !isHeld {
		return s.exchange(ctx, s.relay(ctx), &pgproto3.Close{ObjectType: m.ObjectType, Name: m.Name})
	}
	s.client.CloseComplete()
	return nil
}
