package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/embedded/pgserver"
)

// urlFile holds the address of the private server while it runs.
const urlFile = "source.url"

// database is the PostgreSQL that holds the data.
type database struct {
	url     string
	version string
	close   func()
}

// openDatabase takes the given database, or the one that another run serves from the folder, or starts one.
func (r *run) openDatabase(ctx context.Context) (*database, error) {
	if r.Postgres != "" {
		return &database{url: r.Postgres, close: func() {}}, nil
	}
	if url, err := os.ReadFile(filepath.Join(r.folder, urlFile)); err == nil && execute(ctx, string(url), "SELECT") == nil {
		return &database{url: string(url), close: func() {}}, nil
	}
	return r.startDatabase(ctx)
}

// startDatabase starts a server that takes TCP, as JDBC needs, from those who know a new password.
func (r *run) startDatabase(ctx context.Context) (_ *database, err error) {
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	rules, err := os.CreateTemp("", "risbench-hba-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(rules.Name()) // the server reads it as it starts
	_, err = rules.WriteString("local all all trust\nhost all all 127.0.0.1/32 scram-sha-256\n")
	if err := errors.Join(err, rules.Chmod(0o644), rules.Close()); err != nil {
		return nil, err
	}
	server, err := pgserver.Start(ctx, pgserver.Options{Progress: r.Progress, Settings: []string{
		"listen_addresses=127.0.0.1", "port=" + port, "hba_file=" + rules.Name(), "autovacuum=off",
		"shared_buffers=2GB", "work_mem=64MB", "maintenance_work_mem=512MB", "max_wal_size=4GB", "random_page_cost=1.1",
	}})
	if err != nil {
		return nil, err
	}
	password := rand.Text()
	db := &database{url: fmt.Sprintf("postgres://postgres:%s@127.0.0.1:%s/postgres?sslmode=disable", password, port)}
	db.close = func() {
		_ = os.Remove(filepath.Join(r.folder, urlFile))
		_ = shutDown(server)
		server.Close()
	}
	defer func() {
		if err != nil {
			db.close()
		}
	}()
	if r.Keep != "" {
		if err := moveCluster(ctx, server, filepath.Join(r.folder, "postgres")); err != nil {
			return nil, err
		}
	}
	socket := server.URL("postgres", "postgres")
	socket = strings.Replace(socket, "port=5432&", "port="+port+"&", 1)
	if err := execute(ctx, socket, "ALTER ROLE postgres PASSWORD '"+password+"'"); err != nil {
		return nil, err
	}
	return db, os.WriteFile(filepath.Join(r.folder, urlFile), []byte(db.url), 0o600)
}

// moveCluster restarts a throw-away server on a data directory that outlasts it.
// The first time, that is the server's own directory.
func moveCluster(ctx context.Context, server *pgserver.Server, kept string) error {
	if err := shutDown(server); err != nil {
		return err
	}
	own := filepath.Join(server.Folder(), "data")
	if _, err := os.Stat(kept); errors.Is(err, os.ErrNotExist) {
		if err := os.Rename(own, kept); err != nil {
			return fmt.Errorf("%w; set TMPDIR to a folder on the file system of --keep", err)
		}
	}
	if err := errors.Join(os.RemoveAll(own), os.Symlink(kept, own)); err != nil {
		return err
	}
	if err := server.Revive(ctx); err != nil {
		return err
	}
	if _, err := os.Readlink(own); err != nil { // Revive fell back on an empty cluster
		return fmt.Errorf("PostgreSQL does not start on %s: it is in use, of another version, or out of its account's reach", kept)
	}
	return nil
}

// shutDown stops a server with a checkpoint, which Close does without.
func shutDown(server *pgserver.Server) error {
	if !server.Running() {
		return nil
	}
	text, err := os.ReadFile(filepath.Join(server.Folder(), "data", "postmaster.pid"))
	if err != nil {
		return err
	}
	line, _, _ := strings.Cut(string(text), "\n")
	pid, err := strconv.Atoi(line)
	if err != nil {
		return err
	}
	if err := syscall.Kill(pid, syscall.SIGINT); err != nil {
		return err
	}
	for deadline := time.Now().Add(time.Minute); server.Running(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return errors.New("PostgreSQL does not shut down")
		}
	}
	return nil
}

func freePort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, err
}

func execute(ctx context.Context, url, statement string) error {
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Exec(ctx, statement).Close()
}

// generate fills the database, unless it has the data already. It never drops a table.
func (r *run) generate(ctx context.Context) error {
	conn, err := pgx.Connect(ctx, r.source.url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	r.source.version, _, _ = strings.Cut(conn.PgConn().ParameterStatus("server_version"), " ")
	wanted := fmt.Sprintf("--size %s --seed %d", r.Size.Name, r.Size.Seed)
	var held *string
	if err := conn.QueryRow(ctx, "SELECT obj_description(to_regclass('product'), 'pg_class')").Scan(&held); err != nil {
		return err
	}
	if held != nil {
		if *held != wanted {
			return fmt.Errorf("the database holds other data (%s) than %s", *held, wanted)
		}
		return nil
	}
	script := append([]string{"BEGIN"}, r.Size.Script()...)
	script = append(script, "COMMENT ON TABLE product IS '"+wanted+"'", "COMMIT", "VACUUM (FREEZE, ANALYZE)")
	bar := r.progress("generating", len(script))
	for _, statement := range script {
		if _, err := conn.Exec(ctx, statement); err != nil {
			return fmt.Errorf("cannot generate the data: %w", err)
		}
		_ = bar.Add(1)
	}
	return nil
}
