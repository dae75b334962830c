package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/risgw/risgw/internal/test/bench/workload"
)

// A process is a server that the benchmark has started.
type process struct {
	cmd     *exec.Cmd
	url     string
	startup time.Duration
	ended   chan struct{}
}

var (
	readyLine  = regexp.MustCompile(`\bready\b.*?((?:postgres|postgresql|http)://[^\s"]+)`)
	errNotUp   = errors.New("not ready in time")
	peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)
)

// startProcess returns once the command has logged "ready" and its URL. The log goes to a file.
func startProcess(ctx context.Context, cmd *exec.Cmd, logPath string, limit time.Duration) (*process, error) {
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	output, err := cmd.StderrPipe()
	began := time.Now()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, errors.Join(err, log.Close())
	}
	p := &process{cmd: cmd, ended: make(chan struct{})}
	ready := make(chan string, 1)
	go func() {
		defer close(p.ended)
		defer log.Close()
		logged := io.TeeReader(output, log)
		for lines := bufio.NewScanner(logged); lines.Scan(); {
			if match := readyLine.FindStringSubmatch(lines.Text()); match != nil {
				ready <- match[1]
				break
			}
		}
		_, _ = io.Copy(io.Discard, logged)
		_ = cmd.Wait()
	}()
	select {
	case p.url = <-ready:
		p.startup = time.Since(began)
		return p, nil
	case <-p.ended:
		text, _ := os.ReadFile(logPath)
		err = fmt.Errorf("%s did not start: %.600s", filepath.Base(cmd.Path), strings.TrimSpace(string(text)))
	case <-time.After(limit):
		err = fmt.Errorf("%s: %w (%s)", filepath.Base(cmd.Path), errNotUp, limit)
	case <-ctx.Done():
		err = ctx.Err()
	}
	p.stop()
	return nil, err
}

func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-p.ended:
	case <-time.After(5 * time.Second):
		_ = p.cmd.Process.Kill()
		<-p.ended
	}
}

// peakMegabytes returns the most memory that has been resident. Only Linux tells.
func (p *process) peakMegabytes() (float64, bool) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	match := peakMemory.FindSubmatch(status)
	if match == nil {
		return 0, false
	}
	kibibytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kibibytes * 1024 / 1e6, err == nil
}

// startupLimit is how long a server may take to load the mappings.
const startupLimit = 5 * time.Minute

// startGateway serves a configuration, which it keeps as NAME.yaml beside the log NAME.log.
func (r *run) startGateway(ctx context.Context, name, config string, limit time.Duration) (*process, error) {
	if r.Gateway == "" {
		fmt.Fprintln(r.Progress, "building risgw")
		program := filepath.Join(r.folder, "risgw")
		build := exec.CommandContext(ctx, "go", "build", "-o", program, "github.com/risgw/risgw/cmd/risgw")
		if output, err := build.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("cannot build risgw; run in its repository, or give --risgw: %w\n%s", err, output)
		}
		r.Gateway = program
	}
	path, err := r.writeConfig(name+".yaml", config)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(r.Gateway, "serve", "--config", path, "--listen", "127.0.0.1:0", "--http", "")
	return startProcess(ctx, cmd, filepath.Join(r.folder, name+".log"), limit)
}

// startShop serves the shop from the one database.
func (r *run) startShop(ctx context.Context) (*process, error) {
	return r.startGateway(ctx, "risgw", r.Size.Config(r.source.url, ""), startupLimit)
}

// warmUp sends queries that are not measured, so that a first run is not also the process's first.
func (r *run) warmUp(ctx context.Context, c client, text func(workload.Query) string) error {
	for _, q := range r.Size.WarmUps() {
		if _, err := timed(ctx, time.Minute, func(ctx context.Context) error { return c.ask(ctx, text(q), nil) }); err != nil {
			return fmt.Errorf("warming up: %w", err)
		}
	}
	return nil
}
