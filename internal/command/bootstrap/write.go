package bootstrap

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/model/schema"
)

// A mapping is an entry of a file of mappings.
type mapping struct {
	comment    string
	name       string
	sql        string
	collection string
	unwind     []string
	columns    []documentColumn
	head       string
	isSpelled  bool        // as the source does
	key        []string    // declared unique and not NULL
	comments   [][2]string // for columns, after their properties

	query          *query      // that sql was written from
	terms          []*recorded // the classes and properties of the head
	isCommentedOut bool
	isUnwanted     bool // it belongs to a class whose mapping has been deleted
}

type documentColumn struct {
	name, path string
	kind       schema.Type
	isUntyped  bool // the source gives the type
}

// A description is the triples of a head that have one subject.
type description struct {
	subject string
	pairs   []string
}

func (d *description) add(predicate, object string) { d.pairs = append(d.pairs, predicate+" "+object) }

func (d *description) String() string {
	return d.subject + " " + strings.Join(d.pairs, " ;\n    ") + " .\n"
}

func (b *builder) addMapping(o *origin, name words, m *mapping) {
	m.name = b.mappingNames.claim(name.snake(), name.after(wordsOf(o.Name)).snake())
	m.isUnwanted, b.isUnwanted = b.isUnwanted, false
	b.claim(m)
	m.isSpelled = b.spellsAsSource && m.sql != ""
	o.mappings = append(o.mappings, m)
}

func (b *builder) files() (map[string]string, error) {
	files := map[string]string{}
	var sources []*yaml.Node
	included := &yaml.Node{Kind: yaml.SequenceNode}
	for _, o := range b.sources {
		sources = append(sources, text(o.Name), o.entry())
		if len(o.mappings) == 0 {
			continue
		}
		var entries []string
		for _, m := range o.mappings {
			entry, err := b.entry(o, m)
			if err != nil {
				return nil, err
			}
			entries = append(entries, entry)
		}
		files[mappingsFile(o.Name)] = strings.Join(entries, "\n")
		included.Content = append(included.Content, includeNode(o.Name))
	}
	top := pairs(text("prefixes"), pairs(text(""), text(b.Base)), text("sources"), pairs(sources...))
	if b.Direct {
		top.Content = append(top.Content, text("reasoning"), text("none"))
	} else {
		files["ontology.ttl"], files[recordFile] = ontologyHeading+b.turtle(b.Base), b.record.String()
		on := &yaml.Node{Kind: yaml.ScalarNode, Value: "true"}
		top.Content = append(top.Content, text("ontology"), list("ontology.ttl"), text("tables"), pairs(text("only_mapped"), on, text("arrays"), on))
	}
	top.Content = append(top.Content, text("mappings"), included)
	var err error
	files["risgw.yaml"], err = encode("Written by risgw bootstrap, and yours to edit. After a change, run risgw check.", top)
	return files, err
}

func mappingsFile(source string) string { return "mappings/" + source + ".yaml" }

func includeNode(source string) *yaml.Node {
	return flow(pairs(text("file"), text(mappingsFile(source))))
}

// entry writes a mapping for its source's file.
func (b *builder) entry(o *origin, m *mapping) (string, error) {
	m.comments = b.columnComments(m)
	entry, err := encode(m.comment, &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{m.node(o.Name)}})
	if m.isCommentedOut {
		entry = commentedOut(entry)
	}
	return entry, err
}

func commentsNode(comments [][2]string) *yaml.Node {
	n := pairs()
	for _, comment := range comments {
		n.Content = append(n.Content, text(comment[0]), text(comment[1]))
	}
	return n
}

func (m *mapping) node(source string) *yaml.Node {
	n := pairs(text("name"), text(m.name), text("source"), text(source))
	add := func(key string, value *yaml.Node) { n.Content = append(n.Content, text(key), value) }
	if m.sql != "" {
		add("sql", text(m.sql+"\n"))
	} else if m.collection != "" {
		add("collection", text(m.collection))
	}
	if m.unwind != nil {
		add("unwind", list(m.unwind...))
	}
	if m.columns != nil {
		columns := pairs()
		for _, c := range m.columns {
			value := text(c.kind.String())
			if c.isUntyped {
				value = flow(pairs(text("path"), text(c.path)))
			} else if c.path != c.name {
				value = flow(pairs(text("path"), text(c.path), text("type"), value))
			}
			columns.Content = append(columns.Content, text(c.name), value)
		}
		add("columns", columns)
	}
	if m.key != nil {
		add("unique", flow(&yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{list(m.key...)}}))
		add("not_null", list(m.key...))
	}
	if m.isSpelled {
		add("spelling", text("source"))
	}
	if m.comments != nil {
		add("comments", commentsNode(m.comments))
	}
	add("head", text(m.head))
	return n
}

func text(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}

func pairs(content ...*yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: content}
}

func flow(n *yaml.Node) *yaml.Node {
	n.Style = yaml.FlowStyle
	return n
}

func list(values ...string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.SequenceNode}
	for _, value := range values {
		n.Content = append(n.Content, text(value))
	}
	return flow(n)
}

func encode(comment string, n *yaml.Node) (string, error) {
	var out strings.Builder
	for line := range strings.Lines(comment) {
		out.WriteString("# " + oneLine(line) + "\n")
	}
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(n); err != nil {
		return "", err
	}
	err := encoder.Close()
	return out.String(), err
}
