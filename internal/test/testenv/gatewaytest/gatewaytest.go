// Package gatewaytest serves a gateway to a test, on free loopback ports. It needs no TestMain.
package gatewaytest

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/gateway"
)

const configFile = "risgw.yaml"

// Server is a gateway that is served until its test ends.
type Server struct {
	URL     string // for pgx, psql or pgtest.Exec
	HTTP    string // the root of the HTTP service, without a final slash
	Dir     string // the folder that holds the files
	Gateway *gateway.Gateway

	server *server.Server
}

// Start writes files, given by their relative paths, and serves the one called risgw.yaml.
func Start(t testing.TB, files map[string]string) *Server {
	t.Helper()
	return StartWith(t, files, func(*server.Options) {})
}

// StartWith is Start with a function that changes the server's options.
func StartWith(t testing.TB, files map[string]string, adjust func(*server.Options)) *Server {
	t.Helper()
	s := &Server{Dir: t.TempDir()}
	s.write(t, files)
	load := func() (*config.Config, error) { return config.Load(filepath.Join(s.Dir, configFile)) }
	cfg, err := load()
	if err != nil {
		t.Fatal(err)
	}
	opts := server.Options{
		Load: load, Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0",
		Log: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	}
	if cfg.Engine == "" {
		opts.Engine = borrowEngine(t)
	}
	adjust(&opts)
	s.server = Run(t, opts, server.Run)
	s.URL, s.HTTP, s.Gateway = s.server.URL()+"?sslmode=disable", s.server.HTTPURL(), s.server.Gateway()
	return s
}

// Run calls a function like server.Run in the background, waits until it is ready, and stops it when the test ends.
func Run(t testing.TB, opts server.Options, run func(context.Context, server.Options) error) *server.Server {
	t.Helper()
	ctx, stop := context.WithCancel(context.Background()) // the test's own ends before its clean-up
	ready, ended := make(chan *server.Server, 1), make(chan error, 1)
	opts.Ready = func(s *server.Server) { ready <- s }
	go func() { ended <- run(ctx, opts) }()
	select {
	case err := <-ended:
		stop()
		t.Fatalf("the gateway did not start: %v", err)
		return nil
	case s := <-ready:
		t.Cleanup(func() {
			stop()
			if err := <-ended; err != nil {
				t.Errorf("the gateway failed: %v", err)
			}
		})
		return s
	}
}

// Connect opens a connection that lasts until the test ends.
func (s *Server) Connect(t testing.TB) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Reload writes files over the present ones and reloads the configuration.
func (s *Server) Reload(t testing.TB, files map[string]string) error {
	t.Helper()
	s.write(t, files)
	return s.server.Reload(t.Context())
}

func (s *Server) write(t testing.TB, files map[string]string) {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(s.Dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
