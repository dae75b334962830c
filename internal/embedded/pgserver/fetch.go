package pgserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	embedded "github.com/fergusstrange/embedded-postgres"
	"github.com/schollz/progressbar/v3"
)

// fetchedVersion has a built-in C.UTF-8, so it needs no locale from the system.
const fetchedVersion = embedded.V17

// mirrorVariable names the environment variable that replaces the Maven repository.
const mirrorVariable = "RISGW_MAVEN_MIRROR"

const whatToInstall = `Install PostgreSQL %d or later; it need not be running:
  Debian, Ubuntu:   apt-get install postgresql
  Red Hat, Fedora:  dnf install postgresql-server
  macOS:            brew install postgresql@17
If it is installed in an unusual place, set %s to the folder that holds initdb`

// cacheFolder is where fetched programs are kept. Root's own is closed to the account that runs them.
func cacheFolder() string {
	if dir, err := os.UserCacheDir(); err == nil && os.Geteuid() != 0 {
		return filepath.Join(dir, "risgw")
	}
	return "/var/cache/risgw"
}

// fetching keeps servers that start together from each downloading the programs.
var fetching sync.Mutex

// fetch returns the programs in the cache, downloading them the first time.
func fetch(ctx context.Context, cache string, progress io.Writer) (binaries, error) {
	fetching.Lock()
	defer fetching.Unlock()
	if ctx.Err() != nil {
		return binaries{}, ctx.Err()
	}
	home := filepath.Join(cache, "postgresql-"+string(fetchedVersion))
	if found, ok := inspect(filepath.Join(home, "bin")); ok {
		return found, nil
	}
	done := make(chan error, 1)
	go func() { done <- install(home) }()
	err := await(ctx, done, cmp.Or(progress, io.Discard), home)
	if found, ok := inspect(filepath.Join(home, "bin")); ok {
		return found, nil // even after an error: another process may have been quicker
	}
	if ctx.Err() != nil {
		return binaries{}, ctx.Err()
	}
	return binaries{}, fmt.Errorf("PostgreSQL is not installed, and fetching it failed: %w\n"+whatToInstall,
		cmp.Or(err, errors.New("its programs do not run here")), oldestMajor, binariesVariable)
}

func await(ctx context.Context, done <-chan error, progress io.Writer, home string) error {
	fmt.Fprintf(progress, "PostgreSQL is not installed. Fetching version %s into %s, once.\n", fetchedVersion, home)
	spinner := progressbar.NewOptions(-1, progressbar.OptionSetWriter(progress), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetDescription("downloading and unpacking"), progressbar.OptionSetSpinnerChangeInterval(0))
	defer spinner.Close()
	for {
		select {
		case err := <-done:
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
			_ = spinner.Add(1)
		}
	}
}

// install downloads and unpacks beside home, so that home appears whole or not at all.
func install(home string) error {
	if err := os.MkdirAll(filepath.Dir(home), 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(home), "download-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)

	// The library fetches only on its way to starting a server, and cannot start the
	// one that we need. A data folder that cannot exist stops it right after unpacking.
	unpacked := filepath.Join(work, "unpacked")
	config := embedded.DefaultConfig().Version(fetchedVersion).Port(0).Logger(io.Discard).
		CachePath(work).RuntimePath(filepath.Join(work, "runtime")).BinariesPath(unpacked).
		DataPath(filepath.Join(os.DevNull, "data"))
	if mirror := os.Getenv(mirrorVariable); mirror != "" {
		config = config.BinaryRepositoryURL(mirror)
	}
	err = embedded.NewDatabase(config).Start()
	if _, absent := os.Stat(filepath.Join(work, "runtime")); absent != nil {
		return cmp.Or(err, absent) // it makes that folder once it has unpacked everything
	}
	return os.Rename(unpacked, home)
}
