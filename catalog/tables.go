package catalog

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/shape"
)

// Table is the virtual table of a class or a property.
type Table struct {
	Name    string
	IRI     rdf.Term
	IsClass bool
	Comment string
	// Fields are iri and the properties of a class, or subject and object.
	Fields []Field
}

// A tabler derives the tables.
type tabler struct {
	*Catalog
	declarations        *Graph // has the ontology as facts, even where its terms fit an alias table
	classes, properties []rdf.Term
	classByName         map[string]rdf.Term
	classNames          map[rdf.Term]string
	atoms               map[rdf.Term][]*Atom // by property, in the default graph
	templated           []*Atom              // those whose property is not a constant
	anyClass            []*Atom              // those that may give a class which is not a constant
	subjects            []*shape.Shape       // of atoms and templated, in order
	bySubject           map[*shape.Shape][]*Atom
	stated              map[*shape.Shape][]rdf.Term // the classes that heads give to subjects of a shape
	populations         map[string]*population      // by the keys of their shapes
	relations           map[[3]rdf.Term][]rdf.Term
}

// A population is what classes whose instances have the same shapes share.
type population struct {
	subjects []*shape.Shape
	atoms    map[rdf.Term][]*Atom // that may be about them, by property; the zero Term has the templated ones
	supplied []rdf.Term           // the properties that mappings give them
	fields   map[rdf.Term]Field
}

// Tables returns a table for each class and property that the ontology, a head or a fact names.
func (c *Catalog) Tables() []*Table {
	if c.whole != nil {
		return c.narrowedTables()
	}
	if c.live != nil {
		return c.live.Tables()
	}
	return c.ownTables()
}

func (c *Catalog) ownTables() []*Table {
	t := &tabler{
		Catalog: c, declarations: cmp.Or(c.Saturated.unaliased, c.Saturated), atoms: map[rdf.Term][]*Atom{}, bySubject: map[*shape.Shape][]*Atom{}, stated: map[*shape.Shape][]rdf.Term{},
		populations: map[string]*population{}, relations: map[[3]rdf.Term][]rdf.Term{},
	}
	t.findVocabulary()
	t.index()
	if c.options.OnlyMapped {
		t.dropUnpopulated()
	}
	t.classNames, t.classByName = t.tableNames(t.classes), map[string]rdf.Term{}
	for class, name := range t.classNames {
		t.classByName[name] = class
	}
	var tables []*Table
	for _, class := range t.classes {
		tables = append(tables, t.classTable(class))
	}
	names := t.tableNames(t.properties)
	for _, property := range t.properties {
		atoms := slices.DeleteFunc(t.atomsOf(property), func(a *Atom) bool { return isInvented(a.Quad[S]) })
		tables = append(tables, &Table{Name: names[property], IRI: property, Comment: t.comment(property), Fields: []Field{
			{Name: "subject", Refers: t.classOf(property, rdf.Domain, atoms)},
			{Name: "object", Refers: t.classOf(property, rdf.Range, atoms), Shapes: shapesAt(atoms, O)},
		}})
	}
	t.limitReferences(tables)
	return tables
}

// mostReferences is how many foreign keys may refer to one table. The time that
// PostgreSQL takes to add one grows with their number, and no diagram shows more.
const mostReferences = 100

// limitReferences keeps those of properties and of the most general classes.
func (t *tabler) limitReferences(tables []*Table) {
	depth := map[*Table]int{}
	for _, table := range tables {
		depth[table] = len(t.related(table.IRI, rdf.SubClassOf, rdf.Term{}))
	}
	references := map[string]int{}
	for _, table := range slices.SortedStableFunc(slices.Values(tables), func(a, b *Table) int { return depth[a] - depth[b] }) {
		for i, field := range table.Fields {
			if references[field.Refers]++; references[field.Refers] > mostReferences {
				table.Fields[i].Refers = ""
			}
		}
	}
}

func isInvented(t *Term) bool { return t.Shape.Kind == shape.Invented }

func isBuiltIn(t rdf.Term) bool { return rdf.IsBuiltIn(t) }

func (t *tabler) findVocabulary() {
	classes, properties := map[rdf.Term]bool{}, map[rdf.Term]bool{}
	for _, a := range t.declarations.atoms {
		s, p, o := a.Quad[S].Const, a.Quad[P].Const, a.Quad[O].Const
		add := func(set map[rdf.Term]bool, terms ...rdf.Term) {
			for _, term := range terms {
				// The vocabulary that an ontology is written in has tables only where a head uses it.
				if term.Kind == rdf.KindIRI && term != rdf.Type && (!a.IsFact() || !isBuiltIn(term)) {
					set[term] = true
				}
			}
		}
		switch add(properties, p); {
		case p == rdf.SubClassOf:
			add(classes, s, o)
		case p == rdf.SubPropertyOf, p.Value == rdf.OWL+"inverseOf":
			add(properties, s, o)
		case p == rdf.Domain, p == rdf.Range:
			add(properties, s)
			add(classes, o)
		case p != rdf.Type:
		case o.Value == rdf.OWL+"Class", o.Value == rdf.RDFS+"Class":
			add(classes, s)
		case isBuiltIn(o) && strings.HasSuffix(o.Value, "Property"):
			add(properties, s)
		default:
			add(classes, o)
		}
	}
	byIRI := func(a, b rdf.Term) int { return cmp.Compare(a.Value, b.Value) }
	t.classes, t.properties = slices.SortedFunc(maps.Keys(classes), byIRI), slices.SortedFunc(maps.Keys(properties), byIRI)
}

// index keeps the work for one class from growing with the atoms of all the others.
func (t *tabler) index() {
	for _, a := range t.Saturated.atoms {
		if a.Quad[G] != nil {
			continue
		}
		if p := a.Quad[P].Const; p.IsZero() {
			t.templated = append(t.templated, a)
		} else {
			t.atoms[p] = append(t.atoms[p], a)
		}
		s := a.Quad[S].Shape
		if t.bySubject[s] == nil {
			t.subjects = append(t.subjects, s)
		}
		if t.bySubject[s] = append(t.bySubject[s], a); !a.Quad[O].IsConst() && a.MayGive(nil, t.Ontology.rdfType, nil) {
			t.anyClass = append(t.anyClass, a)
		}
	}
	for _, a := range t.Stated.byConst[P][rdf.Type] {
		if s := a.Quad[S].Shape; !a.IsFact() && len(t.stated[s]) < 2 && !slices.Contains(t.stated[s], a.Quad[O].Const) {
			t.stated[s] = append(t.stated[s], a.Quad[O].Const)
		}
	}
}

func (t *tabler) atomsOf(property rdf.Term) []*Atom {
	term := t.Constant(property)
	return append(slices.Clone(t.atoms[property]), slices.DeleteFunc(slices.Clone(t.templated), func(a *Atom) bool { return !term.MayEqual(a.Quad[P]) })...)
}

// shapesAt returns the shapes of the terms that can be shown.
func shapesAt(atoms []*Atom, at int) []*shape.Shape {
	var shapes []*shape.Shape
	for _, a := range atoms {
		if a.Quad[G] == nil && !isInvented(a.Quad[at]) && !slices.Contains(shapes, a.Quad[at].Shape) {
			shapes = append(shapes, a.Quad[at].Shape)
		}
	}
	return shapes
}

// related returns the other ends of the facts that have a property and one given end.
func (t *tabler) related(s, p, o rdf.Term) []rdf.Term {
	// A class is asked about once for each of its subclasses, and is the object of as many facts.
	key := [3]rdf.Term{s, p, o}
	if known, ok := t.relations[key]; ok {
		return known
	}
	atoms, at := t.declarations.byConst[S][s], O
	if s.IsZero() {
		atoms, at = t.declarations.byConst[O][o], S
	}
	var terms []rdf.Term
	for _, a := range atoms {
		if a.View == nil && a.Quad[P].Const == p {
			terms = append(terms, a.Quad[at].Const)
		}
	}
	t.relations[key] = slices.Clip(terms)
	return t.relations[key]
}

func (t *tabler) classTable(class rdf.Term) *Table {
	members := t.population(class)
	properties := slices.Concat(members.supplied, t.related(rdf.Term{}, rdf.Domain, class))
	for _, super := range t.related(class, rdf.SubClassOf, rdf.Term{}) {
		properties = append(properties, t.related(rdf.Term{}, rdf.Domain, super)...)
	}
	table := &Table{Name: t.classNames[class], IRI: class, IsClass: true, Comment: t.comment(class), Fields: []Field{{Name: "iri"}}}
	var kept []rdf.Term
	for _, property := range distinct(properties) {
		if _, known := members.fields[property]; !known {
			members.fields[property] = t.field(property, members)
		}
		if field := members.fields[property]; !field.Property.IsZero() && len(table.Fields) < mostColumns {
			table.Fields, kept = append(table.Fields, field), append(kept, property)
		}
	}
	names := t.names(kept, nil, "iri", "tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")
	for i := range kept {
		table.Fields[i+1].Name = names[kept[i]]
	}
	slices.SortFunc(table.Fields[1:], func(a, b Field) int { return cmp.Compare(a.Name, b.Name) })
	return table
}

// mostColumns is what PostgreSQL allows a table.
const mostColumns = 1600

func (t *tabler) population(class rdf.Term) *population {
	subjects := shapesAt(t.typings(class), S)
	signature := ""
	for _, s := range subjects {
		signature += s.Key()
	}
	if known := t.populations[signature]; known != nil {
		return known
	}
	p := &population{subjects: subjects, atoms: map[rdf.Term][]*Atom{}, fields: map[rdf.Term]Field{}}
	for _, other := range t.subjects {
		if !slices.ContainsFunc(subjects, func(s *shape.Shape) bool { return shape.Overlap(other, s) }) {
			continue
		}
		for _, a := range t.bySubject[other] {
			property := a.Quad[P].Const
			if p.atoms[property] = append(p.atoms[property], a); !a.IsFact() {
				p.supplied = append(p.supplied, property)
			}
		}
	}
	p.supplied, t.populations[signature] = distinct(p.supplied), p
	return p
}

// sameSupplier reports whether two atoms are one, but for whether its object has a canonical IRI.
func sameSupplier(a, b *Atom) bool {
	x, y := a.Quad[O].Alias, b.Quad[O].Alias
	return a == b || a.View == b.View && a.Quad[S] == b.Quad[S] && a.Quad[P] == b.Quad[P] && x != nil && y != nil && x.Of == y.Of
}

// isKeyed reports whether an atom's subject leaves at most one row of each table that its object reads.
func isKeyed(a *Atom) bool {
	if alias := a.Quad[S].Alias; a.View == nil || alias != nil && alias.Via != nil && !isKeyed(alias.Via) {
		return false
	}
	var refs []schema.Ref
	for _, arg := range a.Quad[S].Args {
		if arg.IsColumn {
			refs = append(refs, arg.Refs[0])
		}
	}
	determined := a.View.Determined(refs)
	return slices.Contains(determined, true) && !slices.ContainsFunc(a.Quad[O].Args, func(arg *Arg) bool {
		return slices.ContainsFunc(arg.Refs, func(r schema.Ref) bool { return !determined[r.Table] })
	})
}

// classOf returns the table of the narrowest class that is a property's domain or range.
// Without one, it is the only class that heads give to the template of those subjects or objects.
func (t *tabler) classOf(property, end rdf.Term, atoms []*Atom) string {
	at := O
	if end == rdf.Domain {
		at = S
	}
	shapes := shapesAt(atoms, at)
	if slices.ContainsFunc(shapes, func(s *shape.Shape) bool { return s.Kind == shape.Literal }) {
		return ""
	}
	classes := t.related(property, end, rdf.Term{})
	if len(classes) == 0 && len(shapes) == 1 && shapes[0].IsTemplate() {
		if classes = t.stated[shapes[0]]; len(classes) > 1 {
			return t.classNamedAfter(shapes[0])
		}
	}
	best, depth := "", -1
	for _, class := range classes {
		if above := len(t.related(class, rdf.SubClassOf, rdf.Term{})); t.classNames[class] != "" && above > depth {
			best, depth = t.classNames[class], above
		}
	}
	return best
}

// comment joins a term's rdfs:label and rdfs:comment, in English or without a language if it can.
func (t *tabler) comment(term rdf.Term) string {
	var texts []string
	for _, property := range []rdf.Term{rdf.Label, rdf.Comment} {
		literals := slices.DeleteFunc(slices.Clone(t.related(term, property, rdf.Term{})), func(t rdf.Term) bool { return t.Kind != rdf.KindLiteral })
		if len(literals) > 0 {
			at := slices.IndexFunc(literals, func(t rdf.Term) bool { return t.Lang == "" || t.Lang == "en" || strings.HasPrefix(t.Lang, "en-") })
			texts = append(texts, literals[max(at, 0)].Value)
		}
	}
	return strings.Join(texts, ": ")
}
