// Package testenv finds what tests need from outside the repository.
//
// What is absent skips a test on a developer's machine and fails it in CI.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Missing ends a test that cannot run here.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Root returns a path below the top folder of the repository.
func Root(t testing.TB, path ...string) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(append([]string{dir}, path...)...)
		}
		if filepath.Dir(dir) == dir {
			t.Fatal("the test runs outside the repository")
		}
		dir = filepath.Dir(dir)
	}
}

// Shared returns a path below the folder "shared" beside the repository, which holds public test suites.
func Shared(t testing.TB, path ...string) string {
	t.Helper()
	found := Root(t, append([]string{"..", "shared"}, path...)...)
	if _, err := os.Stat(found); err != nil {
		Missing(t, "this test reads %s, which is absent", filepath.Join(append([]string{"..", "shared"}, path...)...))
	}
	return found
}
