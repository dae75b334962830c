package acceptance

import (
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
	"github.com/risgw/risgw/internal/test/testenv/plantest"
)

func TestPlansAreRecordedAsPostgreSQLDescribesThem(t *testing.T) {
	t.Parallel()
	url := pgtest.DatabaseWith(t, english, plantest.Read(t, "shop.sql"))
	db, err := postgres.Open("db", url)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var mappings []*config.Mapping
	for _, m := range plantest.Config(t, url).Mappings {
		mappings = append(mappings, &m)
	}
	bodies, _, err := db.Describe(t.Context(), mappings)
	if err != nil {
		t.Fatal(err)
	}
	plantest.Golden(t, plantest.Recording, plantest.Record(t, bodies))
}

// The answers in sources.plan are those of one database. They must be the same when the sales and the offers lie in another.
func TestPlansGiveTheSameAnswersAcrossSources(t *testing.T) {
	t.Parallel()
	far := regexp.MustCompile(`source: db(, sql: TABLE (?:sale|offer))`)
	script := plantest.Read(t, "shop.sql")
	s := system{
		sources:  map[string]string{"db": pgtest.Database(t, script), "far": pgtest.Database(t, script)},
		ontology: plantest.Read(t, "shop.ttl"), config: far.ReplaceAllString(plantest.Read(t, "shop.yaml"), "source: far$1"),
	}
	files := s.files()
	files["risgw.yaml"] = regexp.MustCompile(`far: ("[^"]*")`).ReplaceAllString(files["risgw.yaml"], "far: {url: $1, site: false}")
	c := serveFiles(t, files)
	for text := range strings.SplitSeq(strings.TrimSpace(plantest.Read(t, "sources.plan")), "\n\n") {
		c.checkPlan(t, text)
	}
	for sparql, want := range map[string]string{
		"SELECT * { [] :of [ :name ?name ] }": "runs on source db", "SELECT * { [] :units ?units }": "runs on source far",
	} {
		if got := c.stages(t, sparql)["placement"]; len(got) != 1 || got[0] != want {
			t.Errorf("%s %s, want %s", sparql, got, want)
		}
	}
}
