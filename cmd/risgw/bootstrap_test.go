package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// runTool runs a command line, and returns its standard error followed by its standard output.
func runTool(t *testing.T, args ...string) (status int, output string) {
	t.Helper()
	var stdout, stderr strings.Builder
	status = run(t.Context(), args, nil, &stdout, &stderr)
	return status, stderr.String() + stdout.String()
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func writeTexts(t *testing.T, files map[string]string) {
	t.Helper()
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTutorial(t *testing.T) { followTutorial(t, "tutorial.md") }

func TestCustomerModelTutorial(t *testing.T) { followTutorial(t, "tutorial-model.md") }

// followTutorial does what each block of a page shows. A block's language may be followed by the name of its
// collection or file; Turtle is appended to that file. In an output, "..." stands for the rest.
func followTutorial(t *testing.T, page string) {
	blocks := regexp.MustCompile("(?s)```(\\w+) ?([^\n]*)\n(.*?)```").FindAllStringSubmatch(readText(t, testenv.Root(t, "docs", page)), -1)
	t.Chdir(t.TempDir())
	var urls []string
	var served *gatewaytest.Server
	commands := 0
	for _, block := range blocks {
		switch name, text := block[2], block[3]; block[1] {
		case "sql":
			if len(urls) > 0 {
				pgtest.Exec(t, urls[1], text)
				continue
			}
			urls = append(urls, "postgres://localhost/shop", pgtest.Database(t, text))
		case "json":
			urls = append(urls, "mongodb://localhost/web", mongotest.Database(t, map[string]string{name: text}))
		case "turtle":
			writeTexts(t, map[string]string{name: readText(t, name) + text})
		case "yaml", "csv":
			writeTexts(t, map[string]string{name: strings.NewReplacer(urls...).Replace(text)})
		case "console":
			for _, step := range strings.Split(strings.NewReplacer(urls...).Replace(text), "$ risgw ")[1:] {
				commands++
				parts := regexp.MustCompile(`(?s)^([^'\n]*)(?:'(.*?)')?\n(.*)`).FindStringSubmatch(step)
				args := strings.Fields(parts[1])
				if parts[2] != "" {
					args = append(args, parts[2])
				}
				status, got := runTool(t, args...)
				want, isStart := strings.CutSuffix(parts[3], "...\n")
				if got = strings.ReplaceAll(got, "\r", ""); status != 0 || got != want && (!isStart || !strings.HasPrefix(got, want)) {
					t.Fatalf("%q: status %d, got\n%s\nwant\n%s", args, status, got, want)
				}
			}
		case "psql":
			if served == nil {
				served = gatewaytest.Start(t, projectFiles(t))
			}
			query, want, _ := strings.Cut(text, "\n")
			got := ""
			for _, row := range pgtest.Exec(t, served.URL, query) {
				got += strings.Join(row, "|") + "\n"
			}
			if got != want {
				t.Errorf("%s: got\n%s\nwant\n%s", query, got, want)
			}
		default:
			t.Errorf("a block of %s is not run", block[1])
		}
	}
	if commands < 3 {
		t.Errorf("only %d commands were found", commands)
	}
}

func projectFiles(t *testing.T) map[string]string {
	t.Helper()
	files := map[string]string{}
	top, _ := filepath.Glob("*.*")
	mappings, _ := filepath.Glob("mappings/*")
	for _, name := range append(top, mappings...) {
		files[name] = readText(t, name)
	}
	return files
}

func TestBootstrapCommand(t *testing.T) {
	url := pgtest.Database(t, "CREATE TABLE pilot (id int PRIMARY KEY)")
	t.Chdir(t.TempDir())
	withSecret := "db=" + url + "&password=hunter2"
	if !strings.Contains(url, "?") {
		withSecret = "db=" + url + "?password=hunter2"
	}
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"--source", withSecret, "--out", "a/b"}, 0, "export DB_PASSWORD="},
		{[]string{"--source", withSecret, "--out", "a/b"}, 1, "--force"},
		{[]string{"--source", withSecret, "--out", "a/b", "--force", "--cluster"}, 0, "1 class, 1 mapping"},
		{[]string{"--source", "postgres://u:hunter2@localhost/db?sslmode=disable"}, 1, "NAME=URL"},
		{[]string{"postgres://u:hunter2@localhost/db"}, 2, "NAME=URL"},
		{[]string{"--source", "db=postgres://u:hun/hunter2@localhost/db"}, 1, "Percent-encode"},
		{[]string{"--source", "db=prices.csv"}, 1, "prices.csv: it cannot be read"},
		{[]string{"--source", "db=redis://localhost/0"}, 1, "no schema"},
		{[]string{"--source", "db=" + url, "--source", "DB=" + url}, 1, "two sources"},
		{[]string{"--source", "db=" + url, "--base", "shop"}, 1, "absolute"},
		{[]string{"--source", "db=" + url, "--direct", "--cluster=3"}, 2, "--direct or --cluster"},
		{nil, 2, "--source"},
	} {
		status, got := runTool(t, append([]string{"bootstrap"}, c.args...)...)
		if status != c.status || !strings.Contains(got, c.want) || strings.Contains(got, "hunter2") {
			t.Errorf("%q: got %d, %s\nwant %d, %s", c.args, status, got, c.status, c.want)
		}
	}
	path := filepath.Join("a", "b", "risgw.yaml")
	if strings.Contains(readText(t, path), "hunter2") {
		t.Error("the password was written")
	}
	t.Setenv("DB_PASSWORD", "hunter2")
	if status, got := runTool(t, "check", "--config", path, "--strict"); status != 0 {
		t.Error(got)
	}
}
