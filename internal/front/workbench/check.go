package workbench

import (
	"context"
	"net/http"

	"github.com/jackc/pgx/v5/pgconn"
)

// check returns the error or the notices that the editor's text would meet, without running it.
func (wb *workbench) check(r *http.Request) (any, error) {
	q, err := wb.readQuery(r)
	if err != nil {
		return nil, err
	}
	q.Strategy = "" // the faults are the same, and another may cost much more
	kinds, err := q.kinds()
	if err != nil {
		return []*message{messageOf(err)}, nil
	}
	if len(kinds) != 1 {
		return []*message{}, nil // a later statement may depend on what an earlier one does
	}
	st := q.statement("")
	var fault *message
	err = wb.inSession(r, nil, func(ctx context.Context, conn *pgconn.PgConn) error {
		if _, err := conn.Prepare(ctx, "", st.sql, nil); err != nil {
			fault = st.message(err)
		}
		return nil
	})
	if err != nil || fault != nil {
		return []*message{fault}, err
	}
	return wb.notices(r.Context(), q)
}

func (wb *workbench) notices(ctx context.Context, q query) ([]*message, error) {
	system := wb.Gateway.System()
	relations, err := q.relations(system)
	if err != nil {
		return nil, err
	}
	notices := []*message{}
	for _, rel := range relations {
		compiled, err := system.Relation(ctx, rel.request)
		if err != nil {
			return nil, err
		}
		for _, notice := range compiled.Notices {
			notices = append(notices, messageOf(notice.At(rel.position(notice.Position))))
		}
	}
	return notices, nil
}
