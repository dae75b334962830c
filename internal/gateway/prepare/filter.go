package prepare

import (
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql"
	"github.com/risgw/risgw/sql"
)

// filtersOn leaves out the filters that do not suit their column's type.
func filtersOn(columns []schema.Column, filters []sql.Filter) []sparql2sql.Filter {
	var usable []sparql2sql.Filter
	for _, f := range filters {
		converted := sparql2sql.Filter{Column: f.Column, Op: string(f.Op)}
		for _, constant := range f.Values {
			if value, ok := constant.As(columns[f.Column].Type); ok {
				converted.Values = append(converted.Values, value)
			}
		}
		if len(converted.Values) == len(f.Values) {
			usable = append(usable, converted)
		}
	}
	return usable
}
