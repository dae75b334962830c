package bench

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A table is rows of cells, the headings first.
type table [][]string

// String returns Markdown that also reads well in a terminal. All columns but the first are set right.
func (t table) String() string {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], min(utf8.RuneCountInString(cell), 50))
		}
	}
	var out strings.Builder
	for n, row := range t {
		fmt.Fprintf(&out, "| %-*s |", widths[0], row[0])
		for i, cell := range row[1:] {
			fmt.Fprintf(&out, " %*s |", widths[i+1], cell)
		}
		if n == 0 {
			fmt.Fprintf(&out, "\n|%s|", strings.Repeat("-", widths[0]+2))
			for _, width := range widths[1:] {
				fmt.Fprintf(&out, "%s:|", strings.Repeat("-", width+1))
			}
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// targets is a table of what was aimed at and what was measured.
type targets struct{ table }

func newTargets() *targets { return &targets{table{{"Measure", "Target", "Measured", "Met"}}} }

func (t *targets) add(what, target, measured string, met bool) {
	verdict := "**no**"
	if met {
		verdict = "yes"
	}
	t.table = append(t.table, []string{what, target, measured, verdict})
}

// figure rounds to about three digits. NaN is a dash.
func figure(v float64) string {
	switch {
	case math.IsNaN(v):
		return "–"
	case v >= 100:
		return whole(int(math.Round(v)))
	case v >= 10:
		return strconv.FormatFloat(v, 'f', 1, 64)
	}
	return strconv.FormatFloat(v, 'f', 2, 64)
}

func whole(n int) string { return message.NewPrinter(language.English).Sprint(n) }

func listed(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return strings.Join(names, ", ")
}

// publish puts a section's results in the document, with how they were measured.
func (r *run) publish(section, text string) error {
	if r.Document == "" {
		return nil
	}
	old, err := os.ReadFile(r.Document)
	if err != nil {
		return err
	}
	text += fmt.Sprintf("\nMeasured by `%s` on %s, with PostgreSQL %s.\n", r.command(section), machine(), r.source.version)
	return os.WriteFile(r.Document, []byte(splice(string(old), section+" "+r.Size.Name, text)), 0o644)
}

// command returns a command line that repeats a section.
func (r *run) command(section string) string {
	line := fmt.Sprintf("risbench --size %s --seed %d --sections %s --budget %s --timeout %s",
		r.Size.Name, r.Size.Seed, section, r.Budget, r.Timeout)
	if len(r.Queries) > 0 {
		line += " --queries '" + strings.Join(r.Queries, ",") + "'"
	}
	if section == "dashboard" {
		line += fmt.Sprintf(" --documents %d", r.Documents)
	}
	if r.Unprepared {
		line += " --unprepared"
	}
	return line
}

// splice replaces what stands between the markers of a name. If the document has none, they go at its end.
func splice(document, name, text string) string {
	begin, end := "<!-- begin "+name+" -->\n", "<!-- end "+name+" -->\n"
	before, rest, begun := strings.Cut(document, begin)
	_, after, ended := strings.Cut(rest, end)
	if !begun || !ended {
		before, after = document+"\n", ""
	}
	return before + begin + text + end + after
}

// publishChart writes the chart beside the document, and returns Markdown that shows it.
func (r *run) publishChart(races []race) (string, error) {
	name := "performance-" + r.Size.Name + ".svg"
	err := os.WriteFile(filepath.Join(filepath.Dir(r.Document), name), []byte(chart(races)), 0o644)
	return "![Warm time of each query](" + name + ")", err
}

var processorName = regexp.MustCompile(`model name\s*: (.*)`)

func machine() string {
	text := fmt.Sprintf("%d cores", runtime.NumCPU())
	info, _ := os.ReadFile("/proc/cpuinfo")
	if match := processorName.FindSubmatch(info); match != nil {
		text += " of " + string(match[1])
	}
	return text + " (" + runtime.GOOS + "/" + runtime.GOARCH + ")"
}
