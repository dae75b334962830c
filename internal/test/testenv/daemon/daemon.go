// Package daemon runs servers for tests, on free loopback ports.
package daemon

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// Server is a process that ends with the test binary at the latest, however that ends.
type Server struct {
	Address string // host:port

	shell    *exec.Cmd
	lifeline io.Closer
}

// supervise runs its arguments until its standard input is closed, and then removes their folder.
const supervise = `folder=$1; shift; "$@" >"$folder/log" 2>&1 & server=$!; read -r _; kill -9 $server; wait $server; rm -rf "$folder"`

// ErrNotInstalled is the failure to find a program.
var ErrNotInstalled = errors.New("not installed")

const startTimeout = 30 * time.Second

// Start runs a program with the arguments for a fresh folder and a free port, and waits until it listens.
// It looks for the program on the PATH, and then where .ci/sources installs it.
func Start(program string, arguments func(folder, port string) []string) (*Server, error) {
	path, err := find(program)
	if err != nil {
		return nil, err
	}
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	s := &Server{Address: "127.0.0.1:" + port}
	folder, err := os.MkdirTemp("", "risgw-"+program)
	if err != nil {
		return nil, err
	}
	s.shell = exec.Command("/bin/sh", append([]string{"-c", supervise, "sh", folder, path}, arguments(folder, port)...)...)
	if s.lifeline, err = s.shell.StdinPipe(); err != nil {
		return nil, err
	}
	if err := s.shell.Start(); err != nil {
		return nil, err
	}
	for start := time.Now(); time.Since(start) < startTimeout; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", s.Address); err == nil {
			return s, conn.Close()
		}
	}
	log, _ := os.ReadFile(filepath.Join(folder, "log"))
	s.Stop()
	return nil, fmt.Errorf("%s did not start:\n%s", program, log)
}

// FreePort returns a loopback port that nothing listens on.
func FreePort() (string, error) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer probe.Close()
	_, port, err := net.SplitHostPort(probe.Addr().String())
	return port, err
}

// Stop ends the server and removes its folder.
func (s *Server) Stop() {
	s.lifeline.Close()
	_ = s.shell.Wait() // it has nothing to report
}

func find(program string) (string, error) {
	home, _ := os.UserHomeDir()
	cache := os.Getenv("XDG_CACHE_HOME")
	if cache == "" {
		cache = filepath.Join(home, ".cache")
	}
	for _, folder := range []string{"", "/usr/sbin", filepath.Join(cache, "risgw", "sources", "bin")} {
		if path, err := exec.LookPath(filepath.Join(folder, program)); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is %w: run .ci/sources", program, ErrNotInstalled)
}
