package prepare

import "testing"

func TestLargeQueriesPushOutOnlyEachOther(t *testing.T) {
	c := newCache[int, string]()
	c.add(0, "small", &compiled{})
	for key := 1; key <= mostLargeCached+1; key++ {
		c.add(key, "large", &compiled{isLarge: true})
	}
	for key, want := range map[int]string{0: "small", 1: "", 2: "large", mostLargeCached + 1: "large"} {
		if got, _ := c.get(key); got != want {
			t.Errorf("key %d holds %q, want %q", key, got, want)
		}
	}
}
