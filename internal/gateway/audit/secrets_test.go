package audit

import "testing"

func TestSecretsAreRedacted(t *testing.T) {
	for statement, want := range map[string]string{
		`ALTER ROLE ann PASSWORD 'a''b' VALID UNTIL 'x'`:                         `ALTER ROLE ann PASSWORD '[redacted]' VALID UNTIL 'x'`,
		`alter user ann encrypted password /* new */ E'a\'b'`:                    `alter user ann encrypted password /* new */ '[redacted]'`,
		`ALTER ROLE ann PASSWORD $x$a$$b$x$;`:                                    `ALTER ROLE ann PASSWORD '[redacted]';`,
		`ALTER ROLE ann PASSWORD 'unclosed`:                                      `ALTER ROLE ann PASSWORD '[redacted]`,
		`OPTIONS (user 'a', "password" 'b')`:                                     `OPTIONS (user 'a', "password" '[redacted]')`,
		`SELECT dblink('host=h password=b', 'q')`:                                `SELECT dblink('host=h password=[redacted]', 'q')`,
		`SELECT 1 WHERE password = 'b'`:                                          `SELECT 1 WHERE password = '[redacted]'`,
		`ASK { SERVICE <https://a:b@h/sparql> {} }`:                              `ASK { SERVICE <https://a:[redacted]@h/sparql> {} }`,
		`SELECT 'eyJhbGciOiJub25lIn0.eyJzdWIiOiJhbm4ifQ.c2ln'`:                   `SELECT '[redacted]'`,
		`SELECT 'password', 'forgot password', email FROM t WHERE email = 'a@b'`: `SELECT 'password', 'forgot password', email FROM t WHERE email = 'a@b'`,
		// A client must not be able to hide what it reads from the log.
		`SELECT /* password ' */ salary FROM staff`:         `SELECT /* password ' */ salary FROM staff`,
		`SELECT /* password=' */ salary FROM staff /* ' */`: `SELECT /* password=' */ salary FROM staff /* ' */`,
		`SELECT /* password=*/salary/**/FROM/**/staff`:      `SELECT /* password=*/salary/**/FROM/**/staff`,
		`SELECT /*://a:*/salary--@`:                         `SELECT /*://a:*/salary--@`,
	} {
		if got, _ := withoutSecrets(statement, nil); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	_, parameters := withoutSecrets("SELECT $1 WHERE password = $2", []*string{new("kept"), new("b"), nil})
	if *parameters[0] != "kept" || *parameters[1] != redacted || parameters[2] != nil {
		t.Errorf("got %q and %q", *parameters[0], *parameters[1])
	}
}
