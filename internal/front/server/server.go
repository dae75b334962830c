// Package server puts a gateway on the network: it listens, reloads and shuts down.
//
// Unless the configuration has users, it listens on loopback only.
package server

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/session"
	"github.com/risgw/risgw/internal/front/workbench"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/metrics"
)

// Options say what to serve, and where.
type Options struct {
	Load   func() (*config.Config, error) // called at the start and for each reload
	Listen string                         // the address for the PostgreSQL protocol
	HTTP   string                         // the address for HTTP; empty for none

	Reload <-chan os.Signal // each signal asks for a reload
	Watch  bool             // reload when a file of the configuration changes
	Ready  func(*Server)    // called once, when clients are being served; may be nil
	Drain  time.Duration    // how long statements and transactions may go on once the server is stopping
	Slow   time.Duration    // the time from which a statement is logged; 0 for none

	Degraded bool // start without the mappings that do not fit their sources

	Version  string // of the program, which MCP tells its clients
	Log      *slog.Logger
	Progress io.Writer       // where a download of PostgreSQL shows its progress
	Engine   *engine.Engine  // used instead of the configuration's, and not closed; may be nil
	Demo     *workbench.Demo // what the demo adds to the workbench; may be nil
}

// Server is a running server. It is valid until Run returns.
type Server struct {
	opts     Options
	sql, web net.Listener
	gateway  *gateway.Gateway

	mu    sync.Mutex // one reload at a time
	files watcher
	fault atomic.Pointer[error] // of the last reload
}

// Run serves until ctx ends, which is no error. By the time that it
// returns, statements have ended or been cancelled, and the engine has stopped.
func Run(ctx context.Context, opts Options) error {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	s := &Server{opts: opts}
	defer s.close()
	err := s.open(ctx)
	if err == nil {
		err = s.serve(ctx)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// Gateway returns what is being served.
func (s *Server) Gateway() *gateway.Gateway { return s.gateway }

// URL returns the address that a PostgreSQL client connects to.
func (s *Server) URL() string {
	u := url.URL{Scheme: "postgres", User: url.User("ris"), Host: s.sql.Addr().String(), Path: "/ris"}
	return u.String()
}

// HTTPURL returns the root of the HTTP service without a final slash, or "" if there is none.
func (s *Server) HTTPURL() string {
	if s.web == nil {
		return ""
	}
	if s.gateway.Policy().Certificate != nil {
		return "https://" + s.web.Addr().String()
	}
	return "http://" + s.web.Addr().String()
}

// open takes the ports before it reaches for the sources, since that is quicker to fail.
func (s *Server) open(ctx context.Context) error {
	cfg, err := s.load()
	if err != nil {
		return err
	}
	if s.sql, err = listen(ctx, "--listen", s.opts.Listen); err != nil {
		return err
	}
	if s.opts.HTTP != "" {
		if s.web, err = listen(ctx, "--http", s.opts.HTTP); err != nil {
			return err
		}
	}
	s.gateway, err = gateway.Open(ctx, cfg, gateway.Options{
		Log: s.opts.Log, Progress: s.opts.Progress, Engine: s.opts.Engine, Slow: s.opts.Slow,
		NeedsEngine: true, OutlastsOutages: true, Audits: true, Degraded: s.opts.Degraded,
	})
	if err != nil {
		return err
	}
	metrics.Loaded(nil)
	return nil
}

func (s *Server) close() {
	for _, listener := range []net.Listener{s.sql, s.web} {
		if listener != nil {
			_ = listener.Close()
		}
	}
	if s.gateway != nil {
		s.gateway.Close()
	}
}

func (s *Server) serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	sessions := session.NewServer(s.gateway, session.Options{Log: s.opts.Log, Drain: s.opts.Drain})
	group.Go(func() error { return sessions.Serve(ctx, s.sql) })
	if s.web != nil {
		group.Go(func() error { return s.serveHTTP(ctx, s.handler(sessions)) })
	}
	group.Go(func() error {
		s.reloadOnDemand(ctx)
		return nil
	})
	s.opts.Log.Info("ready", "sql", s.URL(), "http", s.HTTPURL())
	if s.opts.Ready != nil {
		s.opts.Ready(s)
	}
	return group.Wait()
}
