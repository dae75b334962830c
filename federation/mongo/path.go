package mongo

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
)

// path leads from a document to a value. A step is a field's name, or a position in an array.
type path []string

// indexStep, after an unwound path, leads to the position of the current element.
const indexStep = "$index"

func parsePath(text string) (path, error) {
	p := path(strings.Split(text, "."))
	switch {
	case slices.Contains(p, "") || strings.Contains(text, "\x00"):
		return nil, fmt.Errorf("%q is not a path, which is field names joined by dots", text)
	case text[0] == '$':
		return nil, fmt.Errorf("write the path %q without the $", text)
	}
	return p, nil
}

func (p path) String() string { return strings.Join(p, ".") }

func (p path) startsWith(prefix path) bool {
	return len(prefix) <= len(p) && slices.Equal(p[:len(prefix)], prefix)
}

// plain returns the leading steps that mean a field, and nothing else, to every server.
func (p path) plain() path {
	for i, step := range p {
		if _, err := strconv.Atoi(step); i > 0 && (err == nil || step[0] == '$') {
			return p[:i]
		}
	}
	return p
}

// unwinder walks the rows of one document as successive $unwind stages would.
// A null, a missing field or an empty array gives no row; any other value that is no array gives one.
type unwinder struct {
	paths   []path
	doc     bson.Raw
	levels  [][]bson.RawValue // for each path entered, the current element and those after it
	lengths []int             // for each path entered, how many elements it has
	fresh   bool
	blocked func(level int) // told when a path to unwind runs into an array
}

func (u *unwinder) start(doc bson.Raw) {
	u.doc, u.levels, u.fresh = doc, u.levels[:0], true
}

// next moves to the next combination of elements.
func (u *unwinder) next() bool {
	if !u.fresh && !u.advance() {
		return false
	}
	u.fresh = false
	for len(u.levels) < len(u.paths) {
		if elements := u.elements(len(u.levels)); len(elements) > 0 {
			u.lengths = append(u.lengths[:len(u.levels)], len(elements))
			u.levels = append(u.levels, elements)
		} else if !u.advance() {
			return false
		}
	}
	return true
}

// advance steps the innermost array that has an element left, and leaves those inside it.
func (u *unwinder) advance() bool {
	for last := len(u.levels) - 1; last >= 0; last-- {
		if len(u.levels[last]) > 1 {
			u.levels[last] = u.levels[last][1:]
			return true
		}
		u.levels = u.levels[:last]
	}
	return false
}

func (u *unwinder) elements(level int) []bson.RawValue {
	v, ok := u.find(u.paths[level])
	switch {
	case !ok:
		u.blocked(level)
		return nil
	case isNull(v):
		return nil
	case v.Type == bson.TypeArray:
		elements, _ := v.Array().Values() // the document has been validated
		return elements
	}
	return []bson.RawValue{v}
}

// find returns the value at p in the current row, or the zero value if there is none.
// It reports false if the path asks an array for a field.
func (u *unwinder) find(p path) (bson.RawValue, bool) {
	v, from := bson.RawValue{Type: bson.TypeEmbeddedDocument, Value: u.doc}, 0
	for i, elements := range u.levels {
		if len(p) == len(u.paths[i])+1 && p[len(p)-1] == indexStep && p.startsWith(u.paths[i]) {
			position := binary.LittleEndian.AppendUint64(nil, uint64(u.lengths[i]-len(elements)))
			return bson.RawValue{Type: bson.TypeInt64, Value: position}, true
		}
		if len(u.paths[i]) >= from && p.startsWith(u.paths[i]) {
			v, from = elements[0], len(u.paths[i])
		}
	}
	for _, step := range p[from:] {
		if v.Type != bson.TypeEmbeddedDocument && v.Type != bson.TypeArray {
			return bson.RawValue{}, true
		}
		if v.Type == bson.TypeArray && strings.Trim(step, "0123456789") != "" {
			return v, false
		}
		v = bson.Raw(v.Value).Lookup(step) // an array is a document whose keys are its positions
	}
	return v, true
}

func isNull(v bson.RawValue) bool {
	return v.Type == 0 || v.Type == bson.TypeNull || v.Type == bson.TypeUndefined
}
