package demo

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/risgw/risgw/internal/front/server"
	"github.com/risgw/risgw/internal/test/testenv"
	"github.com/risgw/risgw/internal/test/testenv/gatewaytest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

var answers = map[string][]string{
	"Join three sources": {
		"Chewbacca|Millennium Falcon|1977-05-25", "Darth Vader|TIE Advanced|1977-05-25", "Han Solo|Millennium Falcon|1977-05-25",
		"Luke Skywalker|X-wing|1977-05-25", "Wedge Antilles|X-wing|1977-05-25",
	},
	"A ship that nobody names": {"Darth Vader", "Luke Skywalker", "Obi-Wan Kenobi", "Wedge Antilles"},
	"Ask the ontology too": {
		"Darth Vader|http://example.org/starwars/pilotOf", "Luke Skywalker|http://example.org/starwars/pilotOf",
		"Obi-Wan Kenobi|http://example.org/starwars/pilotOf",
	},
	"A class as a table": {"TIE Advanced|9.2", "X-wing|12.5", "Millennium Falcon|34.75"},
}

// shapes are for the answers that change with the date or the planner.
var shapes = map[string]string{
	"A time series":   `^(\d{4}-\d\d-\d\d \d\d:00:00\+00\|[^|]+\|[1-9]\d*(\n|$)){112,116}$`,
	"An empty answer": `^$`,
	"Explain in SQL":  `(?s)\$match.*X-wing`,
}

func TestDemo(t *testing.T) {
	pgtest.Database(t, "") // skips where there is no PostgreSQL
	scratch := watchedTempDir(t)
	s := gatewaytest.Run(t, server.Options{Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0"}, Run)
	if made, _ := os.ReadDir(scratch); len(made) != 2 {
		t.Errorf("the temporary folder holds %v, want the folders of two servers", made)
	}
	var greeting strings.Builder
	Greet(&greeting, s)
	url := regexp.MustCompile(`psql (\S+)`).FindStringSubmatch(greeting.String())[1]

	for _, example := range examples {
		t.Run(example.Title, func(t *testing.T) {
			var got []string
			for _, row := range pgtest.Exec(t, url, asSQL(example)) {
				got = append(got, strings.Join(row, "|"))
			}
			if shape, ok := shapes[example.Title]; ok {
				if text := strings.Join(got, "\n"); !regexp.MustCompile(shape).MatchString(text) {
					t.Errorf("%s does not match\n%s", shape, text)
				}
			} else if want := answers[example.Title]; len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
	t.Run("grafana", func(t *testing.T) {
		for _, sql := range dashboardStatements(t) {
			if len(pgtest.Exec(t, url, sql)) == 0 {
				t.Errorf("no rows from %s", sql)
			}
		}
	})
}

// watchedTempDir gives the demo a folder for temporary files, which must be empty once it has stopped.
func watchedTempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/tmp", "demo") // t.TempDir is too long for a socket, and closed to PostgreSQL's account
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", dir)
	t.Cleanup(func() {
		if err := os.Remove(dir); err != nil {
			t.Errorf("something is left behind: %v", err)
		}
	})
	return dir
}

// dashboardStatements returns the SQL of the example dashboard, with its macros expanded as Grafana does.
func dashboardStatements(t *testing.T) []string {
	text, err := os.ReadFile(testenv.Root(t, "examples", "grafana", "dashboards", "starwars.json"))
	if err != nil {
		t.Fatal(err)
	}
	var dashboard struct {
		Templating struct{ List []struct{ Query string } }
		Panels     []struct{ Targets []struct{ RawSQL string } }
	}
	if err := json.Unmarshal(text, &dashboard); err != nil {
		t.Fatal(err)
	}
	now := time.Now().UTC()
	macros := strings.NewReplacer(
		"$__timeGroupAlias(hour, '1h')", `floor(extract(epoch from hour)/3600)*3600 AS "time"`,
		"$__timeFilter(hour)", fmt.Sprintf("hour BETWEEN '%s' AND '%s'", now.AddDate(0, 0, -7).Format(time.RFC3339), now.Format(time.RFC3339)),
		"$film", "'A New Hope','Return of the Jedi'",
	)
	statements := []string{dashboard.Templating.List[0].Query}
	for _, panel := range dashboard.Panels {
		statements = append(statements, macros.Replace(panel.Targets[0].RawSQL))
	}
	return statements
}
