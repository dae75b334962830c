package mongo

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/syntax/wkt"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A region holds every point that can meet a spatial condition, and some more.
type region struct {
	box wkt.Box
	// arc is the radius, in degrees, of a circle on the globe around the middle of the box that holds them too.
	arc float64
}

// margin is in degrees, and covers what is lost in rounding.
const margin = 1e-6

// spatialFilter drops the documents whose point lies outside the region of a condition. It is nil
// if there is no such region. Whatever is no plain point is kept, and the site tests all that arrives.
func (r reading) spatialFilter(cond plan.Expr) bson.D {
	pair, _ := plan.Meeting(cond)
	metres := 0.0
	if distance, most, isNear := plan.Near(cond); isNear {
		pair, metres = distance.Args[:2], constantNumber(most)*constantNumber(distance.Args[2])
	}
	for i, geometry := range pair {
		if within, ok := regionAround(pair[1-i], metres); ok {
			return r.pointFilter(geometry, within)
		}
	}
	return nil
}

// constantNumber is NaN for what is no constant.
func constantNumber(e plan.Expr) float64 {
	c, _ := e.(plan.Const)
	f, err := strconv.ParseFloat(c.Value, 64)
	if err != nil {
		return math.NaN()
	}
	return f
}

// regionAround returns the region within some metres of a constant geometry, unless that reaches a pole or the date line.
func regionAround(e plan.Expr, metres float64) (region, bool) {
	if call, name, ok := plan.SpatialOf(e); ok && name == "metricBuffer" {
		e, metres = call.Args[0], metres+math.Abs(constantNumber(call.Args[1]))*1.02 // A buffer is not made on the sphere.
	}
	c, _ := e.(plan.Const)
	l, _ := wkt.Parse(c.Value)
	b, ok := l.Bounds()
	isPoint := b.MinX == b.MaxX && b.MinY == b.MaxY
	if !ok || l.CRS.SRID != wkt.CRS84.SRID || metres != 0 && !isPoint {
		return region{}, false
	}
	north := max(metres, 0)/plan.MetresInDegree*1.001 + margin
	east := north / math.Cos(min(max(-b.MinY, b.MaxY)+north, 90)*math.Pi/180)
	wide := wkt.Box{MinX: b.MinX - east, MinY: b.MinY - north, MaxX: b.MaxX + east, MaxY: b.MaxY + north}
	// No way on the globe is longer than it is on a flat map of degrees.
	arc := math.Hypot(b.MaxX-b.MinX, b.MaxY-b.MinY)/2 + north
	return region{wide, arc}, wide.MinX >= -180 && wide.MaxX <= 180 && wide.MinY > -90 && wide.MaxY < 90 && arc < 90
}

// pointFilter knows a GeoJSON field, and the template "POINT({x} {y})".
func (r reading) pointFilter(geometry plan.Expr, within region) bson.D {
	b := within.box
	if call, name, ok := plan.SpatialOf(geometry); ok && name == plan.FromGeoJSON {
		p := r.pathWritten(call.Args[0])
		if p == nil || len(p.plain()) < len(p) {
			return nil
		}
		circle := bson.A{bson.A{(b.MinX + b.MaxX) / 2, (b.MinY + b.MaxY) / 2}, within.arc * math.Pi / 180}
		return combine("$or", []bson.D{
			doc(p.String(), doc("$geoWithin", doc("$centerSphere", circle))), doc(p.String()+".type", doc("$ne", "Point")),
		})
	}
	x, y := r.coordinatePaths(geometry)
	if x == nil || y == nil {
		return nil
	}
	noNumber := func(p path) bson.D { return doc(p.String(), doc("$not", doc("$type", "number"))) }
	between := func(p path, least, most float64) bson.D {
		return combine("$or", []bson.D{doc(p.String(), around(least, most)), noNumber(p)})
	}
	switch pair := x[:len(x)-1]; {
	case len(x.plain()) == len(x) && len(y.plain()) == len(y):
		return both(between(x, b.MinX, b.MaxX), between(y, b.MinY, b.MaxY))
	case len(pair.plain()) == len(pair) && x.String() == pair.String()+".0" && y.String() == pair.String()+".1":
		box := bson.A{bson.A{b.MinX, b.MinY}, bson.A{b.MaxX, b.MaxY}}
		return combine("$or", []bson.D{
			doc(pair.String(), doc("$geoWithin", doc("$box", box))), doc(pair.String(), doc("$not", doc("$type", "array"))), noNumber(x), noNumber(y),
		})
	}
	return nil
}

// coordinatePaths returns the fields of a point in CRS84 that is written from two columns, or nil.
func (r reading) coordinatePaths(geometry plan.Expr) (x, y path) {
	call, ok := plan.As(geometry, plan.OpConcat)
	if !ok || len(call.Args) != 5 || call.Args[2] != plan.Text(" ") || call.Args[4] != plan.Text(")") {
		return nil, nil
	}
	start, _ := call.Args[0].(plan.Const)
	crs, rest, isKnown := wkt.CutCRS(start.Value)
	if !isKnown || crs != wkt.CRS84 || !strings.EqualFold(strings.ReplaceAll(rest, " ", ""), "POINT(") {
		return nil, nil
	}
	return r.pathWritten(call.Args[1]), r.pathWritten(call.Args[3])
}

// pathWritten returns the path of the column whose text an expression is, unless that is below an unwound array. Otherwise it is nil.
func (r reading) pathWritten(text plan.Expr) path {
	if call, ok := text.(*plan.Call); ok && call.Flags&plan.Injective != 0 {
		text = call.Args[0]
	}
	col, _ := text.(*plan.Col)
	column := slices.Index(r.scan.Cols, col)
	if column < 0 || !r.isSingle(r.fields[column].path.plain()) {
		return nil
	}
	return r.fields[column].path
}
