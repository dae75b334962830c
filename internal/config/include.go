package config

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/obda"
	"github.com/risgw/risgw/internal/syntax/r2rml"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// readMappingFile reads an entry of "mappings" that names a file.
func (l *loader) readMappingFile(v value) {
	var file, source, base, spelling value
	v.key = "an entry that names a file of mappings"
	v.decode(keys{"file": keep(&file), "source": keep(&source), "base": keep(&base), "spelling": keep(&spelling)})
	if file.isNull() {
		l.report(v.at().Faultf(`"file" is empty`))
		return
	}
	path := file.path()
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case path == "":
	case extension == ".yaml" || extension == ".yml" || extension == ".json":
		for _, other := range []value{source, base, spelling} {
			if !other.isNull() {
				l.report(other.at().Faultf("%s applies only to R2RML and .obda files", other.key))
			}
		}
		l.includeList(file, path)
	case source.isNull():
		l.report(v.at().Faultf(`an R2RML or .obda file needs a "source"`).WithHint("Write {file: PATH, source: NAME}."))
	default:
		first, isSource := len(l.config.Mappings), !spelling.isNull() && spelling.isSourceSpelling()
		l.importFile(file, path, source, base)
		for i := range l.config.Mappings[first:] {
			l.config.Mappings[first+i].SourceSpelling = isSource
		}
	}
}

// importFile reads mappings in another system's format.
func (l *loader) importFile(file value, path string, source, base value) {
	isOBDA := strings.EqualFold(filepath.Ext(path), ".obda")
	switch kind := l.kindOf(source); {
	case kind == "" || kind == PostgreSQL || kind == MySQL && isOBDA:
	case isOBDA:
		l.report(source.at().Faultf("an .obda file needs a SQL source, but %q is of the kind %s", source.text(), kind))
	default:
		l.report(source.at().Faultf("an R2RML file needs a PostgreSQL source, but %q is of the kind %s", source.text(), kind))
	}
	read, baseIRI := r2rml.ReadFile, ""
	if isOBDA {
		read = obda.ReadFile
	}
	if !base.isNull() {
		baseIRI = cmp.Or(base.iri(), invalidIRI)
	}
	imported, err := read(path, baseIRI)
	file.checkRead(path, err)
	for _, m := range imported {
		l.unnamed = append(l.unnamed, len(l.config.Mappings))
		l.addMapping(Mapping{
			At: Position{path, m.Line}, BodyAt: Position{path, m.SQLLine},
			Name: m.Name, Source: source.text(), Head: m.Head, SQL: m.SQL,
		})
	}
}

func (l *loader) includeList(v value, path string) {
	if slices.Contains(l.included, path) {
		l.report(v.at().Faultf("%s is included more than once", path))
		return
	}
	l.included = append(l.included, path)
	if text, err := textfile.Read(path); v.checkRead(path, err) {
		l.readMappings(l.parseYAML(text, path, "a file of mappings"))
	}
}
