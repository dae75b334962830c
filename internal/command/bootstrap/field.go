package bootstrap

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/internal/model/schema"
)

// A field is what a sample shows at one place of the documents.
type field struct {
	name     string
	kinds    map[kind]int
	fields   []*field // of its sub-documents, in order of appearance
	byName   map[string]*field
	elements *field // of its arrays
	longest  int    // of its arrays
	// isOpen marks sub-documents whose names are data, or that nest without end.
	isOpen bool

	values   []string // some distinct whole numbers, strings and ObjectIds, as text
	seen     names    // all of them, for a field that could be a key
	repeats  bool
	refersTo *target
}

// A kind is a type of value, as far as the choice of a column's type needs it.
type kind string

const (
	wholeKind    kind = "integer"
	decimalKind  kind = "decimal" // a number with few digits, such as a price
	doubleKind   kind = "double"
	stringKind   kind = "string"
	dayKind      kind = "date as a string"
	momentKind   kind = "time as a string"
	dateKind     kind = "date"
	boolKind     kind = "boolean"
	objectIDKind kind = "ObjectId"
	binaryKind   kind = "binary"
	documentKind kind = "document"
	arrayKind    kind = "array"
	otherKind    kind = "other"
)

const (
	mostFields   = 200 // of a sub-document
	mostTopLevel = 1000
	deepest      = 12
	longestValue = 200 // that could be a key
)

func newField(name string) *field {
	return &field{name: name, kinds: map[kind]int{}, byName: map[string]*field{}, seen: names{}}
}

func (f *field) count() (n int) {
	for _, times := range f.kinds {
		n += times
	}
	return n
}

func (f *field) observe(v bson.RawValue, depth int) {
	if v.Type == bson.TypeNull || v.Type == bson.TypeUndefined {
		return
	}
	k, text := kindOf(v)
	f.kinds[k]++
	switch {
	case k != documentKind && k != arrayKind:
		f.remember(text, depth == 1)
	case depth > deepest:
		f.isOpen = true
	case k == arrayKind:
		if f.elements == nil {
			f.elements = newField(f.name)
		}
		values, _ := v.Array().Values()
		f.longest = max(f.longest, len(values))
		for _, element := range values {
			f.elements.observe(element, depth+1)
		}
	default:
		elements, _ := v.Document().Elements()
		for _, element := range elements {
			if child := f.child(element.Key(), depth); child != nil {
				child.observe(element.Value(), depth+1)
			}
		}
	}
}

func (f *field) child(name string, depth int) *field {
	if f.byName[name] == nil {
		if len(f.fields) >= mostTopLevel || depth > 0 && len(f.fields) >= mostFields {
			f.isOpen = true
			return nil
		}
		f.byName[name] = newField(name)
		f.fields = append(f.fields, f.byName[name])
	}
	return f.byName[name]
}

func (f *field) remember(text string, couldBeKey bool) {
	if text == "" || len(text) > longestValue || strings.ContainsRune(text, 0) || f.seen[text] {
		f.repeats = true
		return
	}
	if len(f.values) < linkValues {
		f.values, f.seen[text] = append(f.values, text), true
	} else if couldBeKey && !f.repeats {
		f.seen[text] = true
	}
}

var isoMoment = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)([T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)?)?$`)

// kindOf also returns the text of a value that could be a key.
func kindOf(v bson.RawValue) (kind, string) {
	switch v.Type {
	case bson.TypeInt32, bson.TypeInt64:
		return wholeKind, strconv.FormatInt(v.AsInt64(), 10)
	case bson.TypeDouble:
		const shortDigits = 12
		text := strconv.FormatFloat(v.Double(), 'f', -1, 64)
		if len(text) > shortDigits || math.IsNaN(v.Double()) || math.IsInf(v.Double(), 0) {
			return doubleKind, ""
		}
		return decimalKind, text
	case bson.TypeDecimal128:
		return decimalKind, ""
	case bson.TypeString:
		return kindOfString(v.StringValue()), v.StringValue()
	case bson.TypeObjectID:
		return objectIDKind, v.ObjectID().Hex()
	case bson.TypeBoolean:
		return boolKind, ""
	case bson.TypeDateTime:
		return dateKind, ""
	case bson.TypeBinary:
		if subtype, b := v.Binary(); subtype == bson.TypeBinaryUUID && len(b) == 16 {
			return binaryKind, fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
		return binaryKind, ""
	case bson.TypeEmbeddedDocument:
		return documentKind, ""
	case bson.TypeArray:
		return arrayKind, ""
	}
	return otherKind, ""
}

func kindOfString(text string) kind {
	match := isoMoment.FindStringSubmatch(text)
	if match == nil {
		return stringKind
	}
	if day, err := time.Parse(time.DateOnly, match[1]); err != nil || day.Year() == 0 {
		return stringKind
	}
	if match[2] == "" {
		return dayKind
	}
	return momentKind
}

// items returns what unwinding a field gives: its elements, and its values that are no arrays.
func (f *field) items() *field {
	plain := *f
	plain.kinds, plain.elements = maps.Clone(f.kinds), nil
	delete(plain.kinds, arrayKind)
	return merged(&plain, f.elements)
}

func merged(a, b *field) *field {
	if a == nil {
		return b
	} else if b == nil {
		return a
	}
	both := newField(a.name)
	both.isOpen, both.elements = a.isOpen || b.isOpen, merged(a.elements, b.elements)
	both.longest = max(a.longest, b.longest)
	both.values = slices.Compact(slices.Sorted(slices.Values(slices.Concat(a.values, b.values))))
	for _, f := range []*field{a, b} {
		for k, times := range f.kinds {
			both.kinds[k] += times
		}
		for _, child := range f.fields {
			if both.byName[child.name] == nil {
				both.byName[child.name] = merged(a.byName[child.name], b.byName[child.name])
				both.fields = append(both.fields, both.byName[child.name])
			}
		}
	}
	return both
}

// only reports whether a field has values, and all are of some kinds.
func (f *field) only(kinds ...kind) bool {
	for k := range f.kinds {
		if !slices.Contains(kinds, k) {
			return false
		}
	}
	return len(f.kinds) > 0
}

// columnType returns the narrowest type that holds every value, and whether it had to settle for one that holds anything.
func (f *field) columnType() (t schema.Type, isMixed bool) {
	switch {
	case f.only(wholeKind):
		return schema.Int, false
	case f.only(wholeKind, decimalKind):
		return schema.Numeric, false
	case f.only(wholeKind, decimalKind, doubleKind):
		return schema.Float, false
	case f.only(boolKind):
		return schema.Bool, false
	case f.only(dayKind):
		return schema.Date, false
	case f.only(dayKind, momentKind, dateKind):
		return schema.TimestampTZ, false
	case f.kinds[documentKind]+f.kinds[arrayKind]+f.kinds[otherKind] > 0:
		return schema.JSON, len(f.kinds) > 1
	}
	return schema.Text, len(f.kinds) > 1 && !f.only(stringKind, dayKind, momentKind)
}

// census lists the kinds of a field's values with their counts.
func (f *field) census() string {
	var counts []string
	for _, k := range slices.Sorted(maps.Keys(f.kinds)) {
		counts = append(counts, fmt.Sprintf("%s: %d", k, f.kinds[k]))
	}
	return strings.Join(counts, ", ")
}
