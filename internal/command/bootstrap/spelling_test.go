package bootstrap_test

import (
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestPaddedKeysJoin(t *testing.T) {
	s := serve(t, bootstrap.Options{Sources: []string{
		"shop=" + pgtest.Database(t, `CREATE TABLE tier (code char(8) PRIMARY KEY, rebate int); INSERT INTO tier VALUES ('GOLD', 5);
			CREATE TABLE band (low numeric(4, 2) PRIMARY KEY, label text); INSERT INTO band VALUES (2.5, 'cheap');
			CREATE TABLE client (id int PRIMARY KEY, tier varchar(8) REFERENCES tier, band numeric(4, 1) REFERENCES band);
			INSERT INTO client VALUES (1, 'GOLD', 2.5)`),
		"crm=" + pgtest.Database(t, "CREATE TABLE lead (id int PRIMARY KEY, tier_code text); INSERT INTO lead VALUES (7, 'GOLD')"),
	}})
	s.answers(t, map[string]string{
		"SELECT ?x ?t { ?x ?p ?t . ?t :rebate 5 }": "e:client/1 e:tier/GOLD; e:lead/7 e:tier/GOLD",
		"SELECT ?x { ?x ?p [ :label 'cheap' ] }":   "e:client/1",
	})
	s.passesCheck(t)
}
