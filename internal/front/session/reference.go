package session

import (
	"cmp"
	"context"

	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// refers reports whether a statement names a cursor or a prepared statement that the session holds, or its role.
func (s *session) refers(st *sql.Statement) bool {
	if st == nil {
		return false
	}
	switch st.Kind {
	case sql.Declare, sql.Fetch, sql.Move, sql.Close:
		return st.Name != "" && s.portals[st.Name].isHeld()
	case sql.Prepare, sql.Execute, sql.Deallocate:
		return st.Name != "" && s.statements[st.Name].isHeld()
	case sql.Set, sql.Show:
		return st.Name == "role" && s.isRoleOwn()
	case sql.Explain, sql.CreateTableAs:
		return st.Inner.Kind != sql.Declare && s.refers(st.Inner)
	}
	return false
}

// describeReference returns the columns of a statement for which refers is true.
func (s *session) describeReference(ctx context.Context, st *sql.Statement) ([]wire.Column, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	switch st.Kind {
	case sql.Show:
		return roleColumns, nil
	case sql.Fetch:
		return s.portals[st.Name].columns, nil
	case sql.Execute, sql.Explain:
		p, _, err := s.planExecute(ctx, st)
		if err != nil {
			return nil, relocate(err, nowhere)
		}
		return p.columns, nil
	}
	return nil, nil
}

// bindReference is bind for a statement for which refers is true.
func (s *session) bindReference(ctx context.Context, name string, st *sql.Statement, formats []int16) (*portal, error) {
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	switch st.Kind {
	case sql.Set:
		return command(roleTag(st), func(context.Context) error { return s.runSetRole(st) }), nil
	case sql.Show:
		return s.bindShowRole(formats), nil
	case sql.Declare:
		return command("DECLARE CURSOR", func(context.Context) error { return cmp.Or(s.checkDeclare(st), errDuplicateCursor(st.Name)) }), nil
	case sql.Prepare:
		return command("PREPARE", func(context.Context) error { return errDuplicateStatement(st.Name) }), nil
	case sql.Fetch, sql.Move:
		return s.bindFetch(st, formats), nil
	case sql.Close:
		return command("CLOSE CURSOR", func(context.Context) error {
			s.dropPortal(st.Name)
			return nil
		}), nil
	case sql.Deallocate:
		return command("DEALLOCATE", func(context.Context) error {
			delete(s.statements, st.Name)
			return nil
		}), nil
	}
	p, err := s.bindExecute(ctx, name, st, formats)
	if err != nil {
		return nil, relocate(err, nowhere)
	}
	p.position = nowhere
	return p, nil
}
