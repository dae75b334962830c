package bootstrap

import (
	"fmt"
	"slices"
	"strings"
)

var (
	// secretWords name a secret wherever they stand, and secretEndings at the end of a name that is written without separators.
	secretWords   = strings.Fields("password passwd pwd passphrase passcode secret token apikey credential salt otp totp cvv cvc")
	secretEndings = strings.Fields("password passwd passwordhash passhash pwhash token secret apikey accesskey privatekey secretkey sessionkey recoverycode backupcode")
	// aboutWords end the name of something that only describes a secret, as in token_type or password_changed_by.
	aboutWords = strings.Fields("id type kind name count at on by date time expires expiry status policy algorithm url uri symbol")
)

// looksSecret goes by a name alone.
func looksSecret(name string) bool {
	w := wordsOf(name).singular()
	if slices.Contains(aboutWords, w.last()) {
		return false
	}
	return w.folded() == "pass" || w.folded() == "pw" ||
		slices.ContainsFunc(w, func(word string) bool { return slices.Contains(secretWords, word) }) ||
		slices.ContainsFunc(secretEndings, func(ending string) bool { return strings.HasSuffix(w.folded(), ending) })
}

// setSecretsAside takes out the columns that may hold a password or a token, so that
// they are neither mapped nor part of an IRI. Numbers, truth values and times are no such things.
func (t *table) setSecretsAside() {
	t.Columns = slices.DeleteFunc(t.Columns, func(c *column) bool {
		if !looksSecret(c.Name) || c.IsMeasure {
			return false
		}
		t.secrets = append(t.secrets, c)
		return true
	})
}

// commentOut adds a mapping that is written as a comment, and tells the user why.
func (b *builder) commentOut(o *origin, owner string, names []string, m *mapping) {
	place := o.Name + ": " + owner + placeSeparator + strings.Join(names, ", ")
	if slices.Contains(b.record.SetAside, place) { // before an update
		return
	}
	b.record.SetAside = append(b.record.SetAside, place)
	b.note("%s: in %s, %s may hold passwords or tokens, and is left commented out in mappings/%s.yaml", o.Name, owner, listed(names), o.Name)
	m.isCommentedOut = true
	m.comment = fmt.Sprintf("In %s, %s may hold passwords or tokens. To map that anyway, uncomment the lines below.", owner, listed(names))
	b.addMapping(o, wordsOf(owner).plus("secrets"), m)
}

// mapSecretColumns is given what writes a row's node, and the property of a column.
func (b *builder) mapSecretColumns(o *origin, t *table, node func(*query, *row) string, property func(*column) string) {
	if len(t.secrets) == 0 {
		return
	}
	q := newQuery(o.database, t)
	head := description{subject: node(q, q.root)}
	var names []string
	for _, c := range t.secrets {
		names = append(names, c.Name)
		head.add(property(c), c.literal(q.placeholder(q.root, c.Name)))
	}
	b.commentOut(o, t.Name, names, q.mapping("", head.String()))
}

// A secretField is a field of a collection's documents that has been set aside.
type secretField struct {
	*field
	path   string
	unwind []string // the arrays on the way to it
}

// setSecretsAside takes such fields out of the sub-documents at a path, which is empty or ends in a dot.
func (c *collection) setSecretsAside(parent *field, path string, unwind []string) {
	parent.fields = slices.DeleteFunc(parent.fields, func(f *field) bool {
		own := path + f.name
		if isPath(f.name) && looksSecret(f.name) && !f.only(wholeKind, decimalKind, doubleKind, boolKind, dateKind, dayKind, momentKind) {
			c.secrets = append(c.secrets, secretField{f, own, unwind})
			delete(parent.byName, f.name)
			return true
		}
		c.setSecretsAside(f, own+".", unwind)
		if f.elements != nil {
			c.setSecretsAside(f.elements, own+".", append(slices.Clip(unwind), own))
		}
		return false
	})
}

func (b *builder) mapSecretFields(o *origin, c *collection) {
	for _, secret := range c.secrets {
		l := &level{builder: b, names: names{}, mapping: &mapping{collection: c.name, unwind: secret.unwind}}
		keyType, _ := c.key.columnType()
		valueType, _ := secret.columnType()
		head := description{subject: c.template(l.column(wordsOf(c.key.name), c.key.name, keyType))}
		head.add(":"+wordsOf(secret.path).lowerCamel(), "{"+l.column(wordsOf(secret.path), secret.path, valueType)+"}")
		l.mapping.head = head.String()
		b.commentOut(o, c.name, []string{secret.path}, l.mapping)
	}
}

// commentedOut puts "# " before each line that is no comment yet.
func commentedOut(entry string) string {
	var out strings.Builder
	for line := range strings.Lines(entry) {
		if !strings.HasPrefix(line, "#") {
			out.WriteString("# ")
		}
		out.WriteString(line)
	}
	return out.String()
}
