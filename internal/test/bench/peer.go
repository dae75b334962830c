package bench

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/jackc/pgx/v5/pgconn"
)

// ontopVersion is that of ontop/pom.xml: the last release whose SQL modules are on Maven Central.
const ontopVersion = "5.1.2"

//go:embed ontop
var ontopFiles embed.FS

// A peer is the SPARQL endpoint that risgw is compared with.
type peer struct {
	name    string
	url     string
	process *process // nil unless the benchmark started it
}

// openPeer returns nil if there is to be none. It exports the mappings for an endpoint of the user's.
func (r *run) openPeer(ctx context.Context) (*peer, error) {
	if r.Peer == "none" {
		return nil, r.exportMappings()
	}
	if r.Peer != "ontop" {
		return &peer{name: "Peer", url: r.Peer}, r.exportMappings()
	}
	p, err := r.startOntop(ctx)
	if err != nil {
		return nil, fmt.Errorf("cannot start Ontop; --peer none does without it: %w", err)
	}
	return &peer{name: "Ontop", url: p.url, process: p}, nil
}

func (p *peer) close() {
	if p != nil && p.process != nil {
		p.process.stop()
	}
}

const r2rmlFile = "r2rml.ttl"

func (r *run) exportMappings() error {
	return errors.Join(r.writeOntology(r.Size), os.WriteFile(filepath.Join(r.folder, r2rmlFile), []byte(r.Size.R2RML()), 0o644))
}

func (r *run) startOntop(ctx context.Context) (*process, error) {
	classpath, err := r.installOntop(ctx)
	if err != nil {
		return nil, err
	}
	source, err := pgconn.ParseConfig(r.source.url)
	if err != nil {
		return nil, err
	}
	if filepath.IsAbs(source.Host) {
		return nil, errors.New("JDBC needs a TCP address, and --postgres names a socket")
	}
	if err := r.exportMappings(); err != nil {
		return nil, err
	}
	fmt.Fprintln(r.Progress, "starting Ontop")
	cmd := exec.Command("java", "-Dsun.net.httpserver.nodelay=true", "-cp", classpath, "Endpoint.java",
		r.Size.OntologyFile(), r2rmlFile, fmt.Sprint(math.Ceil(r.Timeout.Seconds())))
	cmd.Dir = r.folder
	cmd.Env = append(os.Environ(), "JDBC_USER="+source.User, "JDBC_PASSWORD="+source.Password,
		"JDBC_URL=jdbc:postgresql://"+net.JoinHostPort(source.Host, fmt.Sprint(source.Port))+"/"+url.PathEscape(source.Database))
	if _, err := cmd.StdinPipe(); err != nil {
		return nil, err
	}
	return startProcess(ctx, cmd, filepath.Join(r.folder, "ontop.log"), startupLimit)
}

// installOntop has Maven fetch the libraries, and returns their class path.
func (r *run) installOntop(ctx context.Context) (string, error) {
	for _, name := range []string{"pom.xml", "Endpoint.java"} {
		text, err := ontopFiles.ReadFile("ontop/" + name)
		if err := errors.Join(err, os.WriteFile(filepath.Join(r.folder, name), text, 0o644)); err != nil {
			return "", err
		}
	}
	list := filepath.Join(r.folder, "ontop-"+ontopVersion+".classpath")
	if _, err := os.Stat(list); err != nil {
		fmt.Fprintln(r.Progress, "fetching Ontop with Maven")
		maven := exec.CommandContext(ctx, "mvn", "--batch-mode", "--quiet", "dependency:build-classpath", "-Dmdep.outputFile="+list)
		maven.Dir = r.folder
		if output, err := maven.CombinedOutput(); err != nil {
			return "", fmt.Errorf("mvn: %w\n%.600s", err, output)
		}
	}
	classpath, err := os.ReadFile(list)
	return string(classpath), err
}
