package session

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

var errInFailedTransaction = sqlerr.New(sqlerr.InFailedSQLTransaction,
	"current transaction is aborted, commands ignored until end of transaction block")

// transaction follows the engine's transaction, which reports its status only with ReadyForQuery.
type transaction struct {
	status byte
	// isImplicit is set when the session began the block, for the statements of one Query.
	isImplicit bool
	savepoints []savepoint

	// opened counts the portals so far, and openedBefore those of earlier transactions.
	opened, openedBefore int
}

type savepoint struct {
	name         string
	openedBefore int
	role         roleSetting
}

// completed follows what a statement has done on the engine. Nil stands for one that is not known.
func (s *session) completed(st *sql.Statement) {
	s.memory.note(st)
	if st == nil {
		s.settings.touch(nil)
		return
	}
	switch st.Kind {
	case sql.Begin, sql.Commit, sql.Rollback, sql.Savepoint, sql.Release, sql.RollbackTo:
		s.followTransaction(st)
		return
	case sql.Declare:
		s.addPortal(st.Name, &portal{cursor: st.Cursor})
	case sql.Close:
		s.dropPortal(st.Name)
	case sql.Prepare:
		s.statements[st.Name] = &prepared{statement: st.Inner, text: st.Text}
	case sql.Deallocate:
		delete(s.statements, st.Name)
	}
	isDiscardAll := st.Kind == sql.Discard && st.Name == "all"
	if isDiscardAll || st.Kind == sql.Set && st.Name == "session_authorization" {
		s.setRole(roleSetting{committed: s.role.committed})
	}
	if isDiscardAll || st.Kind == sql.Close && st.Name == "" {
		s.dropPortals(func(*portal) bool { return true })
	}
	if isDiscardAll || st.Kind == sql.Deallocate && st.Name == "" {
		for name := range s.statements {
			if name != "" {
				delete(s.statements, name)
			}
		}
	}
	s.settings.touch(st)
}

func (s *session) followTransaction(st *sql.Statement) {
	tx := &s.tx
	last := len(tx.savepoints) - 1
	for last >= 0 && tx.savepoints[last].name != st.Name {
		last--
	}
	switch {
	case st.Kind == sql.Begin:
		tx.status, tx.isImplicit = wire.InBlock, false
	case st.Kind == sql.Commit || st.Kind == sql.Rollback:
		s.endTransaction(st.Kind == sql.Commit && tx.status != wire.Failed)
		if st.Chain {
			tx.status = wire.InBlock
		}
	case st.Kind == sql.Savepoint:
		tx.savepoints = append(tx.savepoints, savepoint{st.Name, tx.opened, s.role})
	case st.Kind == sql.Release && last >= 0:
		tx.savepoints = tx.savepoints[:last]
	case st.Kind == sql.RollbackTo && last >= 0:
		tx.status, tx.savepoints = wire.InBlock, tx.savepoints[:last+1]
		s.dropPortals(func(p *portal) bool { return p.number > tx.savepoints[last].openedBefore })
		s.setRole(tx.savepoints[last].role)
		s.settings.undo()
	}
}

func (s *session) endTransaction(isCommitted bool) {
	s.dropPortals(func(p *portal) bool { return !p.cursor.Hold || !isCommitted && p.number > s.tx.openedBefore })
	s.setRole(s.role.after(isCommitted))
	s.tx = transaction{status: wire.Idle, opened: s.tx.opened, openedBefore: s.tx.opened}
	s.settings.undo()
	s.settings.isTouched = false
}

// unlessFailed returns err, except in a failed transaction, whose own error comes first.
func (s *session) unlessFailed(err error) error {
	if s.tx.status == wire.Failed {
		return errInFailedTransaction
	}
	return err
}

// abort fails the engine's transaction after an error that the engine has not seen.
func (s *session) abort() {
	if s.tx.status == wire.InBlock || s.tx.status == wire.Idle && s.engine.isOpen {
		_ = s.exchange(s.life, ignore, &pgproto3.Parse{Name: scratch, Query: "risgw failed this statement"})
	}
}

// beginImplicit gives one of several statements of a Query the transaction block that PostgreSQL would.
// Most need none: with no Sync between them they share a transaction anyway.
func (s *session) beginImplicit(ctx context.Context, st *sql.Statement) error {
	if s.tx.isImplicit {
		return s.checkImplicit(st)
	}
	if s.tx.status != wire.Idle || !slices.Contains([]sql.Kind{sql.Declare, sql.Set, sql.Other}, st.Kind) {
		return nil
	}
	if err := s.ask(ctx, ignore, "BEGIN", arguments{}); err != nil {
		return err
	}
	s.tx.status, s.tx.isImplicit = wire.InBlock, true
	return nil
}

// checkImplicit treats a statement as PostgreSQL does outside a block: the client has not begun one.
func (s *session) checkImplicit(st *sql.Statement) error {
	switch {
	case st.Chain || st.Kind == sql.Savepoint || st.Kind == sql.Release || st.Kind == sql.RollbackTo:
		return sqlerr.New(sqlerr.NoActiveSQLTransaction, "%s can only be used in transaction blocks", st.Text)
	case st.Kind == sql.Commit || st.Kind == sql.Rollback:
		s.notify(&sqlerr.Error{Severity: sqlerr.Warning, Code: sqlerr.NoActiveSQLTransaction, Message: "there is no transaction in progress"})
	}
	return nil
}

// settle ends the engine's implicit transaction, if there is one, and learns the status.
func (s *session) settle(ctx context.Context) error {
	if s.failed {
		ctx = s.life // the error may have been a cancellation
	}
	if s.engine.isOpen && (s.failed || !s.tx.isImplicit) {
		if err := s.exchange(ctx, ignore, &pgproto3.Sync{}); err != nil {
			return err
		}
	}
	if !s.tx.isImplicit {
		return nil
	}
	s.tx.isImplicit = false
	return s.exchange(s.life, ignore, &pgproto3.Query{String: "COMMIT"}) // which rolls back after an error
}
