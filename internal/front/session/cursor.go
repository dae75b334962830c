package session

import (
	"context"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

var errForwardOnly = sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "cursor can only scan forward").
	WithHint("Declare it with SCROLL option to enable backward scan.")

// declare opens a cursor that streams a shippable query.
func (s *session) declare(ctx context.Context, p *plan, params sql.Params) error {
	st := p.statement
	if err := s.checkDeclare(st); err != nil {
		return err
	}
	rows, err := s.ship(ctx, p.inner, params)
	if err != nil {
		return err
	}
	var formats []int16
	if st.Cursor.Binary {
		formats = allBinary
	}
	cursor := s.reader(rows, formats)
	cursor.cursor, cursor.text, cursor.position = st.Cursor, st.Text, nowhere
	s.addPortal(st.Name, cursor)
	return nil
}

func (s *session) checkDeclare(st *sql.Statement) error {
	if !st.Cursor.Hold && s.tx.status == wire.Idle {
		return sqlerr.New(sqlerr.NoActiveSQLTransaction, "DECLARE CURSOR can only be used in transaction blocks")
	}
	if s.portals[st.Name] != nil {
		return errDuplicateCursor(st.Name)
	}
	return s.checkPortals()
}

// fetch is a FETCH or a MOVE on a cursor that the session holds.
type fetch struct {
	*sql.Statement
	formats   []int16
	isStarted bool
	left      int64 // how many rows it may still send
}

func (s *session) bindFetch(st *sql.Statement, formats []int16) *portal {
	cursor, f := s.portals[st.Name], &fetch{Statement: st, formats: formats}
	p := &portal{formats: formats, position: nowhere, run: func(ctx context.Context, limit int64) (string, error) {
		switch {
		case s.portals[st.Name] != cursor:
			return "", sqlerr.New(sqlerr.InvalidCursorName, "cursor %q does not exist", st.Name)
		case cursor.isSpent || cursor.rows == nil:
			return "", errSpent(st.Name)
		}
		tag, err := s.runFetch(ctx, f, cursor, limit)
		cursor.isSpent = err != nil
		return tag, err
	}}
	if st.Kind == sql.Fetch {
		p.columns = cursor.columns
	}
	return p
}

func (s *session) runFetch(ctx context.Context, f *fetch, cursor *portal, limit int64) (string, error) {
	rows := cursor.rows
	discard := func(n int64) (int64, error) {
		return s.pull(ctx, rows, f.formats, n, func([][]byte) error { return nil })
	}
	if f.Kind == sql.Move {
		f.formats = cursor.formats
		if n, ok := moveInPlace(f.Statement, cursor); ok {
			return counted("MOVE", n), nil
		}
	}
	if !f.isStarted {
		skip, take, ok := reach(f.Statement, rows)
		if !ok {
			return "", errForwardOnly
		}
		if _, err := discard(skip); err != nil {
			return "", err
		}
		f.isStarted, f.left = true, take
	}
	if f.Kind == sql.Move {
		n, err := discard(f.left)
		return counted("MOVE", n), err
	}
	n, err := s.sendRows(ctx, rows, f.formats, min(f.left, limit))
	if f.left -= n; n == limit {
		return "", err
	}
	return counted("FETCH", n), err
}

// reach returns how many rows a FETCH skips and then takes, unless it would have to go back.
func reach(st *sql.Statement, rows *stream) (skip, take int64, ok bool) {
	count, isAtStart := st.Count, rows.read == 0 && !rows.isEnded
	switch st.Direction {
	case sql.Absolute:
		if count == 0 || count <= rows.read || rows.isEnded {
			return 0, 0, count == 0 && isAtStart || count > rows.read
		}
		return count - rows.read - 1, 1, true
	case sql.Backward:
		count = -count
	}
	switch {
	case count == 0: // the current row again, if there is one
		return 0, 0, isAtStart || rows.isEnded
	case st.Direction == sql.Relative:
		return count - 1, 1, count > 0
	}
	return 0, count, count > 0
}

// moveInPlace runs the MOVEs that read nothing: by no rows, and back to the start, from where the query runs again.
func moveInPlace(st *sql.Statement, cursor *portal) (n int64, ok bool) {
	rows := cursor.rows
	switch {
	case st.Direction != sql.Absolute && st.Count == 0:
		if rows.read > 0 && !rows.isEnded {
			n = 1
		}
		return n, true
	case cursor.cursor.NoScroll:
		return 0, false
	case st.Direction == sql.Backward && st.Count == sql.All:
		if n = rows.read; n > 0 && !rows.isEnded {
			n--
		}
	case st.Direction != sql.Absolute || st.Count != 0:
		return 0, false
	}
	rows.close()
	*rows = stream{columns: rows.columns, open: rows.open}
	return n, true
}
