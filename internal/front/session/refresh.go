package session

import "context"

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
		if err := s.work(ctx, s.system.Refresh); err != nil {
			return "", err
		}
		isDone = true
		s.client.DataRow([][]byte{{}})
		return counted("SELECT", 1), nil
	}}
}
