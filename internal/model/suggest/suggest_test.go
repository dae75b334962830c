package suggest

import "testing"

func TestOnlyLikelyMistakesAreClose(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"nme", "name"}: true, {"nmae", "name"}: true, {"ID", "id"}: true, {":worksFro", ":worksFor"}: true,
		{"i", "p"}: false, {":at", ":by"}: false, {":qty", ":by"}: false, {"price", "title"}: false,
	} {
		if nearest, isClose := Nearest(pair[0], pair[1:]); nearest != pair[1] || isClose != want {
			t.Errorf("Nearest(%q) = %q, %t; want close to be %t", pair[0], nearest, isClose, want)
		}
	}
}
