package config

import (
	"github.com/risgw/risgw/internal/syntax/lens"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// readLenses reads the lens and constraint files of an entry. It returns nil if there are none.
func (l *loader) readLenses(f mappingFile) *lens.Schema {
	if f.lenses.isNull() && f.constraints.isNull() {
		return nil
	}
	if kind := l.kindOf(f.source); kind != "" && kind != PostgreSQL {
		l.report(f.source.at().Faultf("lenses and constraint files need a PostgreSQL source, but %q is of the kind %s", f.source.text(), kind))
	}
	schema := &lens.Schema{}
	eachText := func(v value, read func(text, path string) error) {
		for _, item := range v.items() {
			if path := item.path(); path != "" {
				text, err := textfile.Read(path)
				if err == nil {
					err = read(text, path)
				}
				item.checkRead(path, err)
			}
		}
	}
	eachText(f.lenses, schema.AddLenses)
	eachText(f.constraints, func(text, _ string) error { return schema.AddConstraints(text) })
	return schema
}
