package session

import (
	"context"

	"github.com/risgw/risgw/sql"
)

// bindRefresh returns the portal of SELECT ris_refresh(…), whose one value is void.
func (s *session) bindRefresh(p *plan, args arguments) *portal {
	isDone := false
	return &portal{columns: p.columns, formats: args.results, run: func(ctx context.Context, _ int64) (string, error) {
		if isDone {
			return counted("SELECT", 0), nil
		}
		if err := s.user.CheckAdmin("ris_refresh"); err != nil {
			return "", err
		}
		if err := s.work(ctx, func(ctx context.Context) error { return s.refreshCopy(ctx, p.statement.Refreshed, args.Params) }); err != nil {
			return "", err
		}
		isDone = true
		s.client.DataRow([][]byte{{}})
		return counted("SELECT", 1), nil
	}}
}

// refreshCopy rebuilds the copy of a mapping or a view, or without a name the saturated one.
func (s *session) refreshCopy(ctx context.Context, name *sql.Argument, params sql.Params) error {
	switch {
	case name == nil:
		return s.system.Refresh(ctx)
	case name.Param == 0:
		return s.system.RefreshCopy(ctx, name.Text)
	case name.Param > len(params.Values):
		return errNoParameter(name.Param)
	}
	text, err := s.settings.charset.decode(string(params.Values[name.Param-1]))
	if err != nil {
		return err
	}
	return s.system.RefreshCopy(ctx, text)
}
