package pgserver

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// oldestMajor is the oldest PostgreSQL that can be a private server.
const oldestMajor = 14

// binariesVariable names the environment variable that overrides the search.
const binariesVariable = "RISGW_POSTGRES_BIN"

// usualPlaces are where packages put the server's programs without adding them to PATH.
var usualPlaces = []string{
	"/usr/lib/postgresql/*/bin", // Debian, Ubuntu
	"/usr/pgsql-*/bin",          // Red Hat, Fedora
	"/usr/lib/postgresql[0-9]*/bin",
	"/usr/libexec/postgresql[0-9]*",
	"/opt/homebrew/opt/postgresql*/bin",
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
	"/usr/local/pgsql/bin",
}

// binaries is a folder that holds initdb and postgres.
type binaries struct {
	dir   string
	major int
}

func (b binaries) path(program string) string { return filepath.Join(b.dir, program) }

func choose(ctx context.Context, opts Options) (binaries, error) {
	if opts.Programs == "" {
		return findOrFetch(ctx, opts.Progress)
	}
	found, _ := inspect(opts.Programs)
	if found.major == 0 {
		return found, fmt.Errorf("%s does not hold initdb and postgres", opts.Programs)
	}
	return found, nil
}

func findOrFetch(ctx context.Context, progress io.Writer) (binaries, error) {
	if dir := os.Getenv(binariesVariable); dir != "" {
		found, ok := inspect(dir)
		if !ok {
			return found, fmt.Errorf("%s is %s, which does not hold initdb and postgres of PostgreSQL %d or later",
				binariesVariable, dir, oldestMajor)
		}
		return found, nil
	}
	if found, ok := find(filepath.SplitList(os.Getenv("PATH")), usualPlaces); ok {
		return found, nil
	}
	return fetch(ctx, cacheFolder(), progress)
}

// find returns the first installation on the path, or else the newest that a pattern matches.
func find(path, patterns []string) (binaries, bool) {
	for _, dir := range slices.DeleteFunc(path, func(dir string) bool { return !filepath.IsAbs(dir) }) {
		if found, ok := inspect(dir); ok {
			return found, true
		}
	}
	var newest binaries
	for _, pattern := range patterns {
		dirs, _ := filepath.Glob(pattern)
		for _, dir := range dirs {
			if found, ok := inspect(dir); ok && found.major > newest.major {
				newest = found
			}
		}
	}
	return newest, newest.major != 0
}

var versionLine = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

func inspect(dir string) (binaries, bool) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return binaries{}, false
	}
	found := binaries{dir: dir}
	if _, err := exec.LookPath(found.path("initdb")); err != nil {
		return binaries{}, false
	}
	output, _ := exec.Command(found.path("postgres"), "--version").Output()
	if match := versionLine.FindSubmatch(output); match != nil {
		found.major, _ = strconv.Atoi(string(match[1]))
	}
	return found, found.major >= oldestMajor
}
