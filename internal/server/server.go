// Package server puts a gateway on the network: it listens, reloads and shuts down.
//
// It asks nobody for a password, and therefore listens on loopback only.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/httpd"
	"github.com/risgw/risgw/internal/session"
)

// Options say what to serve, and where.
type Options struct {
	Load   func() (*config.Config, error) // called at the start and for each reload
	Listen string                         // the address for the PostgreSQL protocol
	HTTP   string                         // the address for HTTP; empty for none

	Reload <-chan os.Signal // each signal asks for a reload
	Watch  bool             // reload when a file of the configuration changes
	Ready  func(*Server)    // called once, when clients are being served; may be nil

	Log      *slog.Logger
	Progress io.Writer      // where a download of PostgreSQL shows its progress
	Engine   *engine.Engine // used instead of the configuration's, and not closed; may be nil
}

// Server is a running server. It is valid until Run returns.
type Server struct {
	opts     Options
	sql, web net.Listener
	gateway  *gateway.Gateway

	mu    sync.Mutex // one reload at a time
	files watcher
}

// Run serves until ctx ends, which is no error. By the time that it
// returns, statements have been cancelled and the engine has stopped.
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
	return "http://" + s.web.Addr().String()
}

// open takes the ports first, since that is the quickest thing to fail.
func (s *Server) open(ctx context.Context) (err error) {
	if s.sql, err = listen(ctx, "--listen", s.opts.Listen); err != nil {
		return err
	}
	if s.opts.HTTP != "" {
		if s.web, err = listen(ctx, "--http", s.opts.HTTP); err != nil {
			return err
		}
	}
	cfg, err := s.load()
	if err != nil {
		return err
	}
	s.gateway, err = gateway.Open(ctx, cfg, gateway.Options{Log: s.opts.Log, Progress: s.opts.Progress, Engine: s.opts.Engine})
	if err != nil {
		return err
	}
	_, err = s.gateway.Engine(ctx) // every SQL client needs it
	return err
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
	group.Go(func() error { return session.Serve(ctx, s.sql, s.gateway, session.Options{Log: s.opts.Log}) })
	if s.web != nil {
		group.Go(func() error { return s.serveHTTP(ctx) })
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

// farewell is how long cancelled HTTP requests have to say so.
const farewell = time.Second

func (s *Server) serveHTTP(ctx context.Context) error {
	web := &http.Server{
		Handler:           httpd.New(s.gateway, s.opts.Log),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(s.opts.Log.Handler(), slog.LevelWarn),
	}
	defer web.Close()
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(s.web) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving HTTP: %w", err)
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer cancel()
	if err := web.Shutdown(patience); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}
