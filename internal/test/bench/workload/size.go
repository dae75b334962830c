// Package workload defines what the benchmark runs: data, ontologies, mappings and queries.
//
// The shop is shaped like the Berlin SPARQL Benchmark, as the EDBT 2020 paper uses it. The linked
// sets are shaped like the Wisconsin benchmark, as the ESWC 2018 paper uses it. Everything here is
// text that follows from a Size; the package does no I/O.
package workload

import (
	"embed"
	"fmt"
	"strings"
	"text/template"
)

// Namespace begins every IRI of the workload.
const Namespace = "http://example.org/shop/"

// Size fixes the data and the mappings.
type Size struct {
	Name      string
	Seed      int
	Products  int
	Features  int
	Branching []int // of the tree of product types, from the root down
	Mappings  int
	Linked    int // rows in each linked set
}

// Sizes lists the paper's two sizes after one that is only good for comparing answers.
var Sizes = []Size{
	{Name: "tiny", Products: 300, Features: 100, Branching: []int{2, 2, 2}, Mappings: 37, Linked: 2_000},
	{Name: "small", Products: 2_785, Features: 4_745, Branching: []int{6, 8, 2}, Mappings: 307, Linked: 20_000},
	{Name: "large", Products: 145_000, Features: 47_884, Branching: []int{10, 8, 8, 2}, Mappings: 3_863, Linked: 500_000},
}

// Named returns the size of a name, with a seed for its data.
func Named(name string, seed int) (Size, error) {
	for _, s := range Sizes {
		if s.Name == name {
			s.Seed = seed
			return s, nil
		}
	}
	return Size{}, fmt.Errorf("no size is called %q: choose tiny, small or large", name)
}

// Tenfold returns a size for the same tables with ten times the product types, and as near
// ten times the mappings as two for each type allow.
func (s Size) Tenfold() Size {
	s.Branching = append([]int{10 * s.Branching[0]}, s.Branching[1:]...)
	s.Mappings = min(10*s.Mappings, len(fixedMappings)+2*len(s.Types()))
	return s
}

// A ProductType is numbered in depth-first order, so that its descendants are the range up to Last.
type ProductType struct {
	Nr, Last, Parent, Depth int
}

// Types lists the product types by number. The first is the root.
func (s Size) Types() []ProductType {
	var types []ProductType
	var grow func(parent, depth int)
	grow = func(parent, depth int) {
		nr := len(types) + 1
		types = append(types, ProductType{Nr: nr, Parent: parent, Depth: depth})
		if depth < len(s.Branching) {
			for range s.Branching[depth] {
				grow(nr, depth+1)
			}
		}
		types[nr-1].Last = len(types)
	}
	grow(0, 0)
	return types
}

// above returns the type some levels above the last leaf, or the root.
func (s Size) above(levels int) ProductType {
	types := s.Types()
	t := types[len(types)-1]
	for ; levels > 0 && t.Parent != 0; levels-- {
		t = types[t.Parent-1]
	}
	return t
}

//go:embed text
var texts embed.FS

// expand runs the template in a file of the folder text. These are part of the program, so a fault panics.
func (s Size) expand(file string, data any) string {
	t := template.Must(template.New(file).Funcs(template.FuncMap{
		"list": func(items ...any) []any { return items },
		"div":  func(a, b int) int { return a / b },
		// pick is SQL for a number from 0 to n-1 that follows from the seed, a stream and a key.
		"pick": func(stream int, key string, n any) string {
			return fmt.Sprintf("((hashint8extended(%s, %d) & 2147483647) %% %v)::int", key, s.Seed*1000+stream, n)
		},
		"iri":   func(kind, key string) string { return fmt.Sprintf("'%s%s' || %s", Namespace, kind, key) },
		"ns":    func() string { return Namespace },
		"class": func(levels int) string { return fmt.Sprint(":ProductType", s.above(levels).Nr) },
		"above": s.above,
		// typed is SQL for "the product with this key is an instance of class(levels)".
		"typed": func(key string, levels int) string {
			t := s.above(levels)
			test := fmt.Sprintf("BETWEEN %d AND %d", t.Nr, t.Last)
			if t.Nr == t.Last {
				test = fmt.Sprint("= ", t.Nr)
			}
			return fmt.Sprintf("%s IN (SELECT product FROM product_type_product WHERE type %s)", key, test)
		},
	}).ParseFS(texts, "text/"+file))
	var out strings.Builder
	if err := t.Execute(&out, data); err != nil {
		panic(err)
	}
	return out.String()
}

// Script returns the statements that create and fill the tables.
func (s Size) Script() []string {
	return strings.Split(strings.TrimSuffix(s.expand("data.sql", s), ";\n"), ";\n")
}

// Ontology returns the shop's ontology in Turtle.
func (s Size) Ontology() string { return s.expand("ontology.ttl", s) }

// Offers returns how many offers there are.
func (s Size) Offers() int { return 20 * s.Products }
