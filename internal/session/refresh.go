package session

import (
	"context"

	"github.com/risgw/risgw/internal/sqlerr"
)

// bindRefresh returns the portal of SELECT ris_refresh(), whose one value is void.
func (s *session) bindRefresh(p *plan, formats []int16) *portal {
	isDone := false
	return &portal{columns: p.columns, formats: formats, run: func(ctx context.Context, _ int64) (string, error) {
		if isDone {
			return counted("SELECT", 0), nil
		}
		if err := s.user.CheckAdmin("ris_refresh"); err != nil {
			return "", err
		}
		if err := s.work(ctx, func(context.Context) error { return errNoRefresh }); err != nil {
			return "", err
		}
		isDone = true
		s.client.DataRow([][]byte{{}})
		return counted("SELECT", 1), nil
	}}
}

var errNoRefresh = sqlerr.New(sqlerr.FeatureNotSupported, "there is nothing to refresh")
