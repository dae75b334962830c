package ontop

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/test/testenv"
)

func TestSourceURLs(t *testing.T) {
	for text, want := range map[string]string{
		"jdbc.url=jdbc\\:postgresql\\://h\\:5433/d\r\njdbc.user : a@b \r\njdbc.password=s3cret\\\\${x}": "postgres://a%40b:P@h:5433/d",
		"jdbc.url jdbc:postgresql:d\n! caf\xe9\njdbc.password=":                                         "postgres://localhost/d",
		"jdbc.url=jdbc:postgresql://h/d?user=u&password=s3cret&currentSchema=a,b&ssl=true&x=s3cret":     "postgres://u:P@h/d?search_path=a%2Cb&sslmode=verify-full",
		"\ufeffjdbc.url=jdbc:mariadb://u:s3cret@h/d\njdbc.property.sslMode=REQUIRED":                    "mysql://u:P@h/d?tls=skip-verify",
		"jdbc.url=jdbc:h2:mem:d;PASSWORD=s3cret":                                                        `of the kind "h2"`,
		"jdbc.url=jdbc:mysql://h/d;password=s3cret":                                                     "not valid",
		"jdbc.password=s3cret\\uZZ":                                                                     "not valid",
		"jdbc.user=u":                                                                                   "no JDBC URL",
	} {
		s, err := parseSettings([]byte(text))
		var db *database
		if err == nil {
			db, err = databaseOf(s, Options{})
		}
		got := fmt.Sprint(err)
		if err == nil {
			got = db.url(map[bool]string{true: "P"}[db.hasPassword])
		}
		if !strings.Contains(got, want) || strings.Contains(fmt.Sprint(got, db), "s3cret") {
			t.Errorf("%q: got %s and %v, want %s", text, got, db, want)
		}
	}
}

func TestTheManualHasEveryDifference(t *testing.T) {
	manual, err := os.ReadFile(testenv.Root(t, "docs", "importing.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range []Difference{unboundSums, ontologyTriples, constantBlanks, otherRegexes, axisOrder, describedObjects} {
		if row := "| " + d.Name + " | " + d.Ontop + " | " + d.Here + " |"; !strings.Contains(string(manual), row) {
			t.Errorf("docs/importing.md lacks %s", row)
		}
	}
}

func FuzzFiles(f *testing.F) {
	f.Add("jdbc.url=jdbc:postgresql://u:p@h/d?ssl=true\njdbc.user=\\u0041")
	f.Add("[[tabGroups]]\nname='g'\n[[tabGroups.tabs]]\nname='t'\nquery='ASK {}'\n[[tabGroups.tabs]]\nname='t'\nquery='ASK {}'")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := parseSettings([]byte(text)); err == nil {
			_, _ = databaseOf(s, Options{})
		}
		queries, _ := parsePortal(text)
		if len(queries) > 1 && queries[0].Name == queries[1].Name {
			t.Errorf("two queries are named %q", queries[0].Name)
		}
	})
}
