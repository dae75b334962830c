package check

import "testing"

func TestShortWordsAreNoTyposOfEachOther(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"x:/person/{}", "x:/persons/{}"}: true, {"x:/p/{}", "x:/P/{}"}: true, {"x:/p/{}", "x:/p#{}"}: true,
		{"x:/i/{}", "x:/p/{}"}: false, {"x:/t1/{}", "x:/t2/{}"}: false,
	} {
		if got := isTypo(pair[0], pair[1]); got != want {
			t.Errorf("isTypo(%q, %q) = %t", pair[0], pair[1], got)
		}
	}
}
