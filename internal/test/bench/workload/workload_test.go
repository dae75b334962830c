package workload

import "testing"

func TestSizesAreThePapers(t *testing.T) {
	for name, want := range map[string][2]int{"small": {151, 307}, "large": {2011, 3863}} {
		s, err := Named(name, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got := [2]int{len(s.Types()), len(s.mappings())}; got != want {
			t.Errorf("%s has %v types and mappings, want %v", name, got, want)
		}
		if got := len(s.Tenfold().mappings()); got != s.Tenfold().Mappings || got < 98*want[1]/10 {
			t.Errorf("%s, tenfold, has %d mappings", name, got)
		}
	}
}
