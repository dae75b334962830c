package prepare

import (
	"context"

	"github.com/risgw/risgw/federation"
)

// Admit calls start, perhaps more than once, when the statement may have its sources and its memory.
// The caller calls end once it holds no more rows. Whatever start runs with its context is part of the statement.
func (s *System) Admit(ctx context.Context, start func(context.Context) error) (end func(), err error) {
	if s.federation.Admit == nil {
		return func() {}, start(ctx)
	}
	return s.federation.Admit(ctx, start)
}

// runAdmitted runs a statement, which keeps its admission until its rows are closed or ctx ends.
func (s *System) runAdmitted(ctx context.Context, st federation.Statement) (Rows, error) {
	var rows *federation.Rows
	end, err := s.Admit(ctx, func(ctx context.Context) (err error) {
		rows, err = s.federation.Run(ctx, st)
		return err
	})
	if err != nil {
		return nil, err
	}
	return &admittedRows{Rows: rows, end: end, detach: context.AfterFunc(ctx, end)}, nil
}

type admittedRows struct {
	*federation.Rows
	end    func()
	detach func() bool
}

func (r *admittedRows) Close() {
	r.Rows.Close()
	if r.detach() {
		r.end()
	}
}

// explainAdmitted is Federation.Explain for an admitted statement.
func (s *System) explainAdmitted(ctx context.Context, st federation.Statement, analyze bool) (steps []federation.Step, err error) {
	end, err := s.Admit(ctx, func(ctx context.Context) (err error) {
		steps, err = s.federation.Explain(ctx, st, analyze)
		return err
	})
	if err != nil {
		return nil, err
	}
	end()
	return steps, nil
}
