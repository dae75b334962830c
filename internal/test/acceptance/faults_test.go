package acceptance

import (
	"strings"
	"testing"
)

func TestFaultsPointIntoTheQuery(t *testing.T) {
	t.Parallel()
	c := serve(t, staff(t))
	// Each statement has a caret before the place of its fault.
	for _, each := range []struct{ code, sql string }{
		{"42601", query("SELECT ?x { ?x :born ^} ")},
		{"42601", "SELECT 'é😀', * FROM ris_query('SELECT ?x { ?x :fullName ''é'' ;\n :born ^) }')"},
		{"42601", "SELECT 1; " + query("SELECT ?x { ?x :born ?y } LIMIT ^many")},
		{"42704", query("SELECT ?x { ?x ^nobody:knows ?y }")},
		{"42704", `SELECT * FROM ris_query(E'SELECT ?x {\n\t?x ^nobody:knows ?y }')`},
		{"42883", query("SELECT ?x { ?x :born ?y FILTER(^:isOld(?y)) }")},
		{"0A000", query("SELECT ?x { ?x :fullName ?n FILTER(^REPLACE(?n, '(a?)+b', '')) }")},
	} {
		before, after, _ := strings.Cut(each.sql, "^")
		fault := c.fault(t, before+after)
		if want := len([]rune(before)) + 1; fault.Code != each.code || int(fault.Position) != want {
			t.Errorf("%s\ngave %v at %d; want %s at %d", each.sql, fault, fault.Position, each.code, want)
		}
		if fault.Hint == "" && each.code != "42601" {
			t.Errorf("%v has no hint", fault)
		}
	}
	if fault := c.fault(t, query("ASK {}", by("guess"))); fault.Code != "22023" || !strings.Contains(fault.Hint, "rew-c") {
		t.Errorf("an unknown strategy gave %v, with the hint %q", fault, fault.Hint)
	}
}

func TestUnmappedNamesGiveANotice(t *testing.T) {
	t.Parallel()
	c := serve(t, staff(t))
	for pattern, words := range map[string][]string{
		"?x a :Persn":                 {":Persn", ":Person"},
		"?x :fullname []":             {":fullname", ":fullName"},
		"?x :membrOf+ []":             {":membrOf", ":memberOf"},
		"?x a :Robot":                 {":Robot"},
		"?x a :Person ; :brn [], [] ": {":brn", ":born"},
		"?x a :Team ; :born []":       nil,
	} {
		for range 2 { // the second time from the cache
			c.expect(t, query("SELECT ?x { "+pattern+" }"))
			if len(c.notices) != min(len(words), 1) {
				t.Fatalf("%s gave the notices %+v", pattern, c.notices)
			}
			for _, word := range words {
				if n := c.notices[0]; n.Severity != "NOTICE" || !strings.Contains(n.Message+n.Hint, word) {
					t.Errorf("%s: %+v does not name %s", pattern, n, word)
				}
			}
		}
	}
}
