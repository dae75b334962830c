package session_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

var randomScripts = flag.Int("scripts", 100, "how many random scripts TestRandomScripts plays")

// TestRandomScripts mixes the routes, the protocols and the control of transactions, over few names so that they meet.
func TestRandomScripts(t *testing.T) {
	f := start(t)
	for seed := range *randomScripts {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := generator{rand.New(rand.NewPCG(uint64(seed), 0))}
			var lines []string
			for range 60 {
				lines = append(lines, g.step()...)
			}
			lines = append(lines, "Sync")
			want, _ := play(t, f.source, lines)
			wantReplies(t, f, lines, want)
		})
	}
}

type generator struct{ *rand.Rand }

func (g generator) oneOf(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) query() string {
	return g.oneOf(
		"SELECT id, seen FROM people ORDER BY id",
		"SELECT id, seen FROM people WHERE pg_typeof(id) IS NOT NULL ORDER BY id",
		"SELECT n::bigint AS id, now() - now() + timestamptz '2024-01-01Z' AS seen FROM generate_series(1, 3) n",
	)
}

func (g generator) statement() string {
	cursor, name := g.oneOf("c", "d"), g.oneOf("s", "t")
	return g.oneOf(
		g.query(), g.query(), "SELECT nothing FROM people", "COPY ("+g.query()+") TO STDOUT",
		"BEGIN", "BEGIN", "COMMIT", "ROLLBACK", "ROLLBACK", "SAVEPOINT p", "ROLLBACK TO p", "RELEASE p",
		"DECLARE "+cursor+" CURSOR FOR "+g.query(), "DECLARE "+cursor+" CURSOR WITH HOLD FOR "+g.query(),
		"MOVE "+cursor, "MOVE 2 IN "+cursor, "CLOSE "+cursor, "CLOSE ALL",
		"PREPARE "+name+" AS "+g.query(), "EXECUTE "+name, "DEALLOCATE "+name, "DEALLOCATE ALL",
		"SET TimeZone = 'Asia/Tokyo'", "SET LOCAL TimeZone = 'Asia/Kolkata'", "RESET TimeZone",
	)
}

func (g generator) step() []string {
	name, portal := g.oneOf("s", "t"), g.oneOf("c", "d")
	return strings.Split(g.oneOf(
		"Sync\nQuery "+g.statement(),
		"Sync\nQuery "+g.statement(),
		"Sync\nQuery "+g.statement()+"; "+g.statement()+"; "+g.statement(),
		"Parse - "+g.statement()+"\nBind - -\nDescribe P -\nExecute -",
		"Parse - "+g.statement()+"\nBind - -\nExecute -\nSync",
		"Parse "+name+" "+g.query(),
		"Bind "+portal+" "+name,
		g.oneOf("Describe S "+name, "Describe P "+portal, "Close S "+name, "Close P "+portal),
		"Sync",
	), "\n")
}
