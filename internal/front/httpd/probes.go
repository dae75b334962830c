package httpd

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// pingTime leaves time to restart a private engine.
const pingTime = 15 * time.Second

func (*Server) health(w http.ResponseWriter, _ *http.Request) error {
	fmt.Fprintln(w, "ok")
	return nil
}

// readiness leaves the sources alone: one that is down fails only the queries that need it.
func (s *Server) readiness(w http.ResponseWriter, r *http.Request) error {
	// Anyone may ask, so those who ask at one time share one connection.
	if _, err, _ := s.pings.Do("", func() (any, error) { return nil, s.pingEngine(context.WithoutCancel(r.Context())) }); err != nil {
		return &failure{status: http.StatusServiceUnavailable, cause: sqlerr.From(err)}
	}
	fmt.Fprintln(w, "ok")
	if unloaded, all := s.gateway.Unloaded(); unloaded > 0 {
		fmt.Fprintf(w, "degraded: %d of %d mappings are not loaded\n", unloaded, all)
	}
	return nil
}

func (s *Server) pingEngine(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pingTime)
	defer cancel()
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
