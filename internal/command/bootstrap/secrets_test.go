package bootstrap_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func TestSecretsAreLeftCommentedOut(t *testing.T) {
	db := pgtest.Database(t, `
		CREATE TABLE account (id int PRIMARY KEY, secretary text, "PasswordHash" text, api_key uuid, token_type text, tokens int, password_changed date);
		INSERT INTO account VALUES (1, 'Bo', 'hush1', gen_random_uuid(), 'bearer', 7, '2020-01-02');
		CREATE TABLE session (token text PRIMARY KEY, account_id int REFERENCES account);
		INSERT INTO session VALUES ('hush2', 1);
		CREATE VIEW login AS SELECT secretary, "PasswordHash" AS pwd FROM account;
		CREATE TABLE pepper (secret text); INSERT INTO pepper VALUES ('hush3')`)
	docs := mongotest.Database(t, map[string]string{
		"members": `[{"_id": 1, "nick": "al", "auth": {"provider": "local", "passwordDigest": "hush4"}, "devices": [{"os": "x", "pushToken": "hush5"}]}]`,
	})
	const secrets = `SELECT ?o { ?s ?p ?o FILTER (CONTAINS(STR(?o), "hush") || CONTAINS(STR(?s), "hush")) }`
	s := serve(t, bootstrap.Options{Sources: []string{"db=" + db, "docs=" + docs}})
	s.answers(t, map[string]string{
		secrets: "",
		"select secretary, token_type, tokens, password_changed from class.account": "Bo bearer 7 2020-01-02",
		"select count(*) from class.session":                                        "1",
	})
	for _, name := range []string{"PasswordHash, api_key", "token", "pwd", "auth.passwordDigest", "devices.pushToken"} {
		if !strings.Contains(strings.Join(s.Notes, "\n"), name+" may hold passwords or tokens") {
			t.Errorf("no note tells of %s", name)
		}
	}

	for _, name := range []string{"mappings/db.yaml", "mappings/docs.yaml"} {
		s.Files[name] = regexp.MustCompile(`(?m)^# (- name:|  )`).ReplaceAllString(s.Files[name], "$1")
	}
	if err := s.Reload(t, s.Files); err != nil {
		t.Fatal(err)
	}
	s.answers(t, map[string]string{secrets: "hush1; hush1; hush2; hush3; hush4; hush5"})

	serve(t, bootstrap.Options{Sources: []string{"db=" + db}, Direct: true}).answers(t, map[string]string{secrets: ""})
}
