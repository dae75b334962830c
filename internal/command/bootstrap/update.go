package bootstrap

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/rdf"
	heads "github.com/risgw/risgw/internal/syntax/mapping"
)

// An existing project is one that is being updated.
type existing struct {
	*config.Config
	dir string
	// hasRecord is false for a project of format 1. What it has mapped is then read from its ontology and its heads.
	hasRecord bool
	comments  map[string]string // of the ontology's terms, by their local names
}

// Update reads the sources of the project in a folder again, and those of opts beside them. Its Files are the
// ones that change. It only adds to them, so every edit is kept; what has gone from a source is among the Notes.
func Update(ctx context.Context, dir string, opts Options) (*Project, error) {
	opts.Out = dir
	cfg, err := config.Load(filepath.Join(dir, "risgw.yaml"))
	if err != nil {
		return nil, err
	}
	if opts.Base = cfg.Prefixes[""]; opts.Base == "" || len(cfg.Ontology) == 0 {
		return nil, invalid(`only a project with the prefix "" and an ontology can be updated`).WithHint("Write a Direct Mapping again with --force.")
	}
	b := newBuilder(opts)
	b.existing = &existing{Config: cfg, dir: dir, comments: map[string]string{}}
	if err := b.readRecord(); err != nil {
		return nil, err
	}
	b.Cluster = cmp.Or(b.Cluster, b.record.Cluster)
	b.reserveNames()
	secrets, err := b.parseSources()
	if err != nil {
		return nil, err
	}
	if err := b.splitWorkbooks(ctx); err != nil {
		return nil, err
	}
	b.addExistingSources()
	if err := b.mapSources(ctx); err != nil {
		return nil, err
	}
	project := &Project{Secrets: secrets}
	if err := b.patchFiles(project); err != nil {
		return nil, err
	}
	b.noteGone()
	project.Notes = b.notes
	return project, nil
}

func (b *builder) readRecord() error {
	path := filepath.Join(b.existing.dir, recordFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		b.note("there is no %s, so whatever neither the ontology nor a mapping names is taken to be new, also if you once deleted it", recordFile)
		return nil
	} else if err != nil {
		return err
	}
	var read record
	err = json.Unmarshal([]byte(strings.TrimPrefix(string(text), "\uFEFF")), &read)
	terms := slices.AppendSeq(slices.Collect(maps.Values(read.Classes)), maps.Values(read.Properties))
	if err != nil || read.Format != recordFormat || read.Classes == nil || read.Properties == nil || slices.Contains(terms, nil) {
		return invalid("%s is damaged, or was written by a later version", path).WithHint("Restore it, or delete it to have it worked out from the other files.")
	}
	for _, term := range terms {
		term.isOld = true
	}
	b.record, b.existing.hasRecord = &read, true
	return nil
}

// addExistingSources puts the sources that were bootstrapped before those that are named now.
func (b *builder) addExistingSources() {
	var earlier []*origin
	for _, s := range b.existing.Sources {
		named := slices.IndexFunc(b.sources, func(o *origin) bool { return o.Name == s.Name })
		if named >= 0 {
			b.sources = slices.Delete(b.sources, named, named+1)
		}
		hasFile := slices.Contains(b.existing.Files, filepath.Join(b.existing.dir, mappingsFile(s.Name)))
		if named >= 0 || slices.Contains(b.record.Sources, s.Name) || !b.existing.hasRecord && hasFile {
			earlier = append(earlier, &origin{Source: s})
		}
	}
	b.sources = append(earlier, b.sources...)
}

// reserveNames keeps what is new from taking a name that the project has, or one with axioms that may not hold of it.
func (b *builder) reserveNames() {
	for _, document := range slices.Concat(b.existing.Ontology, b.existing.Facts) {
		for _, q := range document.Quads {
			b.reserveFor(q)
		}
	}
	for _, m := range b.existing.Mappings {
		b.mappingNames[m.Name] = true
		for _, q := range m.Head {
			stem := b.stemOf(q.S)
			if b.stems[stem] = true; q.P.Const == rdf.Type {
				b.isClass[b.localName(q.O.Const)] = true
			} else if name := b.localName(q.P.Const); name != "" {
				b.usedBy(stem)[name] = true
				b.oldProperty(name).isObject = q.O.Kind == heads.IRITemplate || q.O.Kind == heads.BlankTemplate
			}
		}
	}
	for _, class := range b.record.Classes {
		b.isClass[class.Name], b.stems[class.Stem] = true, true
	}
}

func (b *builder) reserveFor(q rdf.Quad) {
	switch name := b.localName(q.S); {
	case name == "":
	case q.P == rdf.Comment, q.P == rdf.Label:
		b.existing.comments[name] += q.O.Value
	case q.P == rdf.Type && (q.O.Value == rdf.OWL+"ObjectProperty" || q.O.Value == rdf.OWL+"DatatypeProperty"):
		b.oldProperty(name).isObject = q.O.Value == rdf.OWL+"ObjectProperty"
	case q.P == rdf.Range && b.localName(q.O) != "":
		b.oldProperty(name).oldRange = ":" + b.localName(q.O)
	default:
		b.isClass[name] = true
	}
}

func (b *builder) oldProperty(name string) *property {
	if b.byName[name] == nil {
		b.byName[name] = &property{name: name, isOld: true}
	}
	return b.byName[name]
}

// stemOf returns what a template has between the project's namespace and its first value.
func (b *builder) stemOf(t heads.Term) string {
	if len(t.Parts) == 0 {
		return ""
	}
	return strings.TrimSuffix(strings.TrimPrefix(t.Parts[0], b.Base), "/")
}

// mappingOf returns the mapping that a class or a property was written into, also if it has been renamed. It is nil if it has been deleted.
func (b *builder) mappingOf(term *recorded, source string) *config.Mapping {
	mappings := b.existing.Mappings
	at := slices.IndexFunc(mappings, func(m config.Mapping) bool { return m.Name == term.Mapping })
	if at < 0 {
		at = slices.IndexFunc(mappings, func(m config.Mapping) bool {
			return m.Source == source && len(m.Head) > 0 && m.Head[0].P.Const == rdf.Type && b.localName(m.Head[0].O.Const) == term.Name
		})
	}
	if at < 0 || len(mappings[at].Head) == 0 {
		return nil
	}
	return &mappings[at]
}

// recallClass returns the class that a place has had, if it has.
func (b *builder) recallClass(place, source string, candidates []words) *recorded {
	if b.existing == nil || b.existing.hasRecord {
		return b.record.Classes[place]
	}
	for _, candidate := range candidates {
		term := &recorded{Name: candidate.upperCamel(), Stem: candidate.snake(), isOld: true}
		m, comment := b.mappingOf(term, source), b.existing.comments[term.Name]
		isTaken := slices.ContainsFunc(slices.Collect(maps.Values(b.record.Classes)), func(other *recorded) bool { return other.Name == term.Name })
		if m != nil {
			term.Mapping = m.Name
		}
		if !isTaken && (m != nil || strings.HasSuffix(comment, " in "+source+".")) {
			return term
		}
	}
	return nil
}

// recallProperty returns the property that a place has had, if it has.
func (b *builder) recallProperty(place string, e *entity, u use, spelled []string) *recorded {
	if b.existing == nil || b.existing.hasRecord {
		return b.record.Properties[place]
	}
	for _, name := range spelled {
		p := b.byName[name]
		if e.record.isOld && p != nil && p.isOld && p.isObject == u.isObject && (e.used[name] || strings.Contains(b.existing.comments[name], u.place)) {
			return &recorded{Name: name, isOld: true}
		}
	}
	return nil
}

// followEdits gives a known entity the template that its mapping has now.
func (b *builder) followEdits(e *entity) {
	m := b.mappingOf(e.record, e.source)
	if e.isDeleted = m == nil; m != nil && m.Head[0].S.Kind == heads.IRITemplate {
		e.parts, e.used = m.Head[0].S.Parts, b.usedBy(b.stemOf(m.Head[0].S))
	}
}

// noteGone tells of the places that were not found, as long as a mapping still has their terms.
func (b *builder) noteGone() {
	for _, terms := range []map[string]*recorded{b.record.Classes, b.record.Properties} {
		for _, place := range slices.Sorted(maps.Keys(terms)) {
			source, _, _ := strings.Cut(place, ":")
			term, owner := terms[place], b.record.Classes[strings.Split(place, placeSeparator)[0]]
			m := b.mappingOf(term, source)
			switch {
			case term.isSeen || m == nil || !slices.ContainsFunc(b.sources, func(o *origin) bool { return o.Name == source }):
			case owner == term:
				b.note("%s was not found; the mapping %q (%s) still reads it", place, m.Name, m.At)
			case owner != nil && !owner.isSeen && owner.Mapping == term.Mapping:
			case slices.ContainsFunc(m.Head, func(q heads.Quad) bool { return b.localName(q.P.Const) == term.Name }):
				_, column, _ := strings.Cut(place, placeSeparator)
				b.note("%s: %s was not found; the mapping %q (%s) still has :%s", source, strings.TrimSuffix(column, referenceMark), m.Name, m.At, term.Name)
			}
		}
	}
}
