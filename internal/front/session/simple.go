package session

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

func (s *session) onQuery(ctx context.Context, m *wire.Query) error {
	delete(s.statements, "")
	s.dropPortal("")
	script, err := s.read(ctx, m.String)
	if err != nil {
		return err
	}
	if err := s.server.gateway.CheckAudit(script.text); err != nil {
		return err
	}
	s.entry.pending = script.statements
	needsSession := func(st *sql.Statement) bool {
		return s.mentions(st) || s.refers(st) || len(script.statements) > 1 && setsMemory(st)
	}
	if !slices.ContainsFunc(script.statements, needsSession) {
		return s.relayQuery(ctx, script)
	}
	defer s.dropPortal("")
	for _, st := range script.statements {
		s.began = time.Now()
		if len(script.statements) > 1 {
			if err := s.beginImplicit(ctx, st); err != nil {
				return err
			}
		}
		if err := s.runSimple(ctx, st); err != nil {
			return err
		}
		if err := s.recordPart(); err != nil {
			return err
		}
		if err := s.capMemory(ctx); err != nil {
			return err
		}
	}
	return nil
}

// relayQuery leaves a whole text to the engine.
func (s *session) relayQuery(ctx context.Context, script *script) error {
	text, err := s.encode(ctx, script.text)
	if err != nil {
		return err
	}
	relay, waiting := s.relay(ctx), script.statements
	return s.exchange(ctx, func(r reply) error {
		if r.kind == commandComplete {
			var st *sql.Statement
			if len(waiting) > 0 {
				st, waiting = waiting[0], waiting[1:]
			}
			s.completed(st)
			return cmp.Or(relay(r), s.recordPart())
		}
		return relay(r)
	}, &pgproto3.Query{String: text})
}

// runSimple takes one statement of a Query through the unnamed portal.
func (s *session) runSimple(ctx context.Context, st *sql.Statement) error {
	s.dropPortal("")
	var args arguments
	if cursor := s.portals[st.Name]; st.Kind == sql.Fetch && cursor != nil && cursor.cursor.Binary {
		args.results = allBinary
	}
	bind := func(ctx context.Context) (*portal, error) { return s.bindSimple(ctx, st, args) }
	p, err := bindFresh(ctx, bind)
	if err != nil {
		return err
	}
	if st.Kind != sql.Fetch && st.Kind != sql.Move {
		p.rebind = bind
	}
	s.addPortal("", p)
	if err := s.describeFresh(ctx, "", p, false); err != nil {
		return err
	}
	return s.executeFresh(ctx, "", p, 0)
}

func (s *session) bindSimple(ctx context.Context, st *sql.Statement, args arguments) (*portal, error) {
	if s.refers(st) {
		return s.bindReference(ctx, "", st, args.results)
	}
	if !s.mentions(st) {
		return s.bindEngine(ctx, "", st, st.Text, st.Position, args)
	}
	if st.Params > 0 {
		return nil, errNoParameter(st.Params)
	}
	p, err := s.plan(ctx, st, nil)
	if err != nil {
		return nil, err
	}
	return s.bind(ctx, "", p, args)
}
