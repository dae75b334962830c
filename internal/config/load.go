package config

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/mapping"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// maxName is the length in bytes of PostgreSQL's longest identifier.
const maxName = 63

// invalidIRI stands in for a faulty namespace or base, so that its uses add no faults of their own.
const invalidIRI = "invalid:"

// Load reads a configuration file and every file that it names.
// Its error joins a *Fault for each mistake, in order of file and line.
func Load(path string) (*Config, error) { return whole(LoadPartial(path)) }

// LoadPartial is Load, but beside the faults it returns what could be read. That is nil only if the file cannot be.
func LoadPartial(path string) (*Config, error) {
	text, err := textfile.Read(path)
	if cause, ok := textfile.Unreadable(err); ok {
		return nil, errors.Join(Position{File: path}.Faultf("the configuration cannot be read: %s", cause))
	} else if err != nil {
		return nil, errors.Join(faultsIn(path, err)[0])
	}
	return parse(text, path)
}

// Parse is Load for a text that stands for the file at path.
func Parse(text, path string) (*Config, error) { return whole(parse(text, path)) }

func whole(c *Config, err error) (*Config, error) {
	if err != nil {
		return nil, err
	}
	return c, nil
}

func parse(text, path string) (*Config, error) {
	l := &loader{
		config:      &Config{Prefixes: rdf.BuiltinPrefixes(), Reasoning: OWL2QL, Limits: DefaultLimits(), Files: []string{path}},
		sourceKinds: map[string]SourceKind{},
	}
	l.readTop(l.parseYAML(text, path, "the configuration"))
	return l.config, l.joinFaults()
}

// loader holds what one Load has found so far.
type loader struct {
	config      *Config
	faults      []*Fault
	sourceKinds map[string]SourceKind // empty for a source whose entry is faulty
	included    []string              // the lists of mappings that have been read
	roleUses    []roleUse
	unnamed     []int // the mappings whose names are only proposals
}

func (l *loader) readTop(top value) {
	// These need the prefixes, sources and reasoning, wherever those stand in the file.
	var facts, rules, tables, mappings value
	top.decode(keys{
		"prefixes":  l.readPrefixes,
		"sources":   l.readSources,
		"ontology":  l.readOntology,
		"facts":     keep(&facts),
		"reasoning": l.readReasoning,
		"same_as":   func(v value) { l.config.SameAs = v.boolean() },
		"rules":     keep(&rules),
		"mappings":  keep(&mappings),
		"views":     l.readViews,
		"queries":   l.readQueries,
		"tables":    keep(&tables),
		"engine":    l.readEngine,
		"users":     l.readUsers,
		"roles":     l.readRoles,
		"oidc":      l.readOIDC,
		"audit":     l.readAudit,
		"http":      l.readHTTP,
		"tls":       l.readTLS,
		"limits":    l.readLimits,

		"existentials": func(v value) { l.config.NoExistentials = !v.boolean() },
	})
	l.readFacts(facts)
	l.readRules(rules)
	l.readTables(tables)
	l.readMappings(mappings)
	l.nameMappings()
	l.checkReferences()
	l.checkRoles()
}

func (l *loader) readPrefixes(v value) {
	for _, e := range v.entries() {
		prefix := strings.TrimSuffix(e.name, ":")
		if !scan.IsPrefix(prefix) {
			l.report(e.nameAt.Faultf("%s cannot be a prefix", e.key).WithHint(`A prefix starts with a letter, or is "".`))
			continue
		}
		l.config.Prefixes[prefix] = cmp.Or(e.iri(), invalidIRI)
	}
}

// iri returns an absolute IRI, written with or without angle brackets.
func (v value) iri() string {
	if v.isNull() {
		v.report(v.at().Faultf("%s needs an IRI", v.key))
	}
	iri := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(v.text()), "<"), ">")
	if iri != "" && !scan.IsAbsoluteIRI(iri) {
		v.report(v.at().Faultf("%q is not an absolute IRI", iri).WithHint("Start it with a scheme such as http://, and use no spaces."))
		return ""
	}
	return iri
}

func (l *loader) readReasoning(v value) {
	choices := []string{string(OWL2QL), string(RDFS), string(NoReasoning)}
	if i := v.oneOf(choices...); i >= 0 {
		l.config.Reasoning = Reasoning(choices[i])
	}
}

func (l *loader) readRules(v value) {
	for _, item := range v.items() {
		text := item.text()
		if text == "" {
			continue
		}
		rule, err := mapping.ParseRule(text, l.config.Prefixes)
		if item.placeLines(err, rule.Body, rule.Head) {
			l.config.Rules = append(l.config.Rules, Rule{At: item.textAt(1), Rule: rule})
		}
	}
}

// placeLines moves the lines of what was parsed from v's text to v's file, and reports whether parsing went well.
func (v value) placeLines(err error, parsed ...[]mapping.Quad) bool {
	if err != nil {
		for _, fault := range faultsIn(v.file, err) {
			fault.At = v.textAt(fault.At.Line)
			v.report(fault)
		}
	}
	for _, quads := range parsed {
		for i := range quads {
			quads[i].Line = v.textAt(quads[i].Line).Line
		}
	}
	return err == nil
}

func (l *loader) checkTableName(at Position, name string) bool {
	if name == "" || len(name) > maxName || strings.ContainsRune(name, 0) {
		l.report(at.Faultf("%q cannot name a table: a name has 1 to %d bytes, and no NUL", name, maxName))
		return false
	}
	return true
}

// path returns the file that v names, and notes that the configuration depends on it.
func (v value) path() string {
	path := v.text()
	if path == "" {
		return ""
	}
	if strings.Contains(path, "://") {
		v.report(v.at().Faultf("%s must be a file, not a URL", v.key).WithHint("Download it, and give its path."))
		return ""
	}
	path = v.locate(path)
	v.dependOn(path)
	return path
}

// locate resolves a path against the file that v is in.
func (v value) locate(path string) string {
	// Files written on Windows separate folders with backslashes.
	if path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/")); filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(v.file), path)
}

// checkRead reports what went wrong with the file that v names, if anything did.
func (v value) checkRead(path string, err error) bool {
	if cause, ok := textfile.Unreadable(err); ok {
		v.report(v.at().Faultf("%s cannot be read: %s", path, cause).WithHint("A path is relative to the file that names it."))
	} else if err != nil {
		for _, fault := range faultsIn(path, err) {
			v.report(fault)
		}
	}
	return err == nil
}

// faultsIn places a reader's errors, which may be joined, in a file.
func faultsIn(path string, err error) []*Fault {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var faults []*Fault
		for _, inner := range joined.Unwrap() {
			faults = append(faults, faultsIn(path, inner)...)
		}
		return faults
	}
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		return []*Fault{{At: Position{path, fault.Line}, Cause: fault.Cause, Hint: fault.Hint}}
	}
	return []*Fault{Position{File: path}.Faultf("%v", err)}
}

func (l *loader) report(fault *Fault) { l.faults = append(l.faults, fault) }

func (l *loader) joinFaults() error {
	slices.SortStableFunc(l.faults, func(a, b *Fault) int {
		files := l.config.Files
		return cmp.Or(slices.Index(files, a.At.File)-slices.Index(files, b.At.File), a.At.Line-b.At.Line)
	})
	var faults []error
	seen := map[Fault]bool{}
	for _, fault := range l.faults {
		if !seen[*fault] {
			seen[*fault] = true
			faults = append(faults, fault)
		}
	}
	return errors.Join(faults...)
}
