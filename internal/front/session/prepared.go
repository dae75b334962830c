package session

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// prepared is a statement made by Parse or PREPARE. Unless plan is set, the engine has it under the same name.
type prepared struct {
	statement *sql.Statement // nil if it is not known
	text      string         // for ris.activity
	oids      []uint32       // that Parse gave its parameters
	plan      *plan
	isUnseen  bool // it is unnamed, and the client can know nothing of its columns yet
}

// isHeld reports whether the session has the statement, and not the engine.
func (p *prepared) isHeld() bool { return p != nil && p.plan != nil }

func errDuplicateStatement(name string) error {
	return sqlerr.New(sqlerr.DuplicatePreparedStatement, "prepared statement %q already exists", name)
}

// revalidate plans a statement again if its names may have come to mean other things.
func (s *session) revalidate(ctx context.Context, p *prepared) error {
	return s.revalidateOrChange(ctx, p, false)
}

// revalidateOrChange is told whether the statement may get other columns.
func (s *session) revalidateOrChange(ctx context.Context, p *prepared, mayChange bool) error {
	s.followReload()
	if err := s.refresh(ctx); err != nil {
		return err
	}
	if p.plan.shippable && p.plan.epoch == s.epoch {
		return nil
	}
	fresh, err := s.plan(ctx, p.statement, p.plan.paramOIDs)
	if err != nil {
		return err
	}
	if !mayChange && !slices.Equal(fresh.columns, p.plan.columns) {
		return errResultChanged
	}
	p.plan = fresh
	return nil
}

// prepare runs PREPARE.
func (s *session) prepare(ctx context.Context, st *sql.Statement) error {
	casts := make([]string, len(st.Args))
	for i, typeName := range st.Args {
		casts[i] = fmt.Sprintf(" AND $%d::%s IS NULL", i+1, typeName)
	}
	oids, _, err := s.describe(ctx, "SELECT WHERE false"+strings.Join(casts, ""), nowhere, nil)
	if err != nil {
		return err
	}
	s.followReload()
	p, err := s.plan(ctx, st.Inner, oids)
	if err != nil {
		return err
	}
	if s.statements[st.Name] != nil {
		return errDuplicateStatement(st.Name)
	}
	s.statements[st.Name] = &prepared{statement: st.Inner, text: st.Text, plan: p}
	return nil
}

// planExecute plans a statement that is an EXECUTE, or has one within it, and also returns that EXECUTE.
func (s *session) planExecute(ctx context.Context, st *sql.Statement) (*plan, *sql.Statement, error) {
	if st.Kind == sql.Execute {
		target := s.statements[st.Name]
		err := s.revalidate(ctx, target)
		return target.plan, st, err
	}
	inner, call, err := s.planExecute(ctx, st.Inner)
	if err != nil {
		return nil, nil, err
	}
	expanded, err := sql.Parse(st.WithInner(inner.statement.Text).Text)
	if err != nil {
		return nil, nil, err
	}
	p, err := s.plan(ctx, expanded[0], inner.paramOIDs)
	return p, call, err
}

func (s *session) bindExecute(ctx context.Context, name string, st *sql.Statement, formats []int16) (*portal, error) {
	p, call, err := s.planExecute(ctx, st)
	if err != nil {
		return nil, err
	}
	values, err := s.evaluate(ctx, call, p.paramOIDs)
	if err != nil {
		return nil, err
	}
	return s.bind(ctx, name, p, arguments{sql.Params{Values: values, OIDs: p.paramOIDs, Formats: allBinary}, formats})
}

// evaluate returns the arguments of an EXECUTE in binary format. The engine
// executes a statement that gives them back, so its own rules convert them.
func (s *session) evaluate(ctx context.Context, call *sql.Statement, oids []uint32) ([][]byte, error) {
	if len(oids) == 0 {
		return nil, nil
	}
	if len(call.Args) != len(oids) {
		err := sqlerr.New(sqlerr.SyntaxError, "wrong number of parameters for prepared statement %q", call.Name)
		err.Detail = fmt.Sprintf("Expected %d parameters but got %d.", len(oids), len(call.Args))
		return nil, err
	}
	var values [][]byte
	for from := 0; from < len(oids); from += mostColumns {
		to := min(from+mostColumns, len(oids))
		some, err := s.echo(ctx, call.Args[from:to], oids[from:to])
		if err != nil {
			return nil, err
		}
		values = append(values, some...)
	}
	return values, nil
}

// echo evaluates as many arguments as a row can hold.
func (s *session) echo(ctx context.Context, args []string, oids []uint32) ([][]byte, error) {
	const echo = "risgw_arguments"
	text, err := s.encode(ctx, "EXECUTE "+echo+"("+strings.Join(args, ", ")+")")
	if err != nil {
		return nil, err
	}
	closeEcho := &pgproto3.Close{ObjectType: wire.Statement, Name: echo}
	if err := s.exchange(ctx, ignore, closeEcho, &pgproto3.Parse{Name: echo, Query: selectParams(len(oids)), ParameterOIDs: oids}); err != nil {
		return nil, err
	}
	values, err := s.askRow(ctx, text, arguments{results: allBinary})
	if err != nil {
		return nil, err
	}
	return values, s.exchange(ctx, ignore, closeEcho)
}
