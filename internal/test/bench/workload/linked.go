package workload

import (
	"fmt"
	"strings"
)

// Linking is a way to integrate sets of rows of which 60% stand for the same entities.
type Linking struct {
	Sets   int  // 2 or 3
	SameAs bool // or else the first set has the canonical IRIs
}

// Others lists the sets after the first.
func (l Linking) Others() []int { return []int{2, 3}[:l.Sets-1] }

// Config returns the risgw.yaml of the linked sets.
func (l Linking) Config(url string) string {
	link := "<https://w3id.org/obda/vocabulary#isCanonicalIRIOf>"
	if l.SameAs {
		link = "owl:sameAs"
	}
	var entries []object
	add := func(n int, name, sql string, head []string) {
		number := strings.NewReplacer("#N", fmt.Sprint(n))
		for i := range head {
			head[i] = number.Replace(head[i])
		}
		entries = append(entries, mapping{number.Replace(name), number.Replace(sql), head}.entry("sets"))
	}
	for n := 1; n <= l.Sets; n++ {
		add(n, "set#N", "SELECT id, amount, note, next FROM set#N",
			describe(":set#N/{id}", ":amount#N {amount}", ":note#N {note}", ":next#N :set#N/{next}"))
	}
	for _, n := range l.Others() {
		add(n, "link#N", "SELECT id1, id#N FROM link#N", describe(":set1/{id1}", link+" :set#N/{id#N}"))
	}
	return config(object{"sources": object{"sets": url}, "same_as": l.SameAs, "mappings": entries})
}

// Names is a subquery with a row for each IRI under which an answer shows a row of the first or second set.
func (l Linking) Names(set int, id string) string {
	iri := func(set int, id string) string { return fmt.Sprintf("'%sset%d/' || %s", Namespace, set, id) }
	first := fmt.Sprintf("SELECT %s FROM link2 WHERE id2 = %s", iri(1, "id1"), id)
	names := []string{"SELECT " + iri(set, id)}
	switch {
	case set == 2 && !l.SameAs:
		names[0] = fmt.Sprintf("SELECT coalesce((%s), %s)", first, iri(2, id))
	case set == 2:
		names = append(names, first)
		if l.Sets == 3 {
			names = append(names, fmt.Sprintf("SELECT %s FROM link2 JOIN link3 USING (id1) WHERE id2 = %s", iri(3, "id3"), id))
		}
	case l.SameAs:
		for _, n := range l.Others() {
			names = append(names, fmt.Sprintf("SELECT %s FROM link%d WHERE id1 = %s", iri(n, fmt.Sprint("id", n)), n, id))
		}
	}
	return "LATERAL (" + strings.Join(names, " UNION ALL ") + ")"
}

// LinkedQueries returns queries over the linked sets. Only their SQL depends on l.SameAs.
func (s Size) LinkedQueries(l Linking) []Query {
	return s.queries("linked.yaml", struct {
		Linking
		Limit int
	}{l, max(20, s.Linked/1000)})
}
