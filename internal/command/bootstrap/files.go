package bootstrap

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"go.mongodb.org/mongo-driver/v2/bson"
	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/federation/file"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// A file is mapped as a collection is, from a sample of its rows. It has no _id, so a row is identified by a column or by its place.

// A sampledFile is what a sample shows of a file source.
type sampledFile struct {
	*collection
	*file.Sample
}

// splitWorkbooks makes a source of each sheet of a workbook that has several.
func (b *builder) splitWorkbooks(ctx context.Context) error {
	taken := names{}
	for _, o := range b.sources {
		taken.claim(o.Name)
	}
	var sources []*origin
	for _, o := range b.sources {
		var sheets []string
		if o.Kind == config.File {
			var err error
			if sheets, err = file.Open(o.Name, o.Path, o.Dialect).Sheets(ctx); err != nil {
				return source.Failure(ctx, o.Name, err)
			}
		}
		if len(sheets) < 2 {
			sources = append(sources, o)
			continue
		}
		for _, sheet := range sheets {
			own := *o
			own.Name, own.Dialect.Sheet = taken.claim(o.Name+"_"+wordsOf(sheet).snake()), sheet
			sources = append(sources, &own)
		}
	}
	b.sources = sources
	return nil
}

// entry returns a source's value in the configuration.
func (o *origin) entry() *yaml.Node {
	if o.Dialect.Sheet == "" {
		return text(o.written)
	}
	return flow(pairs(text("file"), text(o.written), text("sheet"), text(o.Dialect.Sheet)))
}

// relocated returns a path as the configuration in b.Out must give it. An absolute one, or one from a variable, stays.
func (b *builder) relocated(path string) string {
	if filepath.IsAbs(path) || strings.HasPrefix(path, "${") {
		return path
	}
	from, _ := filepath.Abs(b.Out)
	to, _ := filepath.Abs(path)
	if relative, err := filepath.Rel(from, to); err == nil {
		return filepath.ToSlash(relative)
	}
	return to
}

func (b *builder) readFile(ctx context.Context, o *origin) error {
	if b.Direct {
		return invalid("source %q is a file, and the Direct Mapping is defined for the tables of a database", o.Name).WithHint("Leave out --direct.")
	}
	sample, err := file.Open(o.Name, o.Path, o.Dialect).Sample(ctx, b.Sample)
	if err != nil && o.Dialect.Sheet != "" && ctx.Err() == nil {
		b.note("%v; the sheet is left out", err)
		return nil
	} else if err != nil {
		return err
	}
	name := strings.TrimSuffix(filepath.Base(o.Path), filepath.Ext(o.Path))
	switch {
	case o.Dialect.Sheet != "" && strings.Trim(o.Dialect.Sheet, "0123456789 -") == "":
		name += " " + o.Dialect.Sheet
	case o.Dialect.Sheet != "":
		name = o.Dialect.Sheet
	case sample.IsPattern:
		name = o.Name
	}
	c := &collection{name: name, root: newField(""), complete: sample.IsWhole, indexed: names{}}
	for _, object := range sample.Objects {
		document, err := bson.Marshal(bsonOf(gjson.Parse(object)))
		if err != nil {
			return invalid("source %q has a row that cannot be sampled", o.Name)
		}
		c.root.observe(bson.RawValue{Type: bson.TypeEmbeddedDocument, Value: document}, 0)
	}
	for _, remark := range sample.Remarks {
		b.note("%s: %s", o.Name, remark)
	}
	if len(c.root.fields) == 0 {
		b.note("%s: the file has no rows to learn from, and is left out", o.Name)
		return nil
	}
	o.file = &sampledFile{c, sample}
	return nil
}

func bsonOf(v gjson.Result) any {
	switch {
	case v.IsObject():
		document := bson.D{}
		v.ForEach(func(key, member gjson.Result) bool {
			document = append(document, bson.E{Key: strings.ReplaceAll(key.Str, "\x00", ""), Value: bsonOf(member)})
			return true
		})
		return document
	case v.IsArray():
		elements := bson.A{}
		for _, element := range v.Array() {
			elements = append(elements, bsonOf(element))
		}
		return elements
	case v.Type == gjson.Number:
		if whole, err := strconv.ParseInt(v.Raw, 10, 64); err == nil {
			return whole
		}
		if exact, err := bson.ParseDecimal128(v.Raw); err == nil && !strings.ContainsAny(v.Raw, "eE") {
			return exact
		}
	}
	return v.Value()
}

// findFileEntity gives a file its class, and its key if it has one.
func (b *builder) findFileEntity(ctx context.Context, o *origin) {
	if o.file == nil {
		return
	}
	c := o.file.collection
	c.setSecretsAside(c.root, "", nil)
	c.entity = b.addEntity(o.Name, c.name, o.Name, wordsOf(c.name).singular(), fmt.Sprintf("A row of %s.", c.name))
	for i, f := range c.root.fields {
		name := wordsOf(f.name)
		stem := name.withoutKeySuffix()
		isNamed := len(stem) == 0 || stem.folded() == c.noun.folded() || i == 0 && slices.Contains(keyWords, name.last())
		if isNamed && !f.repeats && f.count() == c.root.count() && (f.only(wholeKind) || f.only(stringKind)) && (c.complete || b.readKeys(ctx, o, f)) {
			c.key, c.keyBound, c.complete = f, true, true
			b.offerCollection(o, c, f)
			return
		}
	}
	b.note("%s: no column is named as a key and tells the rows apart, so a row is identified by its place", o.Name)
}

// keyWords end the name of a first column that may be a key.
var keyWords = []string{"id", "key", "code", "sku", "no", "nr", "number", "isbn", "ean", "uuid"}

// mostKeys bounds the values of a column that are held to see whether they are unique.
const mostKeys = 2_000_000

// readKeys reports whether all the rows of a source differ in a field, whose values it then knows.
func (b *builder) readKeys(ctx context.Context, o *origin, key *field) bool {
	opened := file.Open(o.Name, o.Path, o.Dialect)
	keyType, _ := key.columnType()
	bodies, _, err := opened.Describe(ctx, []*config.Mapping{{Columns: []config.Column{{Name: key.name, Path: key.name, Type: keyType, IsTyped: true}}}})
	if err != nil {
		return false
	}
	rows, err := opened.Scan(ctx, source.Scan{Table: bodies[0].Tables[0], Columns: []int{0}})
	if err != nil {
		return false
	}
	defer rows.Close()
	seen := names{}
	for rows.Next() {
		value := rows.Values()[0]
		if value == nil || seen[string(value)] || len(seen) == mostKeys {
			return false
		}
		seen[string(value)] = true
	}
	key.seen = seen
	return rows.Err() == nil
}

func (b *builder) guessFileLinks(ctx context.Context, o *origin) {
	if o.file != nil {
		b.guessFieldLinks(ctx, &origin{Source: o.Source, collections: []*collection{o.file.collection}})
	}
}

func (b *builder) mapFile(o *origin) {
	if o.file == nil {
		return
	}
	c := o.file.collection
	l := &level{builder: b, origin: o, collection: c, entity: c.entity, names: names{}, mapping: &mapping{}}
	if c.key != nil {
		keyType, _ := c.key.columnType()
		l.identity = []string{l.column(wordsOf(c.key.name), c.key.name, keyType)}
		l.mapping.comment = fmt.Sprintf("Each row of %s is identified by %s, which must stay unique; risgw check --data tests it.", c.name, c.key.name)
	} else {
		if o.file.IsPattern {
			l.identity = []string{l.column(words{"source", "file"}, file.FilePath, schema.Text)}
		}
		l.identity = append(l.identity, l.column(words{"source", "row"}, file.RowPath, schema.Int))
		l.mapping.comment = fmt.Sprintf("Each row of %s is identified by its place, which changes when rows are added above it.\nUse a key instead if you know one.", c.name)
	}
	l.mapping.comment += fmt.Sprintf("\nSampled: %d.", c.root.count())
	l.mapping.key, l.head.subject = l.identity, c.template(l.identity...)
	b.describeClass(&l.head, c.class)
	for _, f := range c.root.fields {
		if f.elements == nil && !f.isFlattened() { // Unlike a collection's, its name may have dots.
			l.describeAt(f, f.name, nil, wordsOf(f.name))
		} else {
			l.describe(f, "", nil)
		}
	}
	l.finish(wordsOf(c.name))
	b.mapFileSecrets(o, l)
	for _, m := range o.mappings {
		m.collection = ""
		for i, column := range m.columns {
			if t, ok := o.file.Types[column.path]; ok {
				m.columns[i].kind = t
			}
			m.columns[i].isUntyped = o.file.IsTyped
		}
	}
}

func (b *builder) mapFileSecrets(o *origin, rows *level) {
	for _, secret := range o.file.secrets {
		l := &level{builder: b, names: names{}, mapping: &mapping{unwind: secret.unwind}}
		for _, c := range rows.mapping.columns[:len(rows.identity)] {
			l.column(words{c.name}, c.path, c.kind)
		}
		valueType, _ := secret.columnType()
		head := description{subject: rows.head.subject}
		head.add(":"+wordsOf(secret.path).lowerCamel(), "{"+l.column(wordsOf(secret.path), secret.path, valueType)+"}")
		l.mapping.head = head.String()
		b.commentOut(o, o.file.name, []string{secret.path}, l.mapping)
	}
}
