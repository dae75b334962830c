// Package demo serves the Star Wars scenario of the Obi-Wan paper from throw-away sources:
// films in a private PostgreSQL, ships in the embedded document store, characters as RDF.
//
// All its files lie in the folder of that PostgreSQL, which goes when the process ends, even after SIGKILL.
package demo

import (
	"context"
	"embed"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/embedded/docstore"
	"github.com/risgw/risgw/internal/embedded/pgserver"
	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/front/workbench"
)

var (
	//go:embed starwars/*.ttl starwars/mappings.yaml
	embedded embed.FS
	//go:embed starwars/risgw.yaml
	configuration string
	//go:embed starwars/films.sql
	filmsScript string
	//go:embed starwars/ships.json
	ships string
	//go:embed starwars/squadrons.json
	squadrons string
)

// Run is server.Run with the demo's own configuration and engine.
func Run(ctx context.Context, opts server.Options) error {
	var s sources
	defer s.close()
	group, starting := errgroup.WithContext(ctx)
	group.Go(func() error { return s.start(starting, opts.Progress) })
	group.Go(func() (err error) {
		opts.Engine, err = engine.Start(starting, engine.Options{Log: opts.Log, Progress: opts.Progress})
		return err
	})
	err := group.Wait()
	if opts.Engine != nil {
		defer opts.Engine.Close()
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	files := newEditor(s.folder())
	opts.Load, opts.Demo = s.load, &workbench.Demo{Examples: examples, Files: files.list, Save: files.save}
	ready := opts.Ready
	opts.Ready = func(running *server.Server) {
		files.serve(running.Reload)
		if ready != nil {
			ready(running)
		}
	}
	return server.Run(ctx, opts)
}

// sources are the demo's two servers.
type sources struct {
	films *pgserver.Server
	ships *docstore.Store
}

func (s *sources) start(ctx context.Context, progress io.Writer) (err error) {
	if s.films, err = pgserver.Start(ctx, pgserver.Options{Progress: progress}); err != nil {
		return err
	}
	if err := runScript(ctx, s.films.URL("postgres", "postgres"), filmsScript); err != nil {
		return fmt.Errorf("loading the films: %w", err)
	}
	if err := os.CopyFS(s.films.Folder(), embedded); err != nil {
		return err
	}
	if s.ships, err = docstore.StartIn(s.films.Folder()); err != nil {
		return err
	}
	if err := docstore.Insert(ctx, s.ships.URL("ships"), map[string]string{"ships": ships, "squadrons": squadrons}); err != nil {
		return fmt.Errorf("loading the ships: %w", err)
	}
	return nil
}

func (s *sources) load() (*config.Config, error) {
	urls := strings.NewReplacer(
		"${FILMS_URL}", strconv.Quote(s.films.URL("reader", "postgres")),
		"${SHIPS_URL}", strconv.Quote(s.ships.URL("ships")),
	)
	return config.Parse(urls.Replace(configuration), filepath.Join(s.folder(), "risgw.yaml"))
}

// folder holds the files that the configuration names.
func (s *sources) folder() string { return filepath.Join(s.films.Folder(), "starwars") }

func (s *sources) close() {
	if s.ships != nil {
		s.ships.Close()
	}
	if s.films != nil {
		s.films.Close()
	}
}

func runScript(ctx context.Context, url, script string) error {
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Exec(ctx, script).Close()
}
