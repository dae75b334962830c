package bootstrap

import (
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

var geometries = strings.Fields("Point MultiPoint LineString MultiLineString Polygon MultiPolygon")

// coordinates returns that field of a sub-document that is a GeoJSON geometry, or nil.
func (f *field) coordinates() *field {
	kind, coordinates := f.byName["type"], f.byName["coordinates"]
	if kind == nil || coordinates == nil || len(kind.values) == 0 || !subset(kind.values, geometries) || !coordinates.only(arrayKind) {
		return nil
	}
	return coordinates
}

// describeCoordinates keeps their order, which several values of one property would lose.
func (l *level) describeCoordinates(geometry *field, path string, prefix words) {
	add := func(name, path string, t schema.Type) {
		placeholder := l.column(prefix.plus(name), path, t)
		l.describeValue(&l.head, l.entity, attribute{prefix.plus(name), placeholder, "{" + placeholder + "}", use{place: l.collection.name + "." + path}, nil})
	}
	if !slices.Equal(geometry.byName["type"].values, []string{"Point"}) {
		add("coordinates", path+".coordinates", schema.JSON)
		return
	}
	axes := []string{"longitude", "latitude", "altitude"}
	for i, axis := range axes[:min(max(geometry.coordinates().longest, 2), len(axes))] {
		add(axis, path+".coordinates."+strconv.Itoa(i), schema.Float)
	}
}
