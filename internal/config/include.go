package config

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/textfile"
)

// readMappingFile reads an entry of "mappings" that names a file.
func (l *loader) readMappingFile(v value) {
	var file, source, base value
	v.key = "an entry that names a file of mappings"
	v.decode(keys{"file": keep(&file), "source": keep(&source), "base": keep(&base)})
	if file.isNull() {
		l.report(v.at().Faultf(`"file" is empty`))
		return
	}
	path := file.path()
	switch extension := strings.ToLower(filepath.Ext(path)); {
	case path == "":
	case extension == ".yaml" || extension == ".yml" || extension == ".json":
		for _, other := range []value{source, base} {
			if !other.isNull() {
				l.report(other.at().Faultf("%s applies only to R2RML and .obda files", other.key))
			}
		}
		l.includeList(file, path)
	default:
		l.report(file.at().Faultf("R2RML and .obda files are not supported"))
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
