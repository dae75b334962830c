// Package pgserver runs a private, throw-away PostgreSQL.
//
// The server listens only on a Unix socket in a folder that no other account can
// enter. It ends with the process that started it, even after SIGKILL, and its
// folder goes with it. Nothing it stores is meant to last.
package pgserver

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// Options say how to start a server.
type Options struct {
	Superuser string    // "postgres" if empty
	Settings  []string  // name=value, overriding the defaults
	Progress  io.Writer // where a download shows its progress; may be nil
	// Programs, unless it is empty, is the folder of initdb and postgres, which may then be of version 12 or later.
	Programs string
	// ProcessBytes, unless it is 0, bounds the private memory of each process, where the system enforces that. Linux does.
	ProcessBytes int64
}

// Server is a running server. It is safe for concurrent use.
type Server struct {
	opts     Options
	binaries binaries
	folder   *folder

	mu         sync.Mutex
	postmaster *os.Process
	exited     chan struct{} // closed once the postmaster has ended
	closed     bool
}

// defaults give up durability, which a throw-away server has no use for.
var defaults = []string{
	"listen_addresses=", "port=5432", "timezone=UTC", "jit=off",
	"fsync=off", "full_page_writes=off", "wal_level=minimal", "max_wal_senders=0", "wal_init_zero=off",
	"max_connections=500", "max_locks_per_transaction=512",
	"log_min_messages=fatal", "log_min_error_statement=panic",
}

// Start creates a cluster and returns once it accepts connections. Its encoding is UTF8, and
// its default collation sorts by code point and changes case by Unicode's simple mappings.
func Start(ctx context.Context, opts Options) (*Server, error) {
	opts.Superuser = cmp.Or(opts.Superuser, "postgres")
	found, err := choose(ctx, opts)
	if err != nil {
		return nil, err
	}
	folder, err := newFolder()
	if err != nil {
		return nil, fmt.Errorf("cannot make a folder for PostgreSQL: %w", err)
	}
	s := &Server{opts: opts, binaries: found, folder: folder}
	if err := s.create(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// URL returns the address of a database for a role. No role needs a password.
func (s *Server) URL(role, database string) string {
	u := url.URL{Scheme: "postgres", User: url.User(role), Path: "/" + database}
	host := strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(s.folder.path))
	return u.String() + "?host=" + host + "&port=5432&sslmode=disable"
}

// Folder returns the server's folder. What a caller puts there is removed with it.
func (s *Server) Folder() string { return s.folder.path }

// Running reports whether the server's main process is alive.
func (s *Server) Running() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.running()
}

func (s *Server) running() bool {
	select {
	case <-s.exited:
		return false
	default:
		return true
	}
}

// Halt stops the server as an administrator would, and keeps its data for Revive.
func (s *Server) Halt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.postmaster.Signal(syscall.SIGINT)
	<-s.exited
}

// Revive starts a server that has died, at the same address. It keeps the
// data if PostgreSQL can recover them, and otherwise starts from an empty cluster.
func (s *Server) Revive(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("the private PostgreSQL has been stopped")
	}
	if s.running() {
		return nil
	}
	// The dead server's other processes hold its memory until they notice.
	for range 5 {
		if err := s.launch(ctx); err == nil || ctx.Err() != nil {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
	if err := os.RemoveAll(s.folder.data()); err != nil {
		return err
	}
	return s.create(ctx)
}

// Close stops the server and removes its files. It may be called twice.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	s.closed = true
	s.folder.remove()
	if s.exited != nil {
		<-s.exited
	}
}

func (s *Server) create(ctx context.Context) error {
	if err := s.initdb(ctx); err != nil {
		return err
	}
	return s.launch(ctx)
}

// initdb tries each way to get the collation. One that the system lacks fails at once.
func (s *Server) initdb(ctx context.Context) error {
	var first error
	for _, locale := range locales(s.binaries.major) {
		cmd := s.folder.command(ctx, s.binaries.path("initdb"), append([]string{
			"--pgdata", s.folder.data(), "--username", s.opts.Superuser, "--auth=trust",
			"--encoding=UTF8", "--locale=C", "--no-sync",
		}, locale...)...)
		var complaint bytes.Buffer
		cmd.Stderr = &complaint
		err := cmd.Run()
		if err == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		if first == nil {
			first = s.failure("initdb", err, complaint.Bytes())
		}
	}
	return first
}

// locales lists options of initdb. The order "C" compares bytes, which in UTF-8 is code point order.
func locales(major int) [][]string {
	if major >= 17 {
		return [][]string{{"--locale-provider=builtin", "--builtin-locale=C.UTF-8"}}
	}
	return [][]string{{"--lc-ctype=C.UTF-8"}, {"--lc-ctype=en_US.UTF-8"}}
}

func (s *Server) launch(ctx context.Context) error {
	args := []string{"-D", s.folder.data(), "-k", `"` + s.folder.path + `"`}
	for _, setting := range append(defaults[:len(defaults):len(defaults)], s.opts.Settings...) {
		args = append(args, "-c", setting)
	}
	log, err := os.CreateTemp(s.folder.path, "log")
	if err != nil {
		return err
	}
	defer log.Close()
	program := s.binaries.path("postgres")
	if s.opts.ProcessBytes > 0 { // It fails under a limit that is lower already.
		script := fmt.Sprintf(`ulimit -d %d 2>/dev/null; exec "$0" "$@"`, s.opts.ProcessBytes>>10)
		program, args = "/bin/sh", append([]string{"-c", script, program}, args...)
	}
	cmd := s.folder.command(context.Background(), program, args...)
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		return s.failure("postgres", err, nil)
	}
	var ended error
	exited := make(chan struct{})
	s.postmaster, s.exited = cmd.Process, exited
	go func() {
		ended = cmd.Wait()
		close(exited)
	}()
	for !s.ready(cmd) {
		select {
		case <-exited:
			complaint, _ := os.ReadFile(log.Name())
			return s.failure("postgres", cmp.Or(ended, errors.New("it stopped")), complaint)
		case <-ctx.Done():
			_ = cmd.Process.Signal(syscall.SIGQUIT)
			<-exited
			return ctx.Err()
		case <-time.After(2 * time.Millisecond):
		}
	}
	return nil
}

// ready reads the state from the eighth line of postmaster.pid, as pg_ctl does.
func (s *Server) ready(postmaster *exec.Cmd) bool {
	text, _ := os.ReadFile(filepath.Join(s.folder.data(), "postmaster.pid"))
	lines := strings.Split(string(text), "\n")
	return len(lines) >= 8 && lines[0] == strconv.Itoa(postmaster.Process.Pid) && strings.HasPrefix(lines[7], "ready")
}

func (s *Server) failure(program string, err error, complaint []byte) error {
	if errors.Is(err, os.ErrPermission) && s.folder.account != nil {
		complaint = []byte("PostgreSQL does not run as root, so an unprivileged account must be able to read its programs")
	}
	if complaint = bytes.TrimSpace(complaint); len(complaint) > 0 {
		err = fmt.Errorf("%w\n%s", err, complaint)
	}
	return fmt.Errorf("cannot start a private PostgreSQL: %s: %w", s.binaries.path(program), err)
}
