package prepare

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sql"
)

// A copy is computed in UTC, with the usual styles of text. This file keeps it from the readers for whom the view may have other rows.

var namesOfUTC = []string{"", "utc", "etc/utc", "gmt", "etc/gmt", "uct", "etc/uct", "universal", "etc/universal", "zulu", "etc/zulu"}

// ViewReadsZone reports whether the rows of a view may depend on its reader's TimeZone.
func (s *System) ViewReadsZone(name string) bool { return s.views[name].readsZone }

// mayReadZone takes a view's statement and the columns of its relations.
func (v *view) mayReadZone(st *sql.Statement, inputs []engine.Column) bool {
	columns := make([]schema.Column, len(inputs))
	for i, input := range inputs {
		columns[i] = schema.Column{Name: input.Name, Type: input.Type}
		if strings.Contains(input.SQLType, "with time zone") || strings.HasPrefix(input.SQLType, "tstz") {
			columns[i].Type = schema.TimestampTZ
		}
	}
	isZoned := func(r Request) bool { return r.Schema == "public" && v.system.ViewReadsZone(r.Table) }
	return slices.ContainsFunc(v.reads, isZoned) || st.MayReadZone(columns)
}

var usualStyles = map[string]string{"DateStyle": "ISO", "IntervalStyle": "postgres", "bytea_output": "hex"}

// HasOwnStyles reports whether the Settings of a Statement give some value another text than a copy was made with.
func HasOwnStyles(settings map[string]string) bool {
	for name, usual := range usualStyles {
		if style, _, _ := strings.Cut(settings[name], ","); style != "" && style != usual {
			return true
		}
	}
	return false
}

// underSettings returns the requests of a reader with some settings.
func (s *System) underSettings(requests []Request, run sql.Execution) []Request {
	isInUTC := slices.Contains(namesOfUTC, strings.ToLower(run.TimeZone))
	for i, r := range requests {
		v := s.views[r.Table]
		if r.Schema != "public" || v == nil || v.stored == nil {
			continue
		}
		if v.readsZone && !isInUTC || v.SQL != "" && run.HasOwnStyles {
			requests = slices.Clone(requests)
			requests[i].isLive = true
		}
	}
	return requests
}
