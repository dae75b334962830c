package config

import (
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// No message in this file may show a password, nor a key inside a user's entry:
// a missing space or quote turns a password, or a piece of one, into a key.

var virtualSchemas = []string{"public", "class", "property", "mapping", "ris"}

func (l *loader) readUsers(v value) {
	entries := v.entries()
	if v.isMap() && len(entries) == 0 {
		v.report(v.at().Faultf("%s names nobody", v.key).WithHint("Add a user, or remove the key to serve loopback without passwords."))
	}
	var withoutPassword []User
	for _, e := range entries {
		switch {
		case !e.isMap():
			l.report(e.nameAt.Faultf(`a user must consist of "key: value" pairs`).WithHint(`Write name: {password: "${NAME}"}.`))
		case e.name == "" || len(e.name) > maxName || strings.ContainsAny(e.name, ":\x00"):
			l.report(e.nameAt.Faultf(`a user's name has 1 to %d bytes, and no ":"`, maxName))
		default:
			before := len(l.faults)
			user := e.user()
			l.config.Users = append(l.config.Users, user)
			if user.Password == "" && user.Verifier == nil && len(l.faults) == before {
				withoutPassword = append(withoutPassword, user)
			}
		}
	}
	l.checkUsers(withoutPassword)
}

var userKeys = []string{"admin", "attributes", "may_become", "password", "role", "tables"}

func (e entry) user() User {
	user := User{At: e.nameAt, Name: e.name}
	who := "the user " + strconv.Quote(e.name)
	var password value
	for _, field := range e.entries() {
		switch field.name {
		case "password":
			password = field.value
		case "admin":
			user.Admin = field.boolean()
		case "tables": // even null, which must not allow everything
			user.Tables = field.tableNames()
		case "role":
			user.Role = field.roleName()
		case "attributes":
			user.Attributes = field.attributes()
		case "may_become":
			user.MayBecome = field.texts()
		default:
			e.report(suggesting(field.nameAt.Faultf("%s has a key that is not known", who), field.name, userKeys))
		}
	}
	if user.Admin && user.Tables != nil {
		e.report(user.At.Faultf(`%s is an administrator, and so cannot be limited by "tables"`, who))
	}
	if user.Admin && user.Role != "" {
		e.report(user.At.Faultf(`%s is an administrator, and so cannot be limited by "role"`, who))
	}
	if !password.isNull() {
		password.key = "the password of " + who
		user.Password, user.Verifier = password.secret()
	}
	return user
}

var (
	verifierForm = regexp.MustCompile(`^SCRAM-SHA-256\$(\d+):([^$]+)\$([^:]+):(.+)$`)
	md5Hash      = regexp.MustCompile(`^md5[0-9a-f]{32}$`)
)

// secret returns a password, or a verifier as PostgreSQL stores it.
func (v value) secret() (string, *Verifier) {
	written := v.text()
	text, ok := v.expandEnvironment(written, func(_, content, _ string) string { return content })
	switch {
	case !ok || written == "":
	case text == "":
		v.report(v.at().Faultf("%s is empty", v.key))
	case md5Hash.MatchString(text):
		v.report(v.at().Faultf("%s is an MD5 hash", v.key).WithHint("Give the password itself, or a SCRAM-SHA-256 verifier."))
	case strings.HasPrefix(text, "SCRAM-SHA-"):
		verifier := parseVerifier(text)
		if verifier == nil {
			v.report(v.at().Faultf("%s is not a valid verifier", v.key).WithHint("It has the form SCRAM-SHA-256$iterations:salt$StoredKey:ServerKey."))
		}
		return "", verifier
	}
	return text, nil
}

func parseVerifier(text string) *Verifier {
	match := verifierForm.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return nil
	}
	iterations, err := strconv.ParseInt(match[1], 10, 32)
	if err != nil || iterations == 0 {
		return nil
	}
	verifier := &Verifier{Iterations: int(iterations)}
	for i, into := range []*[]byte{&verifier.Salt, &verifier.StoredKey, &verifier.ServerKey} {
		if *into, err = base64.StdEncoding.DecodeString(match[2+i]); err != nil || i > 0 && len(*into) != sha256.Size {
			return nil
		}
	}
	return verifier
}

func (v value) tableNames() []TableName {
	names := []TableName{}
	for _, item := range v.items() {
		text := item.text()
		schema, name, qualified := strings.Cut(text, ".")
		switch {
		case text == "":
		case text == "*":
			v.report(item.at().Faultf(`"*" needs a schema`).WithHint("Write public.* for all views."))
		case !qualified:
			schema, name = "", text
			fallthrough
		case slices.Contains(virtualSchemas, schema):
			v.checkTableName(item.at(), name)
			names = append(names, TableName{item.at(), schema, name})
		default:
			v.report(suggesting(item.at().Faultf("%q is not a schema of virtual tables", schema), schema, virtualSchemas))
		}
	}
	return names
}

func (l *loader) readTLS(v value) {
	var cert, key value
	before := len(l.faults)
	v.decode(keys{"cert": keep(&cert), "key": keep(&key)})
	if cert.isNull() || key.isNull() {
		if len(l.faults) == before {
			l.report(v.at().Faultf(`%s needs "cert" and "key"`, v.key))
		}
		return
	}
	certPath, certPEM := cert.pemFile()
	keyPath, keyPEM := key.pemFile()
	if len(l.faults) > before {
		return
	}
	if _, err := tls.X509KeyPair(certPEM, keyPEM); err != nil {
		l.report(v.at().Faultf("the certificate and its key cannot be used: %s", strings.TrimPrefix(err.Error(), "tls: ")).
			WithHint("Both are PEM files, and the key has no passphrase."))
	}
	l.config.TLS = &TLS{At: v.at(), Cert: certPath, Key: keyPath}
}

func (v value) pemFile() (path string, content []byte) {
	if text := v.text(); strings.Contains(text, "-----") || strings.Contains(text, "\n") {
		v.report(v.at().Faultf("%s must be the path of a file, not its content", v.key))
	} else if path = v.path(); path != "" {
		var err error
		content, err = os.ReadFile(path)
		v.checkRead(path, err)
	}
	return path, content
}
