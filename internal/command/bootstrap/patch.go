package bootstrap

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/risgw/risgw/internal/config"
	heads "github.com/risgw/risgw/internal/syntax/mapping"
)

// An update changes a file only by adding to its lines, so comments, order and layout stay as they are.

// A textFile is a file of the project with what is to be added.
type textFile struct {
	lines   []string // without their ends
	root    *yaml.Node
	newline string
	after   map[int]string // by the number of a line, what follows its text
	end     string
}

// A patcher gathers the changes to a project's files.
type patcher struct {
	*builder
	files    map[string]*textFile // by path
	declared names                // the classes and properties that are added
}

func (p *patcher) open(path string) (*textFile, error) {
	if p.files[path] != nil {
		return p.files[path], nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if !utf8.Valid(data) || slices.Contains(data, 0) {
		return nil, invalid("%s is not in UTF-8, so nothing can be added to it", path).WithHint("Save it as UTF-8.")
	}
	f := &textFile{newline: "\n", after: map[int]string{}, root: pairs()}
	if strings.Contains(string(data), "\r\n") {
		f.newline = "\r\n"
	}
	f.lines = strings.Split(strings.TrimSuffix(string(data), f.newline), f.newline)
	var document yaml.Node
	if yaml.Unmarshal(data, &document) == nil && len(document.Content) == 1 {
		f.root = document.Content[0]
	}
	p.files[path] = f
	return f, nil
}

func (f *textFile) String() string {
	var out strings.Builder
	for i, line := range f.lines {
		out.WriteString(line + f.after[i+1] + "\n")
	}
	return strings.ReplaceAll(out.String()+f.end, "\n", f.newline)
}

// valueOf returns the value of a key in a YAML mapping, or nil.
func valueOf(n *yaml.Node, key string) *yaml.Node {
	for i := 0; n != nil && n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		if n.Content[i].Value == key {
			return n.Content[i+1]
		}
	}
	return nil
}

func indentOf(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " "))] }

func isBlock(n *yaml.Node) bool {
	return n != nil && n.Style&yaml.FlowStyle == 0 && (n.Kind == yaml.MappingNode || n.Kind == yaml.SequenceNode) && len(n.Content) > 0
}

func isLiteral(n *yaml.Node) bool { return n != nil && n.Style&yaml.LiteralStyle != 0 }

// extend adds lines to a block whose first entry is on a line, after its last one and indented as its first.
func (f *textFile) extend(first int, isList bool, text string) {
	indent, last := indentOf(f.lines[first-1]), first
	for next := first + 1; next <= len(f.lines); next++ {
		line := f.lines[next-1]
		rest := strings.TrimSpace(line)
		if rest == "" || rest[0] == '#' {
			continue
		}
		if !strings.HasPrefix(line, indent) || isList && indentOf(line) == indent && rest[0] != '-' {
			break
		}
		last = next
	}
	for line := range strings.SplitSeq(strings.TrimSuffix(text, "\n"), "\n") {
		f.after[last] += "\n" + indent + line
	}
}

func (b *builder) patchFiles(project *Project) error {
	p := &patcher{builder: b, files: map[string]*textFile{}, declared: names{}}
	project.Files = map[string]string{}
	for _, o := range b.sources {
		var entries []string
		for _, m := range o.mappings {
			entry, err := p.patch(o, m, project)
			if err != nil {
				return err
			}
			if entry != "" {
				entries = append(entries, entry)
			}
		}
		if err := p.addEntries(o, entries, project); err != nil {
			return err
		}
	}
	if err := p.declare(project); err != nil {
		return err
	}
	for path, f := range p.files {
		name, err := filepath.Rel(b.existing.dir, path)
		if err != nil {
			return err
		}
		if len(f.after) > 0 || f.end != "" {
			project.Files[filepath.ToSlash(name)] = f.String()
		}
	}
	project.Files[recordFile] = b.record.String()
	return nil
}

// patch adds what is new in a mapping to the one that the project has, or else returns it as a new entry.
func (p *patcher) patch(o *origin, m *mapping, project *Project) (entry string, err error) {
	added := slices.DeleteFunc(slices.Clone(m.terms), func(term *recorded) bool { return term.isOld })
	old := slices.IndexFunc(m.terms, func(term *recorded) bool { return term.isOld })
	switch {
	case len(added) == 0 && old >= 0, m.isUnwanted:
		return "", nil
	case old >= 0:
		if target := p.mappingOf(m.terms[old], o.Name); target != nil {
			return "", p.addColumns(target, m, added, project)
		}
		return "", nil
	}
	for _, term := range added {
		p.declared[term.Name] = true
	}
	if len(added) > 0 {
		project.Mappings++
		p.note("%s: the mapping %q is new", o.Name, m.name)
	}
	return p.entry(o, m)
}

var (
	placeholderName = regexp.MustCompile(`\{([^{}]+)\}`)
	turtleComment   = regexp.MustCompile(`(?m)(^|\s)#.*$`)
)

func (p *patcher) addColumns(target *config.Mapping, m *mapping, added []*recorded, project *Project) error {
	var triples, columns []string
	for _, term := range added {
		term.Mapping = target.Name
		pair := regexp.MustCompile(`(?m) (:` + regexp.QuoteMeta(term.Name) + ` \S+) [;.]$`).FindStringSubmatch(m.head)
		if pair == nil {
			continue
		}
		isKnown := true
		for _, match := range placeholderName.FindAllStringSubmatch(pair[1], -1) {
			if !slices.Contains(heads.Placeholders(target.Head), match[1]) {
				if isKnown = false; !slices.Contains(columns, match[1]) {
					columns = append(columns, match[1])
				}
			}
		}
		// Without a record, a column that the head uses may have had its property renamed.
		if !isKnown || p.existing.hasRecord {
			triples, p.declared[term.Name] = append(triples, p.subjectOf(target)+" "+pair[1]+" ."), true
		}
	}
	if len(triples) == 0 {
		return nil
	}
	f, err := p.open(target.At.File)
	if err != nil {
		return err
	}
	entries := slices.Concat(f.root.Content, cmp.Or(valueOf(f.root, "mappings"), pairs()).Content)
	at := slices.IndexFunc(entries, func(n *yaml.Node) bool { return n.Kind == yaml.MappingNode && n.Line == target.At.Line })
	if at < 0 || !isLiteral(valueOf(entries[at], "head")) || !f.addToBody(entries[at], m, columns) {
		p.note("%s: the mapping %q is no longer laid out as it was written, so add this to it yourself: %s", target.At, target.Name, strings.Join(triples, " "))
		return nil
	}
	head := valueOf(entries[at], "head")
	if !strings.HasSuffix(strings.TrimSpace(turtleComment.ReplaceAllString(head.Value, "")), ".") {
		triples = append([]string{"."}, triples...)
	}
	f.extend(head.Line+1, false, strings.Join(triples, "\n"))
	f.addComments(entries[at], slices.DeleteFunc(p.columnComments(m), func(c [2]string) bool { return !p.declared[c[0][1:]] }))
	project.Columns += len(triples)
	p.note("%s: the mapping %q gets %s", target.Source, target.Name, strings.Join(triples, " "))
	return nil
}

var plainTemplate = regexp.MustCompile(`^[\pL\pN_]+(/\{\w+\})+$`)

// subjectOf writes the first subject of a mapping's head.
func (p *patcher) subjectOf(m *config.Mapping) string {
	subject := m.Head[0].S.String()
	if local, ok := strings.CutPrefix(strings.TrimSuffix(subject, ">"), "<"+p.Base); ok && plainTemplate.MatchString(local) {
		return ":" + local
	}
	return subject
}

var (
	fromLine = regexp.MustCompile(`(?i)^\s*FROM\b`)
	// notPlain matches a body in which one more item in the select list could be wrong.
	notPlain = regexp.MustCompile(`(?i)\b(GROUP|DISTINCT|UNION|INTERSECT|EXCEPT|WITH)\b|--|/\*`)
)

// addToBody reports whether the body of a mapping's entry can be given some columns of m, and then gives it them.
func (f *textFile) addToBody(entry *yaml.Node, m *mapping, columns []string) bool {
	if len(columns) == 0 {
		return true
	}
	if m.query == nil {
		listed := valueOf(entry, "columns")
		if !isBlock(listed) || valueOf(entry, "pipeline") != nil {
			return false
		}
		only := &mapping{columns: slices.DeleteFunc(slices.Clone(m.columns), func(c documentColumn) bool {
			return !slices.Contains(columns, c.name) || valueOf(listed, c.name) != nil
		})}
		text, err := encode("", valueOf(only.node(""), "columns"))
		if err == nil && len(only.columns) > 0 {
			f.extend(listed.Line, false, text)
		}
		return err == nil
	}
	sql := valueOf(entry, "sql")
	if !isLiteral(sql) || notPlain.MatchString(sql.Value) || !strings.Contains(sql.Value, "\nFROM "+m.query.root.From) {
		return false
	}
	var items []string
	for _, o := range m.query.outputs {
		if slices.Contains(columns, o.name) {
			items = append(items, m.query.item(o))
		}
	}
	beforeFrom := sql.Line + slices.IndexFunc(strings.Split(sql.Value, "\n"), fromLine.MatchString)
	f.after[beforeFrom] += ", " + strings.Join(items, ", ")
	return true
}

func (f *textFile) addComments(entry *yaml.Node, comments [][2]string) {
	listed := valueOf(entry, "comments")
	text, err := encode("", commentsNode(comments))
	switch {
	case len(comments) == 0 || err != nil:
	case isBlock(listed):
		f.extend(listed.Line, false, text)
	case listed == nil:
		head := valueOf(entry, "head")
		indent := strings.Repeat(" ", entry.Column-1)
		if head.Line > entry.Line {
			f.after[head.Line-1] += "\n" + indent + "comments:\n" + indent + "  " + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\n"+indent+"  ")
		}
	}
}

// addEntries appends mappings to a source's file, and names a new source or file in the configuration.
func (p *patcher) addEntries(o *origin, entries []string, project *Project) error {
	if o.written != "" {
		if err := p.addToConfiguration("sources", pairs(text(o.Name), o.entry())); err != nil {
			return err
		}
	}
	if len(entries) == 0 {
		return nil
	}
	path := filepath.Join(p.existing.dir, mappingsFile(o.Name))
	if !slices.Contains(p.existing.Files, path) {
		if _, err := os.Lstat(path); err == nil {
			return invalid("%s exists, but the configuration does not name it", path).WithHint("Name it under mappings, or remove it.")
		}
		project.Files[mappingsFile(o.Name)] = strings.Join(entries, "\n")
		return p.addToConfiguration("mappings", &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{includeNode(o.Name)}})
	}
	f, err := p.open(path)
	if err != nil {
		return err
	}
	if len(f.root.Content) > 0 && (!isBlock(f.root) || f.root.Kind != yaml.SequenceNode || f.root.Column != 1) {
		return invalid("nothing can be added to %s", path).WithHint(`Write it as a list whose entries start with "- " at the margin.`)
	}
	f.end += "\n" + strings.Join(entries, "\n")
	return nil
}

func (p *patcher) addToConfiguration(key string, entry *yaml.Node) error {
	f, err := p.open(p.existing.Files[0])
	if err != nil {
		return err
	}
	text, err := encode("", entry)
	if err != nil {
		return err
	}
	block := valueOf(f.root, key)
	if !isBlock(block) || block.Kind != entry.Kind {
		return invalid("nothing can be added under %q in %s", key, p.existing.Files[0]).WithHint("Write its entries one on each line, without brackets around them.")
	}
	f.extend(block.Line, block.Kind == yaml.SequenceNode, text)
	return nil
}

// declare appends the new classes and properties to the ontology.
func (p *patcher) declare(project *Project) error {
	added := vocabulary{
		classes:    slices.DeleteFunc(slices.Clone(p.classes), func(c *class) bool { return !p.declared[c.name] }),
		properties: slices.DeleteFunc(slices.Clone(p.properties), func(property *property) bool { return !p.declared[property.name] }),
	}
	if project.Classes = len(added.classes); len(added.classes)+len(added.properties) == 0 {
		return nil
	}
	at := slices.IndexFunc(p.existing.Ontology, func(d config.Document) bool { return strings.EqualFold(filepath.Ext(d.File), ".ttl") })
	if at < 0 {
		return invalid("the ontology has no Turtle file to add the new terms to").WithHint("List an empty file such as added.ttl under ontology.")
	}
	f, err := p.open(p.existing.Ontology[at].File)
	if err == nil {
		f.end += fmt.Sprintf("\n# Added by risgw bootstrap --update.\n\n%s", added.turtle(p.Base))
	}
	return err
}
