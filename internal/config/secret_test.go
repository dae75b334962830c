package config

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"strings"
	"testing"
)

func TestEnvironmentInURLs(t *testing.T) {
	t.Setenv("PASSWORD", "p@ss/w:rd #%")
	t.Setenv("HOST", "db:5433")
	t.Setenv("URL", "postgres://u:a%40b@h/d")
	const escaped = "p%40ss%2Fw%3Ard%20%23%25"
	for written, want := range map[string]string{
		"postgres://u:${PASSWORD}@${HOST}/d":  "postgres://u:" + escaped + "@db:5433/d",
		"postgres://h/d?password=${PASSWORD}": "postgres://h/d?password=" + escaped,
		"${URL}":                              "postgres://u:a%40b@h/d",
		"POSTGRES://u:pa$$@h/d":               "postgres://u:pa$$@h/d",
	} {
		c := mustLoad(t, files{"risgw.yaml": "sources:\n  a: " + written + "\nengine: " + written})
		equal(t, written, []string{c.Sources[0].URL, c.Engine}, []string{want, want})
	}
}

func TestNoFaultShowsASecret(t *testing.T) {
	t.Setenv("SECRET", "oracle://u:hunter2@h")
	for _, text := range []string{
		"sources: {a: 'postgres://u:hunter2/x@h/d'}",
		"sources: {a: 'postgres://u:hunter2%@h/d'}",
		"sources: {a: 'postgres://u:hunter2${@h/d'}",
		"sources: {a: 'postgres:/u:hunter2@h/d'}",
		"sources: {a: 'host=h password=hunter2'}",
		"sources: {a: '${SECRET}'}",
		"sources: {a:postgres://u:hunter2@h/d}",
		"sources: {a: postgres://u:x,hunter2@h/d}",
		"sources: ['postgres://u:hunter2@h/d']",
		"postgres://u:hunter2@h/d: a",
		"engine: mysql://u:hunter2@h/d",
		withMapping("source: 'postgres://u:hunter2@h/d', sql: x"),
		"users: {a: hunter2}",
		"users: {a:hunter2}",
		"users: {a: {password:hunter2}}",
		"users: {a: {password: x,hunter2}}",
		"users: {a: {password: *hunter2}}",
		"users: {a: {password: [hunter2]}}",
		"users: {a: {password: SCRAM-SHA-256$hunter2}}",
		"tls: {cert: a, key: '-----BEGIN PRIVATE KEY----- hunter2'}",
	} {
		if _, err := Parse(text, "risgw.yaml"); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestUsers(t *testing.T) {
	t.Setenv("PASSWORD", "p@ss ${x}")
	stored, server := bytes.Repeat([]byte{1}, 32), bytes.Repeat([]byte{2}, 32)
	encode := base64.StdEncoding.EncodeToString
	c := mustLoad(t, files{"risgw.yaml": `users:
  root: {password: "${PASSWORD}", admin: true}
  nobody:
    password: SCRAM-SHA-256$4096:c2FsdA==$` + encode(stored) + ":" + encode(server) + `
    tables:
`})
	equal(t, "users", c.Users, []User{
		{At: Position{"risgw.yaml", 2}, Name: "root", Password: "p@ss ${x}", Admin: true},
		{At: Position{"risgw.yaml", 3}, Name: "nobody", Verifier: &Verifier{4096, []byte("salt"), stored, server}, Tables: []TableName{}},
	})
}

func keyPair(t *testing.T) (cert, key string) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	certDER, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	if err != nil {
		t.Fatal(err)
	}
	keyDER, _ := x509.MarshalPKCS8PrivateKey(private)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}

func TestTLS(t *testing.T) {
	project := files{"risgw.yaml": "tls: {cert: a.crt, key: a.key}"}
	project["a.crt"], project["a.key"] = keyPair(t)
	equal(t, "tls", mustLoad(t, project).TLS, &TLS{Position{"risgw.yaml", 1}, "a.crt", "a.key"})
	_, project["a.key"] = keyPair(t)
	if _, err := load(t, project); err == nil || !strings.Contains(err.Error(), "does not match") {
		t.Errorf("another certificate's key: got %v", err)
	}
}
