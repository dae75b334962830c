package config

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/syntax/lens"
	"github.com/risgw/risgw/internal/syntax/obda"
	"github.com/risgw/risgw/internal/syntax/r2rml"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// mappingFile is an entry of "mappings" that names files.
type mappingFile struct {
	file, source, base, spelling, lenses, constraints value
}

// readMappingFile reads an entry of "mappings" that names a file, a folder or a pattern.
func (l *loader) readMappingFile(v value) {
	var f mappingFile
	v.key = "an entry that names a file of mappings"
	v.decode(keys{
		"file": keep(&f.file), "source": keep(&f.source), "base": keep(&f.base),
		"spelling": keep(&f.spelling), "lenses": keep(&f.lenses), "constraints": keep(&f.constraints),
	})
	if f.file.isNull() {
		l.report(v.at().Faultf(`"file" is empty`))
		return
	}
	extensions := []string{".obda", ".ttl", ".r2rml"}
	if f.source.isNull() {
		extensions = listExtensions
	}
	lenses := l.readLenses(f)
	for _, path := range f.file.paths(extensions) {
		switch {
		case slices.Contains(listExtensions, strings.ToLower(filepath.Ext(path))):
			for _, other := range []value{f.source, f.base, f.spelling, f.lenses, f.constraints} {
				if !other.isNull() {
					l.report(other.at().Faultf("%s applies only to R2RML and .obda files", other.key))
				}
			}
			l.includeList(f.file, path)
		case f.source.isNull():
			l.report(v.at().Faultf(`an R2RML or .obda file needs a "source"`).WithHint("Write {file: PATH, source: NAME}."))
		default:
			l.importFile(f, path, lenses)
		}
	}
}

// listExtensions are those of a file with a list of mappings.
var listExtensions = []string{".yaml", ".yml", ".json"}

// importFile reads mappings in another system's format.
func (l *loader) importFile(f mappingFile, path string, lenses *lens.Schema) {
	file, source, base := f.file, f.source, f.base
	isOBDA := strings.EqualFold(filepath.Ext(path), ".obda")
	switch kind := l.kindOf(source); {
	case kind == "" || kind == PostgreSQL || (kind == MySQL || kind == SQLite) && isOBDA:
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
	isSourceSpelling := !f.spelling.isNull() && f.spelling.isSourceSpelling()
	imported, err := read(path, baseIRI)
	file.checkRead(path, err)
	for _, m := range imported {
		l.unnamed = append(l.unnamed, len(l.config.Mappings))
		l.addMapping(Mapping{
			At: Position{path, m.Line}, BodyAt: Position{path, m.SQLLine},
			Name: m.Name, Source: source.text(), Head: m.Head, SQL: m.SQL, Lenses: lenses, SourceSpelling: isSourceSpelling,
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
