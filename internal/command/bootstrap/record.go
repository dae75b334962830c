package bootstrap

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
)

// recordFile tells a later update what has been mapped before, so that it can tell what is new from what was deleted.
const recordFile = "bootstrap.json"

// A record holds the names that were given, by the places in the sources that they stand for.
type record struct {
	Format     int                  `json:"format"`
	Cluster    int                  `json:"cluster,omitempty"`
	Sources    []string             `json:"sources"`
	Classes    map[string]*recorded `json:"classes"`
	Properties map[string]*recorded `json:"properties"`
	// Guesses lists the references that the user has been told of, and SetAside what was written commented out.
	Guesses  []string `json:"guesses,omitempty"`
	SetAside []string `json:"set_aside,omitempty"`
}

// recordFormat is the Format that is written and understood. Projects of format 1 have no record.
const recordFormat = 2

// recorded is a class or a property at one place.
type recorded struct {
	Name    string `json:"name"`
	Mapping string `json:"mapping"` // that it was written into
	// A class has the stem of its template, and the columns or the field that the template is over.
	Stem      string   `json:"stem,omitempty"`
	Key       []string `json:"key,omitempty"`
	IsAligned bool     `json:"one_to_one,omitempty"`

	isOld, isSeen bool
	comment       string // of a property, for its class's column
}

func newRecord() *record {
	return &record{Format: recordFormat, Classes: map[string]*recorded{}, Properties: map[string]*recorded{}}
}

func (r *record) String() string {
	text, _ := json.MarshalIndent(r, "", "  ") // It holds only strings and numbers.
	return string(text) + "\n"
}

// claim gives a mapping the classes and properties that have been named since the last one.
func (b *builder) claim(m *mapping) {
	m.terms, b.pending = b.pending, nil
	for _, term := range m.terms {
		if !term.isOld {
			term.Mapping = m.name
		}
	}
}

// recordEntities notes the template of each table and collection, once that is settled.
func (b *builder) recordEntities() {
	for _, o := range b.sources {
		if !slices.Contains(b.record.Sources, o.Name) {
			b.record.Sources = append(b.record.Sources, o.Name)
		}
		for _, t := range o.tables {
			if t.entity != nil {
				t.record.Stem, t.record.Key, t.record.IsAligned = t.stem, t.identity, t.isAligned
			}
		}
		for _, c := range o.collections {
			c.record.Stem, c.record.Key, c.record.IsAligned = c.stem, []string{c.key.name}, c.isAligned
		}
	}
}

// columnComments returns the comment of each property that a mapping shares with others, whose own comment names them all.
func (b *builder) columnComments(m *mapping) (comments [][2]string) {
	for _, term := range m.terms {
		if p := b.byName[term.Name]; p != nil && term.comment != "" && !term.isOld && (p.isOld || term.comment != p.comment()) {
			comments = append(comments, [2]string{":" + term.Name, oneLine(term.comment)})
		}
	}
	return comments
}

// localName returns a term's name in the project's own namespace, or nothing.
func (b *builder) localName(t rdf.Term) string {
	if name, ok := strings.CutPrefix(t.Value, b.Base); ok && t.Kind == rdf.KindIRI {
		return name
	}
	return ""
}
