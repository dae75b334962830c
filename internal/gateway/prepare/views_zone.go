package prepare

import (
	"slices"
	"strings"

	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sql"
)

// A copy is computed in UTC. This file keeps it from the readers for whom the view may have other rows.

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

// inZone returns the requests of a reader in a time zone.
func (s *System) inZone(requests []Request, zone string) []Request {
	for i, r := range requests {
		v := s.views[r.Table]
		if r.Schema == "public" && v != nil && v.stored != nil && v.readsZone && !slices.Contains(namesOfUTC, strings.ToLower(zone)) {
			requests = slices.Clone(requests)
			requests[i].isLive = true
		}
	}
	return requests
}
