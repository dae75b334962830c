package sqlsource

import "testing"

func FuzzOutline(f *testing.F) {
	f.Add("SELECT a.`b` c, * FROM d.e AS f WHERE g = 'h' -- i")
	f.Fuzz(func(t *testing.T, query string) {
		if o, ok := OutlineOf(query, "`"); ok && (o.Table == "" || len(o.items) == 0) {
			t.Errorf("%q gave %+v", query, o)
		}
	})
}
