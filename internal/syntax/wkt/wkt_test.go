package wkt

import "testing"

func TestBounds(t *testing.T) {
	for lexical, want := range map[string]Box{
		"polygon ((1 2, 5.5 2, 5 -3e1, 1.0 2))":                                             {1, -30, 5.5, 2},
		"<" + EPSGNamespace + "4326> GEOMETRYCOLLECTION(POINT(46 11), LINESTRING(1 2,3 4))": {2, 1, 11, 46},
		FromGeoJSON(`{"coordinates": [[1, 2, 9], [3, 4, 9]], "type": "MultiPoint"}`):        {1, 2, 3, 4},
	} {
		l, _ := Parse(lexical)
		if got, ok := l.Bounds(); !ok || got != want {
			t.Errorf("%s: got %v", lexical, got)
		}
	}
}

// FuzzParse checks that what is accepted is accepted again as it is written out.
func FuzzParse(f *testing.F) {
	f.Add("<" + EPSGNamespace + "3857> MULTIPOLYGON Z (((0 0 1, 1 0 1, 1 1 1, 0 0 1)))")
	f.Add(`{"type": "GeometryCollection", "geometries": [{"type": "Point", "coordinates": [1, 2]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, lexical := range []string{text, FromGeoJSON(text)} {
			if l, ok := Parse(lexical); ok {
				if again, ok := Parse(l.CRS.Prefix() + l.Text); l.CRS.SRID >= 1000 && (!ok || again != l) {
					t.Errorf("%q gives %v, and then %v", lexical, l, again)
				}
			}
		}
	})
}
