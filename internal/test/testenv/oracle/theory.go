package oracle

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// Features says what a Theory has beyond RDFS.
type Features struct {
	OWL, Values, Rules, Aliases, SameAs, Graphs bool
}

// Theory is a system with rules, axioms of OWL 2 QL, canonical IRIs, links and named graphs.
type Theory struct {
	*System
	Features
	// UserRules are written "body => head". A test may drop them.
	UserRules []string

	meaning      []string // of the axioms, as rules
	universal    []string // the rules that apply to every individual
	valueClasses []valueClass
	graphs       map[string]rdf.Term // by the names of mappings
	expressions  int
}

var (
	isCanonicalIRIOf = rdf.IRI("https://w3id.org/obda/vocabulary#isCanonicalIRIOf")
	sameAs           = rdf.IRI(rdf.OWL + "sameAs")
)

// Theory draws a theory.
func (g *Generator) Theory(features Features) *Theory {
	t := &Theory{System: g.System(), Features: features, graphs: map[string]rdf.Term{}}
	t.Ontology = t.Ontology[:min(len(t.Ontology), 4)]
	if features.OWL {
		for range 1 + g.IntN(2) {
			g.existentialAxiom(t)
		}
		for range g.IntN(4) {
			g.axiom(t)
		}
	}
	if features.Values {
		g.valueAxioms(t)
	}
	if features.OWL || features.Rules {
		// Every class has an instance, for axioms and rules to apply to.
		for i := range Classes {
			t.Facts = append(t.Facts, rdf.Quad{S: g.Individual(), P: rdf.Type, O: rdf.IRI(fmt.Sprint(Namespace, "C", i))})
		}
	}
	for i := g.IntN(3); features.Rules && i >= 0; i-- {
		t.UserRules = append(t.UserRules, g.rule())
	}
	if features.Aliases {
		g.aliases(t)
	}
	if features.SameAs {
		g.links(t)
	}
	for _, m := range t.Mappings {
		if features.Graphs && g.chance(70) {
			t.graphs[m.Name] = rdf.IRI(fmt.Sprint(Namespace, "g", g.IntN(2)))
		}
	}
	return t
}

func (t *Theory) state(format string, args ...any) {
	for _, triple := range parseTriples(fmt.Sprintf(format, args...)) {
		t.Ontology = append(t.Ontology, rdf.Quad{S: triple.S.Term, P: triple.P.Term, O: triple.O.Term})
	}
}

func (t *Theory) means(format string, args ...any) {
	t.meaning = append(t.meaning, fmt.Sprintf(format, args...))
}

func (t *Theory) expression() string {
	t.expressions++
	return fmt.Sprint("_:expression", t.expressions)
}

// role returns a property or its inverse.
func (g *Generator) role(t *Theory) string {
	if g.chance(70) {
		return g.Property().String()
	}
	inverse := t.expression()
	t.state("%s owl:inverseOf %s", inverse, g.Property())
	return inverse
}

// some returns a restriction, and what it means as a superclass and as a subclass.
func (t *Theory) some(role, filler string, above, below bool) string {
	class := t.expression()
	t.state("%s a owl:Restriction . %[1]s owl:onProperty %s . %[1]s owl:someValuesFrom %[3]s", class, role, filler)
	switch {
	case !above:
	case filler == "owl:Thing":
		t.means("?x a %s => ?x %s ?z", class, role)
	case filler == "xsd:string":
		t.means("?x a %s => ?x %s ?literal", class, role)
	default:
		t.means("?x a %s => ?x %s ?z . ?z a %s", class, role, filler)
	}
	if below {
		t.means("%s owl:onProperty ?p => ?p rdfs:domain %[1]s", class)
	}
	return class
}

func (t *Theory) both(a, b string) string {
	class, first, second := t.expression(), t.expression(), t.expression()
	t.state("%s owl:intersectionOf %s . %[2]s rdf:first %[3]s . %[2]s rdf:rest %[4]s . %[4]s rdf:first %[5]s . %[4]s rdf:rest rdf:nil", class, first, a, second, b)
	t.means("%s owl:intersectionOf ?list => %[1]s rdfs:subClassOf %s . %[1]s rdfs:subClassOf %[3]s", class, a, b)
	return class
}

func (g *Generator) existentialAxiom(t *Theory) {
	class := g.Class().String()
	some := func(filler string) string { return t.some(g.role(t), filler, true, false) }
	switch g.IntN(10) {
	case 0:
		t.state("%s owl:equivalentClass %s", class, t.some(g.role(t), "owl:Thing", true, true))
	case 1:
		t.state("%s rdfs:subClassOf %s", class, t.some(g.Property().String(), "xsd:string", true, false))
	case 2:
		t.state("%s %s %s", g.Property(), pick(g, rdf.Domain, rdf.Range), some(g.Class().String()))
	case 3:
		t.state("%s rdfs:subClassOf %s", class, t.both(g.Class().String(), some(g.Class().String())))
	case 4:
		t.state("%s rdfs:subClassOf %s", t.some(g.role(t), "owl:Thing", false, true), some(class))
	case 5:
		t.state("%s rdfs:subClassOf %s", class, some(class))
	default:
		t.state("%s rdfs:subClassOf %s", class, some(pick(g, "owl:Thing", g.Class().String(), g.Class().String())))
	}
}

func (g *Generator) axiom(t *Theory) {
	switch g.IntN(9) {
	case 0:
		t.state("%s owl:equivalentClass %s", g.Class(), g.Class())
	case 1:
		t.state("%s %s %s", g.Property(), pick(g, "owl:equivalentProperty", "rdfs:subPropertyOf"), g.role(t))
	case 2, 3:
		t.state("%s owl:inverseOf %s", g.Property(), g.Property())
	case 4:
		t.state("%s a owl:SymmetricProperty", g.Property())
	case 5:
		t.state("%s rdfs:subClassOf %s", g.Class(), t.both(g.Class().String(), g.Class().String()))
	case 6:
		t.state("%s rdfs:subClassOf %s", t.some(g.role(t), "owl:Thing", false, true), g.Class())
	case 7:
		class := g.Class()
		t.state("owl:Thing rdfs:subClassOf %s", class)
		t.ofEveryIndividual("? a " + class.String())
	default:
		role := g.role(t)
		t.state("%s a owl:ReflexiveProperty", role)
		t.ofEveryIndividual("? " + role + " ?")
	}
}

// ofEveryIndividual takes a triple with ? for the individual.
func (t *Theory) ofEveryIndividual(triple string) {
	x, y := strings.ReplaceAll(triple, "?", "?x"), strings.ReplaceAll(triple, "?", "?y")
	for i := range Properties {
		t.universal = append(t.universal, fmt.Sprintf("?x :p%d ?y => %s . %s", i, x, y))
	}
	for i := range Classes {
		t.universal = append(t.universal, fmt.Sprintf("?x a :C%d => %s", i, x))
	}
	t.universal = append(t.universal, fmt.Sprintf("?x owl:sameAs ?y => %s . %s", x, y))
}

func (g *Generator) rule() string {
	if g.chance(12) {
		return pick(g,
			"?p rdfs:domain ?c . ?p rdfs:range ?d => ?c rdfs:subClassOf ?d",
			"?p rdfs:subPropertyOf ?q . ?p rdfs:range ?c => ?q rdfs:range ?c",
			fmt.Sprintf("?c rdfs:subClassOf %s => %s rdfs:domain ?c", g.Class(), g.Property()))
	}
	class, property, nodes := g.Class().String(), g.Property().String(), []string{"?x", "?x", "?z", "?z"}
	var body string
	switch g.IntN(7) {
	case 0, 1:
		body = "?x a " + g.Class().String()
	case 2:
		body, class = "?c rdfs:subClassOf ?d . ?x a ?d", "?c"
	case 3:
		body, property, nodes = "?p rdfs:subPropertyOf ?q . ?x ?q ?y", "?p", append(nodes, "?y", "?y")
	default:
		body, nodes = "?x "+g.Property().String()+" ?y", append(nodes, "?y", "?y")
	}
	if g.chance(30) {
		nodes = append(nodes, pick(g, "?w", g.Individual().String()))
	}
	var head []string
	for range 1 + g.IntN(2) {
		link := pick(g, property, g.Property().String()) + " " + pick(g, append(nodes, `"1"`)...)
		head = append(head, pick(g, nodes...)+" "+pick(g, link, link, "a "+class))
	}
	return body + " => " + strings.Join(head, " . ")
}

// aliases adds a table that gives some IRIs of the form e/… and f/… a canonical one, which may be an alias in turn.
func (g *Generator) aliases(t *Theory) {
	table := &Table{Source: pick(g, First, Second, Second, Documents), Name: fmt.Sprintf("t%d_aliases", g.seed)}
	table.Columns = []Column{{Name: "id", NotNull: true}, {Name: "a", Text: g.chance(50)}, {Name: "b"}}
	as, bs := []string{"1", "2", "3", "12", "11"}, []string{"1", "2", "3", "12", "-2"}
	if table.Columns[1].Text {
		as[4] = pick(g, "a b", "01", "x1")
	}
	for _, i := range g.Perm(len(as))[:1+g.IntN(4)] {
		row := Row{"id": strconv.Itoa(1 + g.IntN(3)), "a": as[i], "b": bs[i]}
		delete(row, pick(g, "a", "b", "b", ""))
		table.Rows = append(table.Rows, row)
	}
	canonical := Term("<" + Namespace + pick(g, "c", "c", "e") + "/{id}>")
	m := &Mapping{Name: "aliases", Table: table, Head: [][3]Term{{canonical, constant(isCanonicalIRIOf), "<" + Namespace + "e/{a}>"}}}
	if g.chance(60) {
		m.Head = append(m.Head, [3]Term{canonical, constant(isCanonicalIRIOf), "<" + Namespace + "f/{b}>"})
	}
	t.Tables, t.Mappings = append(t.Tables, table), append(t.Mappings, m)
	if g.chance(40) {
		t.Facts = append(t.Facts, rdf.Quad{S: rdf.IRI(Namespace + pick(g, "c/1", "e/3", "best")), P: isCanonicalIRIOf, O: rdf.IRI(Namespace + "alone")})
	}
}

func (g *Generator) links(t *Theory) {
	for i := g.IntN(2); i > 0; i-- {
		t.Facts = append(t.Facts, rdf.Quad{S: g.Individual(), P: sameAs, O: g.Individual()})
	}
	m := &Mapping{Name: "links", Table: t.Tables[0], Test: "k", Value: g.IntN(Properties)}
	m.Head = [][3]Term{{"<" + Namespace + "e/{id}>", constant(sameAs), Term("<" + Namespace + pick(g, "e/{a}", "f/{a}", "f/{id}") + ">")}}
	t.Mappings = append(t.Mappings, m)
}

var headLine = regexp.MustCompile(`(?s)\{name: (\w+),.*?\n +head: "[^\n]*"\}`)

// Files is System.Files with the rest of the theory.
func (t *Theory) Files(urls map[string]string) map[string]string {
	files := t.System.Files(urls)
	config := headLine.ReplaceAllStringFunc(files["risgw.yaml"], func(entry string) string {
		graph, isNamed := t.graphs[headLine.FindStringSubmatch(entry)[1]]
		if !isNamed {
			return entry
		}
		return strings.TrimSuffix(strings.Replace(entry, `head: "`, `head: "GRAPH `+graph.String()+" { ", 1), `"}`) + ` }"}`
	})
	config += fmt.Sprintf("same_as: %t\nrules: [\n", t.SameAs)
	for _, r := range t.UserRules {
		config += fmt.Sprintf("  %q,\n", "{ "+strings.Replace(r, "=>", "} => {", 1)+" }")
	}
	files["risgw.yaml"] = config + "  ]\n"
	return files
}

// String writes all that is needed to reproduce the theory.
func (t *Theory) String() string {
	return strings.ReplaceAll(fmt.Sprintf("%s# rules\n%s\n# graphs %v", t.System, strings.Join(t.UserRules, "\n"), t.graphs), Namespace, ":")
}
