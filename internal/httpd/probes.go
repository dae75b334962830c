package httpd

import (
	"context"
	"fmt"
	"net/http"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/sqlerr"
)

func (*server) health(w http.ResponseWriter, _ *http.Request) error {
	fmt.Fprintln(w, "ok")
	return nil
}

// readiness leaves the sources alone: one that is down fails only the queries that need it.
func (s *server) readiness(w http.ResponseWriter, r *http.Request) error {
	if err := s.pingEngine(r.Context()); err != nil {
		return &failure{status: http.StatusServiceUnavailable, cause: sqlerr.From(err)}
	}
	return s.health(w, r)
}

func (s *server) pingEngine(ctx context.Context) error {
	e, err := s.gateway.Engine(ctx)
	if err != nil {
		return err
	}
	rows, err := e.DB().Query(ctx, postgres.Query{SQL: "SELECT WHERE false"})
	if err != nil {
		return err
	}
	defer rows.Close()
	rows.Next()
	return rows.Err()
}
