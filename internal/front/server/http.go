package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/risgw/risgw/internal/front/console"
	"github.com/risgw/risgw/internal/front/httpd"
	"github.com/risgw/risgw/internal/front/mcp"
	"github.com/risgw/risgw/internal/front/session"
	"github.com/risgw/risgw/internal/front/workbench"
	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/access"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// farewell is how long cancelled HTTP requests have to say so.
const farewell = time.Second

// handler has the workbench and MCP run their statements in sessions, where the rights of the request's user are enforced.
func (s *Server) handler(sessions *session.Server) http.Handler {
	routes := httpd.New(s.gateway, s.opts.Log)
	client := func(application string) func(*http.Request) console.Client {
		return func(r *http.Request) console.Client {
			return console.Client{Gateway: s.gateway, Dial: sessions.Dial, User: access.UserOf(r.Context()), Address: r.RemoteAddr, Application: application}
		}
	}
	routes.Mount("/", workbench.New(workbench.Options{Client: client("workbench"), ReloadFault: s.reloadFault, Demo: s.opts.Demo}))
	routes.Mount("/mcp", mcp.Handler(client("mcp"), s.opts.Version))
	return routes
}

func (s *Server) serveHTTP(ctx context.Context, handler http.Handler) error {
	serving, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancel(nil)
	listener := &webListener{Listener: s.web, gateway: s.gateway}
	web := &http.Server{
		Handler:           handler,
		BaseContext:       func(net.Listener) context.Context { return serving },
		ConnState:         listener.follow,
		ReadHeaderTimeout: s.gateway.Policy().AuthenticationTime,
		ReadTimeout:       5 * time.Minute,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(s.opts.Log.Handler(), slog.LevelWarn),
	}
	defer web.Close()
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving HTTP: %w", err)
	case <-ctx.Done():
	}
	defer time.AfterFunc(s.opts.Drain, func() { cancel(sqlerr.New(sqlerr.AdminShutdown, "the gateway is shutting down")) }).Stop()
	patience, stop := context.WithTimeout(context.WithoutCancel(ctx), s.opts.Drain+farewell)
	defer stop()
	if err := web.Shutdown(patience); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}

// webListener applies the policy that holds when a client connects, so that a reload can renew a certificate.
type webListener struct {
	net.Listener
	gateway *gateway.Gateway
	open    atomic.Int64
}

func (l *webListener) Accept() (net.Conn, error) {
	for {
		socket, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		policy := l.gateway.Policy()
		if l.open.Load() >= int64(policy.Sockets()) {
			metrics.HTTP.Refuse(metrics.Full)
			_ = socket.Close()
			continue
		}
		if settings := policy.TLS("http/1.1"); settings != nil {
			return tls.Server(socket, settings), nil
		}
		return socket, nil
	}
}

func (l *webListener) follow(_ net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		l.open.Add(1)
	case http.StateClosed, http.StateHijacked:
		l.open.Add(-1)
	}
}
