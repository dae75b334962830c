package sizetest

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var (
	full   = flag.Bool("full", false, "measure 1 GB and a million triples, and a tenth of that; otherwise a tenth of both")
	binary = flag.String("risgw", "", "the binary to measure; by default the checkout is built")
)

const prefixes = "prefixes: {'': 'http://example.org/'}\n"

// A gateway is a process of its own, so that Linux tells its memory and its processor time apart from the benchmark's and the engine's.
type gateway struct {
	b   *testing.B
	cmd *exec.Cmd
	url string
}

func serve(b *testing.B, dir, config string) *gateway {
	path, program := filepath.Join(dir, "risgw.yaml"), *binary
	port, err := daemon.FreePort()
	if err == nil {
		err = os.WriteFile(path, []byte(prefixes+config), 0o600)
	}
	if program == "" && err == nil {
		program = filepath.Join(dir, "risgw")
		err = exec.CommandContext(b.Context(), "go", "build", "-o", program, testenv.Root(b, "cmd", "risgw")).Run()
	}
	if err != nil {
		b.Fatal(err)
	}
	g := &gateway{b: b, url: "postgres://risgw@127.0.0.1:" + port + "/risgw?sslmode=disable"}
	g.cmd = exec.Command(program, "serve", "--config", path, "--listen", "127.0.0.1:"+port, "--http", "")
	log, err := g.cmd.StderrPipe()
	if err == nil {
		g.cmd.Stdout = g.cmd.Stderr
		err = g.cmd.Start()
	}
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() {
		_ = g.cmd.Process.Signal(syscall.SIGTERM)
		_ = g.cmd.Wait()
	})
	var said string
	for lines := bufio.NewScanner(log); !strings.Contains(said, port); said += lines.Text() + "\n" {
		if !lines.Scan() {
			b.Fatal(said)
		}
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	return g
}

func (g *gateway) proc(name string) string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", g.cmd.Process.Pid, name))
	if err != nil {
		g.b.Skip("this benchmark needs Linux's /proc")
	}
	return string(text)
}

func (g *gateway) processorTime() time.Duration {
	_, rest, _ := strings.Cut(g.proc("stat"), ")")
	user, _ := strconv.Atoi(strings.Fields(rest)[11])
	system, _ := strconv.Atoi(strings.Fields(rest)[12])
	return time.Duration(user+system) * 10 * time.Millisecond
}

// ask returns the processor time that the gateway spends on a statement, whose first value is checked.
func (g *gateway) ask(sql, want string) time.Duration {
	before := g.processorTime()
	if rows := pgtest.Exec(g.b, g.url, sql); len(rows) == 0 || rows[0][0] != want {
		g.b.Errorf("%s gave %.100s, want %s", sql, fmt.Sprint(rows), want)
	}
	return g.processorTime() - before
}

// report fails if the peak of memory is past a target.
func (g *gateway) report(mostMegabytes float64, times map[string]time.Duration) {
	peak, _ := strconv.ParseFloat(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(g.proc("status"))[1], 64)
	if peak/1024 > mostMegabytes {
		g.b.Errorf("the gateway took %.0f MB, and the target is %.0f", peak/1024, mostMegabytes)
	}
	g.b.ReportMetric(0, "ns/op")
	g.b.ReportMetric(peak/1024, "peak-MB")
	for name, spent := range times {
		g.b.ReportMetric(spent.Seconds(), name+"-cpu-s")
	}
}

// generate writes rows to a file until done says so, and returns their number.
func generate(b *testing.B, path, head string, row func(w io.Writer, i int) (int, error), done func(rows, bytes int) bool) (rows int) {
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	w := bufio.NewWriter(file)
	size, _ := w.WriteString(head)
	for ; !done(rows, size); rows++ {
		n, _ := row(w, rows) // Flush has the error.
		size += n
	}
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	return rows
}

// sizes returns two sizes, so that the growth from one to the other shows.
func sizes(target int) []int {
	if !*full {
		target /= 10
	}
	return []int{target / 10, target}
}

func BenchmarkFile(b *testing.B) {
	for _, kind := range []struct{ name, head, row string }{
		{"f.csv", "id,name,amount,day\n", "%d,name%[1]d,%d.5,2024-01-%02d\n"},
		{"f.jsonl", "", `{"id": %d, "name": "name%[1]d", "amount": %d.5, "day": "2024-01-%02d"}` + "\n"},
	} {
		for _, megabytes := range sizes(1000) {
			b.Run(fmt.Sprintf("%s/%dMB", kind.name, megabytes), func(b *testing.B) {
				dir := b.TempDir()
				rows := generate(b, filepath.Join(dir, kind.name), kind.head,
					func(w io.Writer, i int) (int, error) { return fmt.Fprintf(w, kind.row, i, i%1000, i%28+1) },
					func(rows, bytes int) bool { return bytes >= megabytes<<20 && rows%1000 == 0 })
				g := serve(b, dir, "sources: {f: "+kind.name+"}\nmappings: [{name: f, source: f, columns: {id: bigint, amount: numeric, day: date}, "+
					"head: ':f/{id} :name {name} ; :amount {amount} ; :day {day} .'}]")
				g.report(300, map[string]time.Duration{
					"first":  g.ask("SELECT name, amount, day FROM mapping.f WHERE id = 7", "name7"),
					"lookup": g.ask(fmt.Sprint("SELECT name, amount, day FROM mapping.f WHERE id = ", rows-1), fmt.Sprint("name", rows-1)),
					"scan":   g.ask("SELECT count(DISTINCT id) FROM mapping.f WHERE amount > 990", fmt.Sprint(rows/100)),
				})
			})
		}
	}
}

func BenchmarkFacts(b *testing.B) {
	const x = "<http://example.org/x%[1]d> "
	for _, kind := range []struct{ name, head, row string }{
		{"f.ttl", "@prefix : <http://example.org/> .\n", `:x%d a :T ; :name "name%[1]d" ; :n %[1]d ; :link :x%d .` + "\n"},
		{"f.nt", "", x + "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/T> .\n" + x + `<http://example.org/name> "name%[1]d" .` + "\n" +
			x + `<http://example.org/n> "%[1]d"^^<http://www.w3.org/2001/XMLSchema#integer> .` + "\n" + x + "<http://example.org/link> <http://example.org/x%[2]d> .\n"},
	} {
		for _, triples := range sizes(1_000_000) {
			b.Run(fmt.Sprintf("%s/%d", kind.name, triples), func(b *testing.B) {
				dir := b.TempDir()
				rows := generate(b, filepath.Join(dir, kind.name), kind.head,
					func(w io.Writer, i int) (int, error) { return fmt.Fprintf(w, kind.row, i, i/2) }, func(rows, _ int) bool { return 4*rows >= triples })
				g := serve(b, dir, "facts: ["+kind.name+"]")
				g.report(250, map[string]time.Duration{
					"first": g.processorTime() + g.ask("SELECT * FROM ris_query('SELECT ?n { :x14 :link/:name ?n }')", "name7"),
					"scan":  g.ask("SELECT * FROM ris_query('SELECT (COUNT(*) AS ?c) { ?s a :T ; :name ?n ; :link [] }')", fmt.Sprint(rows)),
				})
			})
		}
	}
}

func BenchmarkWideClass(b *testing.B) {
	script, config := "", "mappings:\n"
	for _, table := range []string{"a", "b"} {
		columns, head := "", ""
		for i := range 500 {
			columns, head = columns+fmt.Sprintf(", %s%d int", table, i), head+fmt.Sprintf("; :%s%d {%[1]s%[2]d} ", table, i)
		}
		script += fmt.Sprintf("CREATE TABLE %s (id int PRIMARY KEY%s); INSERT INTO %[1]s VALUES (1);", table, columns)
		config += fmt.Sprintf("- {source: db, sql: TABLE %s, head: ':w/{id} a :W %s.'}\n", table, head)
	}
	g := serve(b, b.TempDir(), fmt.Sprintf("sources: {db: %q}\n", pgtest.Database(b, script))+config)
	g.report(250, map[string]time.Duration{"first": g.ask("SELECT * FROM class.w", "http://example.org/w/1")})
}
