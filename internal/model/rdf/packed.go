package rdf

import (
	"hash/maphash"
	"iter"
	"strings"
)

// ID stands for a term of a Dictionary. The zero ID is the zero Term.
type ID uint32

// Dictionary holds each of many terms once, in little more memory than their texts take.
// Once nothing is added any more, it is safe for concurrent use.
type Dictionary struct {
	text    strings.Builder // the values, one after another
	entries []entry
	forms   []Term // without a Value
	formIDs map[Term]uint32
	slots   []ID // a hash table with linear probing
	seed    maphash.Seed
}

type entry struct{ end, form uint32 }

// MaxDictionaryText is how many bytes the values of a Dictionary may have. Its user must keep below it.
const MaxDictionaryText = 1<<32 - 1

// NewDictionary returns a dictionary that holds the zero Term.
func NewDictionary() *Dictionary {
	return &Dictionary{entries: []entry{{}}, forms: []Term{{}}, formIDs: map[Term]uint32{}, slots: make([]ID, 64), seed: maphash.MakeSeed()}
}

// Len returns the number of terms, which is greater than every ID.
func (d *Dictionary) Len() int { return len(d.entries) }

// TextSize returns the bytes that the terms' values take.
func (d *Dictionary) TextSize() int { return d.text.Len() }

// Term returns the term of an ID.
func (d *Dictionary) Term(id ID) Term {
	if id == 0 {
		return Term{}
	}
	t := d.forms[d.entries[id].form]
	t.Value = d.text.String()[d.entries[id-1].end:d.entries[id].end]
	return t
}

// Add returns the ID of a term, of which it keeps a copy.
func (d *Dictionary) Add(t Term) ID {
	if t.IsZero() {
		return 0
	}
	slot := d.slotOf(t)
	if *slot != 0 {
		return *slot
	}
	form, known := d.formIDs[Term{Kind: t.Kind, Datatype: t.Datatype, Lang: t.Lang}]
	if !known {
		own := Term{Kind: t.Kind, Datatype: strings.Clone(t.Datatype), Lang: strings.Clone(t.Lang)}
		form = uint32(len(d.forms)) //nolint:gosec // There are fewer forms than bytes.
		d.forms, d.formIDs[own] = append(d.forms, own), form
	}
	d.text.WriteString(t.Value)
	id := ID(len(d.entries))                                         //nolint:gosec // See MaxDictionaryText.
	d.entries = append(d.entries, entry{uint32(d.text.Len()), form}) //nolint:gosec // See MaxDictionaryText.
	*slot = id
	if 3*len(d.entries) > 2*len(d.slots) {
		d.slots = make([]ID, 2*len(d.slots))
		for other := ID(1); other <= id; other++ {
			*d.slotOf(d.Term(other)) = other
		}
	}
	return id
}

// slotOf returns the slot that has a term's ID, or else the empty one that would.
func (d *Dictionary) slotOf(t Term) *ID {
	mask := uint64(len(d.slots)) - 1
	for at := maphash.Comparable(d.seed, t); ; at++ {
		if slot := &d.slots[at&mask]; *slot == 0 || d.Term(*slot) == t {
			return slot
		}
	}
}

// Packed is a list of quads that takes 20 bytes for each, beside a Dictionary that lists may share.
type Packed struct {
	Terms *Dictionary
	Quads []PackedQuad
}

// PackedQuad is a quad with the line of its file.
type PackedQuad struct {
	S, P, O, G ID
	Line       int32
}

// Add appends a quad.
func (p *Packed) Add(q Quad, line int) {
	d := p.Terms
	p.Quads = append(p.Quads, PackedQuad{d.Add(q.S), d.Add(q.P), d.Add(q.O), d.Add(q.G), int32(line)}) //nolint:gosec // A file has fewer lines.
}

// Quad returns the terms of a quad.
func (d *Dictionary) Quad(q PackedQuad) Quad {
	return Quad{d.Term(q.S), d.Term(q.P), d.Term(q.O), d.Term(q.G)}
}

// All yields each quad with its line.
func (p *Packed) All() iter.Seq2[Quad, int] {
	return func(yield func(Quad, int) bool) {
		for _, q := range p.Quads {
			if !yield(p.Terms.Quad(q), int(q.Line)) {
				return
			}
		}
	}
}
