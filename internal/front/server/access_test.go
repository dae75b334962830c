package server_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/test/testenv"
)

func TestPasswords(t *testing.T) {
	f := start(t, users+"  zoë: {password: \"\\u2168 é\"}\n", nil)
	f.as("ann").expect("SELECT current_user, count(*) FROM names", "ann 2")
	dial(t, f.URL+"&user=zo%C3%AB&password=IX%20e%CC%81").expect("SELECT 1", "1") // the same after SASLprep
	for _, login := range []string{"user=ann&password=bob!", "user=eve&password=eve!", "user=ann"} {
		if _, err := pgconn.Connect(t.Context(), f.URL+"&"+login); !is(err, "28P01", "password authentication failed") {
			t.Errorf("%s: got %v", login, err)
		}
	}
	for _, target := range []string{sparql(askNames), "/metrics", "/", "/api/catalog"} {
		f.expectHTTP(200, "", "ann:ann!", target)
		for _, login := range []string{"", "ann:", "ann:bob!", "eve:eve!", ":"} {
			f.expectHTTP(401, "sqlstate: 28", login, target)
		}
	}
	f.expectHTTP(200, "ok", "", "/healthz")
	f.expectHTTP(200, "ok", "", "/readyz")
	if log := f.log.String(); !strings.Contains(log, `"msg":"client refused","front":"sql"`) {
		t.Errorf("the log has %s", log)
	}
}

func TestTheWorkbenchRunsStatementsAsItsUser(t *testing.T) {
	f := start(t, users, nil)
	request, _ := http.NewRequest(http.MethodPost, f.HTTP+"/api/run", strings.NewReader(`{"language": "sql", "text": "SELECT current_user"}`))
	request.Header.Set("Content-Type", "application/json")
	request.SetBasicAuth("bob", "bob!")
	if status, body := f.send(request); status != 200 || !strings.Contains(body, `[["bob"]]`) {
		t.Errorf("got %d %s", status, body)
	}
}

func TestOtherSitesAreTurnedAway(t *testing.T) {
	f := start(t, "", nil)
	for _, user := range []string{"", "ann:ann!"} {
		for _, target := range []string{sparql(askNames), "/api/catalog"} {
			f.expectHTTP(200, "", user, target, "Origin", f.HTTP)
			f.expectHTTP(403, "another origin", user, target, "Origin", "http://example.org")
			f.expectHTTP(403, "another origin", user, target, "Origin", "http://127.0.0.1:1")
			f.expectHTTP(403, "another origin", user, target, "Origin", "null")
			f.expectHTTP(403, "another origin", user, target, "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		}
		f.expectHTTP(200, "", user, "/", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
		if user == "" {
			f.expectHTTP(403, "example.org", user, "/", "Host", "example.org")
		} else {
			f.expectHTTP(200, "", user, "/", "Host", "example.org")
		}
		f.reload(users)
	}
}

func TestAUserIsHeldToTheirTables(t *testing.T) {
	f := start(t, users, nil)
	c := f.as("kiosk")
	f.as("ann").expect("SELECT count(*) FROM mapping.people", "2") // no cache may carry a right over
	c.expect("SELECT count(*) FROM names, class.person", "4")
	for _, text := range []string{
		"SELECT count(*) FROM mapping.people", "TABLE property.name", "TABLE ris.mappings", "TABLE ris.activity",
		"SELECT FROM names WHERE EXISTS (TABLE people)", "SELECT FROM people, pg_class",
		"COPY people TO STDOUT", "EXPLAIN TABLE people", "CREATE TEMP TABLE t AS TABLE people",
		"DECLARE c CURSOR WITH HOLD FOR TABLE people", "PREPARE p AS TABLE people",
		"SELECT * FROM ris_query('ASK {}')", "SELECT * FROM ris_explain('ASK {}')",
		"PREPARE q AS SELECT * FROM ris_query($1) AS t(a boolean); EXECUTE q('ASK {}')",
	} {
		c.refused(text, "42501", "permission denied")
	}
	c.refused("SELECT query_to_xml('TABLE mapping.people', true, true, '')", "0A000", "")
	for _, target := range []string{sparql("ASK {}"), "/api/mappings"} {
		f.expectHTTP(403, "limited to some tables", "kiosk:kiosk!", target)
	}
	f.expectHTTP(403, "<!doctype html>", "kiosk:kiosk!", "/") // The page shows the refusal that it gets from the API.
}

func TestAReloadChangesRightsAtOnce(t *testing.T) {
	f := start(t, "", nil)
	guest := dial(t, f.urlOf("ann"))
	f.reload(users)
	if err := guest.WaitForNotification(t.Context()); !is(err, "28000", "no longer let in") {
		t.Errorf("a client that gave no password got %v", err)
	}
	ann, bob, source := f.as("ann"), f.as("bob"), dial(t, f.source)
	ann.expect("PREPARE p AS SELECT count(*) FROM people; EXECUTE p", "2")
	ann.expect("SELECT count(*) FROM people", "2")
	f.expectHTTP(200, "", "ann:ann!", "/metrics")
	wait := bob.begin("TABLE mapping.slow")
	source.await(running, "1")

	f.reload("users: {ann: {password: new, tables: [names, nmes]}}")
	ann.refused("EXECUTE p", "42501", "")
	ann.refused("SELECT count(*) FROM people", "42501", "")
	ann.expect("SELECT count(*) FROM names", "2")
	f.expectHTTP(401, "", "ann:ann!", "/metrics")
	f.expectHTTP(200, "", "ann:new", "/metrics")
	if err := wait(); !is(err, "28000", "no longer let in") {
		t.Errorf("a user who was removed got %v", err)
	}
	source.await(running, "0")
	if !strings.Contains(f.log.String(), "nmes") {
		t.Error("the log does not warn of a table that does not exist")
	}
}

func TestOnlyAnAdministratorOverseesOthers(t *testing.T) {
	f := start(t, users, nil)
	ann, bob, root, source := f.as("ann"), f.as("bob"), f.as("root"), dial(t, f.source)
	wait := ann.begin("TABLE mapping.slow")
	source.await(running, "1")
	look, cancel := fmt.Sprint("SELECT query FROM ris.activity WHERE pid = ", ann.PID()), fmt.Sprintf("SELECT pg_cancel_backend(%d)", ann.PID())
	bob.expect(look, "<insufficient privilege>")
	bob.expect(strings.Replace(look, "ris.activity", "pg_stat_activity", 1), "<insufficient privilege>")
	bob.refused(cancel, "42501", "")
	bob.refused(strings.Replace(cancel, "cancel", "terminate", 1), "42501", "")
	bob.expect("SET risgw.overseer = on; "+cancel, "t")
	root.expect(strings.Replace(look, "query", "query, state", 1), "TABLE mapping.slow active")
	root.expect(cancel, "t")
	if err := wait(); !is(err, "57014", "") {
		t.Errorf("got %v", err)
	}
}

// certificate returns a new self-signed certificate and its key, as files.
func certificate(t *testing.T) map[string]string {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = "risgw"
	signed, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	secret, _ := x509.MarshalPKCS8PrivateKey(key)
	return map[string]string{
		"server.crt": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})),
		"server.key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})),
	}
}

func TestTLS(t *testing.T) {
	f := start(t, users+"tls: {cert: server.crt, key: server.key}", certificate(t))
	path := filepath.Join(f.Dir, "server.crt")
	verified := strings.Replace(f.urlOf("ann"), "sslmode=disable", "sslmode=verify-full&sslrootcert="+path, 1)
	for range 2 { // the second time, a reload has renewed the certificate
		trusted, _ := os.ReadFile(path)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(trusted)
		f.web.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
		f.expectHTTP(200, "11", "ann:ann!", sparql(askNames))
		dial(t, verified).expect("SELECT count(*) FROM names", "2")
		if err := f.Reload(t, certificate(t)); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := pgconn.Connect(t.Context(), f.urlOf("ann")); !is(err, "28000", "only encrypted") {
		t.Errorf("without TLS: got %v", err)
	}
	f.HTTP = strings.Replace(f.HTTP, "https:", "http:", 1)
	f.expectHTTP(400, "HTTPS", "ann:ann!", sparql(askNames))

	c, source := dial(t, verified), dial(t, f.source)
	c.expect("SELECT 1 FROM pg_sleep(0.1)", "1") // long enough for the session to watch the socket
	wait := c.begin("TABLE mapping.slow")
	source.await(running, "1")
	_ = c.CancelRequest(t.Context())
	if err := wait(); !is(err, "57014", "") {
		t.Errorf("after a request to cancel: got %v", err)
	}
	c.expect("SELECT count(*) FROM names", "2")

	if _, err := exec.LookPath("psql"); err != nil {
		testenv.Missing(t, "this test needs psql")
	}
	for _, binding := range []string{"require", "disable"} {
		output, err := exec.Command("psql", "-XAt", "-c", "SELECT count(*) FROM names", verified+"&channel_binding="+binding).CombinedOutput()
		if string(output) != "2\n" {
			t.Errorf("psql with channel_binding=%s: %v: %s", binding, err, output)
		}
	}
}
