package oracle

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/risgw/risgw/internal/model/rdf"
)

// The vocabulary is :C0 to :C4 and :p0 to :p3. It is small so that everything meets everything.
const (
	Classes    = 5
	Properties = 4
)

// Generator draws systems and queries. The same seed gives the same ones.
type Generator struct {
	*rand.Rand
	seed uint64
}

// NewGenerator returns a generator whose tables have the seed in their names, so that systems can share databases.
func NewGenerator(seed uint64) *Generator {
	return &Generator{rand.New(rand.NewPCG(seed, 0)), seed} //nolint:gosec // Tests must repeat.
}

func pick[T any](g *Generator, items ...T) T { return items[g.IntN(len(items))] }

func (g *Generator) chance(percent int) bool { return g.IntN(100) < percent }

// Class returns one of the classes.
func (g *Generator) Class() rdf.Term { return rdf.IRI(fmt.Sprint(Namespace, "C", g.IntN(Classes))) }

// Property returns one of the properties.
func (g *Generator) Property() rdf.Term {
	return rdf.IRI(fmt.Sprint(Namespace, "p", g.IntN(Properties)))
}

// Individual returns an IRI that templates are likely to build too.
func (g *Generator) Individual() rdf.Term {
	return rdf.IRI(Namespace + pick(g, "e/1", "e/2", "e/3", "e/01", "e/12", "e/a%20b", "e/x1", "f/1", "f/1/2", "alone"))
}

func (g *Generator) literal() rdf.Term {
	return pick(g, rdf.String("1"), rdf.String("a b"), rdf.Literal("1", rdf.XSDInteger), rdf.Literal("2", rdf.XSDInteger), rdf.LangLiteral("1", "en"))
}

// System draws a system.
func (g *Generator) System() *System {
	s := &System{}
	sources := pick(g, []string{First}, []string{First}, []string{First, Second}, []string{First, Documents}, []string{First, Second, Documents})
	for range 1 + g.IntN(3) {
		s.Tables = append(s.Tables, g.table(pick(g, sources...), s.Tables))
	}
	for range 2 + g.IntN(4) {
		s.Mappings = append(s.Mappings, g.family(s)...)
	}
	for range g.IntN(8) {
		s.Ontology = append(s.Ontology, pick(g,
			rdf.Quad{S: g.Class(), P: rdf.SubClassOf, O: g.Class()},
			rdf.Quad{S: g.Property(), P: rdf.SubPropertyOf, O: g.Property()},
			rdf.Quad{S: g.Property(), P: pick(g, rdf.Domain, rdf.Range), O: g.Class()}))
	}
	for range g.IntN(3) * 2 {
		node := func() rdf.Term { return pick(g, g.Individual(), g.Individual(), rdf.Blank("fact")) }
		s.Facts = append(s.Facts, pick(g,
			rdf.Quad{S: node(), P: rdf.Type, O: g.Class()},
			rdf.Quad{S: node(), P: g.Property(), O: pick(g, node(), g.literal())}))
	}
	return s
}

// table has the columns id, a, b and k. The last is always an integer, and numbers a class or a property.
func (g *Generator) table(source string, earlier []*Table) *Table {
	t := &Table{Source: source, Name: fmt.Sprintf("t%d_%d", g.seed, len(earlier))}
	if source != Documents {
		t.Key = pick(g, nil, []string{"id"}, []string{"id"}, []string{"id"}, []string{"id", "a"})
	}
	for _, name := range []string{"id", "a", "b", "k"} {
		c := Column{Name: name, Text: name != "k" && g.chance(30), NotNull: slices.Contains(t.Key, name) || g.chance(25)}
		for _, parent := range earlier {
			if name != "k" && parent.Source == source && len(parent.Key) == 1 && len(parent.Rows) > 0 && g.chance(40) {
				c.References, c.Text = parent, parent.Columns[0].Text
			}
		}
		t.Columns = append(t.Columns, c)
	}
	for range pick(g, 0, 3, 4, 5, 6, 7, 8, 8) {
		row := g.row(t)
		sameKey := func(other Row) bool {
			return t.Key != nil && !slices.ContainsFunc(t.Key, func(name string) bool { return row[name] != other[name] })
		}
		if !slices.ContainsFunc(t.Rows, sameKey) {
			t.Rows = append(t.Rows, row)
		}
	}
	if t.Key == nil && len(t.Rows) > 0 {
		t.Rows = append(t.Rows, t.Rows[0])
	}
	return t
}

func (g *Generator) row(t *Table) Row {
	row := Row{}
	for _, c := range t.Columns {
		switch {
		case !c.NotNull && g.chance(20):
		case c.References != nil:
			row[c.Name] = pick(g, c.References.Rows...)["id"]
		case c.Name == "k":
			row[c.Name] = strconv.Itoa(g.IntN(Properties))
		case c.Text:
			row[c.Name] = pick(g, "1", "1", "2", "3", "01", "12", "x1", "a b", "1/2", "1-2", "")
		default:
			row[c.Name] = pick(g, "1", "1", "2", "2", "3", "11", "12", "-2")
		}
	}
	return row
}

// family draws a mapping, or several that differ only in the value of k and in a class.
func (g *Generator) family(s *System) []*Mapping {
	m := Mapping{Table: pick(g, s.Tables...), Opaque: g.chance(10)}
	if other := pick(g, s.Tables...); other.Source == m.Table.Source && other.Source != Documents && g.chance(35) {
		mine, theirs := pick(g, m.Table.Columns[:3]...), pick(g, other.Columns[0], other.Columns[0], other.Columns[1])
		if mine.Text == theirs.Text {
			m.Joined, m.On = other, [2]string{mine.Name, theirs.Name}
		}
	}
	m.Head = g.head(&m)
	if g.chance(35) {
		m.Test, m.Value, m.Above = "k", g.IntN(2), g.chance(30)
	}
	members, head := 1, m.Head
	if m.Test != "" && g.chance(60) {
		members = 3
	}
	var family []*Mapping
	for i := range members {
		member := m
		member.Name, member.Value = fmt.Sprint("m", len(s.Mappings)+i), m.Value+i
		if members > 1 {
			member.Head = append(slices.Clone(head), [3]Term{head[0][0], constant(rdf.Type), constant(g.Class())})
		}
		family = append(family, &member)
	}
	return family
}

func constant(iri rdf.Term) Term { return Term(iri.String()) }

func (g *Generator) head(m *Mapping) [][3]Term {
	column := func() string {
		return "{" + pick(g, slices.DeleteFunc(m.columns(), func(c Column) bool { return c.Name[0] == 'k' })...).Name + "}"
	}
	template := func(text string) Term { return Term("<" + Namespace + text + ">") }
	resource := func() Term {
		if g.chance(55) {
			return template("e/" + column())
		}
		return pick(g, template("f/"+column()), template("e/x"+column()), template("e/"+column()+column()), template("e/"+column()+"-"+column()),
			template("f/"+column()+"/"+column()), Term("_:b"+column()), constant(g.Individual()), "?u", "?u", "?u", "?v")
	}
	nodes := []Term{pick(g, template("e/{id}"), template("e/{id}"), resource())}
	var head [][3]Term
	for range 1 + g.IntN(4) {
		triple := [3]Term{pick(g, nodes...), constant(g.Property()), resource()}
		switch n := g.IntN(100); {
		case n < 25:
			triple[1], triple[2] = constant(rdf.Type), constant(g.Class())
		case n < 32:
			triple[1], triple[2] = constant(rdf.Type), template("C{k}")
		case n < 52:
			triple[2] = Term(column() + pick(g, "", "", "", "@en"))
		case n < 58:
			triple[1] = template("p{k}")
		default:
			nodes = append(nodes, triple[2])
		}
		head = append(head, triple)
	}
	return head
}
